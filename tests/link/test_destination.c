// SPDX-License-Identifier: GPL-2.0-or-later
/* Which nftables rules read the destination MAC address, and for which bridge. */
#include "fixture.h"

#include <stdio.h>

#define MAC "33:33:00:00:00:01"
#define READER "ether daddr " MAC " drop;"
#define TABLE(table, hook, rules) \
	"table " table " { chain c { type filter hook " hook " priority 0; " rules " }; }"
#define NFT(script) "nft '" script "'"

#define BY_BRIDGE "an nftables bridge rule reads the destination MAC address"
#define BY_DEVICE "an nftables ingress or egress rule reads the destination MAC address"
#define BY_IPV6 "an nftables IPv6 rule reads the destination MAC address, through br_netfilter"
#define NOT_YET "nftables rules that are yet to be read"

struct example {
	const char *rule;
	bool counts;
};

static void assert_reader(const char *bridge, const char *words)
{
	const char *reader = link_firewall_reads_destination(mirror, dev(bridge));

	assert_string_equal(reader ? reader : "none", words);
}

/* Each example's rule goes between @before and @after to make a command. */
static void judge(const char *before, const char *after, const struct example *examples,
		  size_t count)
{
	char command[512];

	for (size_t i = 0; i < count; i++) {
		bool counted = link_firewall_reads_destination(mirror, dev("br0"));

		snprintf(command, sizeof(command), "%s%s%s", before, examples[i].rule, after);
		run(command);
		if ((link_firewall_reads_destination(mirror, dev("br0")) != NULL) !=
		    examples[i].counts)
			fail_msg("misjudged: %s", examples[i].rule);
		assert_true(examples[i].counts == counted || heard.firewalls);
	}
}

TEST(nft_rules_are_judged_by_what_they_load)
{
	static const struct example examples[] = {
		{ "ether daddr " MAC, true },
		{ "ether saddr != " MAC, false },
		{ "@ll,40,8 1", true },
		{ "ether saddr " MAC " ether type ip6", false },
		{ "ether daddr " MAC " ether saddr " MAC " ether type ip6", true },
		{ "ether daddr " MAC " ether saddr " MAC " ether type arp", false },
		{ "ether saddr . ether daddr { " MAC " . " MAC " }", true },
		{ "ether type arp ether daddr " MAC, false },
		{ "ether type != arp ether daddr " MAC, true },
		{ "ether saddr " MAC " ether type arp counter ether daddr " MAC, false },
		{ "ether type { arp, ip6 } ether daddr " MAC, true },
		{ "ether daddr " MAC " ip saddr 192.0.2.1", false },
		{ "ether daddr " MAC " counter ip saddr 192.0.2.1", true },
		{ "ip6 daddr ff02::1", false },
		{ "vlan id 5 ether daddr " MAC, true },
		{ "ether daddr set " MAC, false },
		{ "ether saddr set ether daddr", true },
		{ "@ll,96,16 & 0x0600 == 0x0600 ether daddr " MAC, true },
	};

	run(NFT(TABLE("bridge t", "forward", "")));
	judge("nft 'flush chain bridge t c; add rule bridge t c ", " drop'", examples,
	      ARRAY_SIZE(examples));
}

TEST(ebtables_nft_rules_are_judged_alike)
{
	static const struct example examples[] = {
		{ "-d Multicast", true },
		{ "-s ! " MAC, false },
		{ "--among-dst " MAC ",2:0:0:0:0:1", true },
		{ "--among-src " MAC ",2:0:0:0:0:1", false },
		{ "-p IPv6 -d " MAC, true },
		{ "-p ARP -i p1 -d Multicast", false },
		{ "-p ! ARP -d " MAC, true },
		{ "-p IPv4 --among-dst " MAC "=192.0.2.1", false },
		{ "-p 802_1Q -d " MAC, true },
	};

	judge("ebtables-nft -F && ebtables-nft -A FORWARD ", " -j DROP", examples,
	      ARRAY_SIZE(examples));
}

TEST(a_rule_counts_in_any_chain_of_a_table_in_force)
{
	run(NFT("table bridge t { chain own { " READER " }; }"));
	assert_reader("br0", "none");
	run(NFT(TABLE("bridge t", "forward", "jump own;")));
	assert_reader("br0", BY_BRIDGE);
	reopen();
	assert_reader("br0", BY_BRIDGE);
	run(NFT(TABLE("bridge other", "forward", "counter;")));
	run(NFT("add table bridge t { flags dormant; }"));
	assert_reader("br0", "none");
	assert_int_equal(heard.firewalls, 1);
}

TEST(a_device_rule_counts_for_the_bridge_of_its_device)
{
	run("ip link add br1 type bridge");
	run(NFT(TABLE("netdev t", "egress device p1", READER)));
	assert_reader("br0", BY_DEVICE);
	assert_reader("br1", "none");
	run(NFT("flush ruleset; " TABLE("netdev t", "ingress device br1", READER)));
	assert_reader("br0", "none");
	assert_reader("br1", BY_DEVICE);
	assert_int_equal(heard.firewalls, 1);

	run(NFT("flush ruleset; " TABLE("inet t", "ingress device p1", READER)));
	assert_reader("br0", BY_DEVICE);
	run("ip link set p1 master br1");
	assert_reader("br0", "none");
	assert_reader("br1", BY_DEVICE);
	link_tick(mirror);
	assert_int_equal(heard.firewalls, 1);
}

TEST(rules_that_come_within_reach_count_until_they_are_read)
{
	run("ip link add br1 type bridge");
	run(NFT(TABLE("netdev t", "ingress device h1", "counter;")));
	assert_reader("br0", "none");
	run("ip link set h1 master br1");
	assert_reader("br1", NOT_YET);
	link_tick(mirror);
	assert_reader("br1", "none");
	assert_int_equal(heard.firewalls, 1);
}

TEST(ipv6_rules_are_read_only_for_br_netfilter)
{
	need_br_netfilter();
	run("echo 0 >/proc/sys/net/bridge/bridge-nf-call-ip6tables; ip link add br1 type bridge");
	run(NFT(TABLE("inet t", "forward", READER)));
	assert_reader("br0", "none");
	run("ip link set br0 type bridge nf_call_ip6tables 1");
	assert_reader("br0", NOT_YET);
	link_tick(mirror);
	assert_reader("br0", BY_IPV6);
	assert_reader("br1", "none");
	assert_int_equal(heard.firewalls, 1);

	run(NFT("flush ruleset; " TABLE("inet t", "input", READER)));
	run(NFT(TABLE("inet v4", "forward", "ip saddr 192.0.2.1 " READER)));
	run(NFT(TABLE("ip t", "forward", READER)));
	assert_reader("br0", "none");
	run(NFT(TABLE("ip6 t", "prerouting", READER)));
	assert_reader("br0", BY_IPV6);
}

TEST(a_rule_that_goes_with_its_owner_stops_counting)
{
	FILE *owner = popen("nft -i >/dev/null", "w");

	run(NFT(TABLE("bridge other", "forward", "counter;")));
	fputs("add table bridge t { flags owner; chain c { type filter hook forward priority 0; "
	      "}; }\nadd rule bridge t c " READER "\n",
	      owner);
	fflush(owner);
	tick_until(link_firewall_reads_destination(mirror, dev("br0")));
	assert_int_equal(pclose(owner), 0);
	tick_until(!link_firewall_reads_destination(mirror, dev("br0")));
}

TEST(unchanged_rules_are_no_news)
{
	run(NFT(TABLE("bridge t", "forward", READER)));
	run(NFT(TABLE("bridge other", "input", "counter;")));
	for (int tick = 0; tick < 30; tick++)
		link_tick(mirror);
	assert_reader("br0", BY_BRIDGE);
	assert_int_equal(heard.firewalls, 0);
}
