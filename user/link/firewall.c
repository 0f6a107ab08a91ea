// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether a firewall could see a frame that crosses a bridge. What cannot be read could. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "link/rules.h"

/* A table that goes with its owner's socket, or a chain with its device, goes unannounced. */
#define NFTABLES_REREAD_TICKS 10

#define NFTABLES_UNREADABLE "nftables rules that cannot be read"
#define EBTABLES_UNREADABLE "legacy ebtables rules that cannot be read"

static enum br_netfilter read_br_netfilter(void)
{
	int fd = open("/proc/sys/net/bridge/bridge-nf-call-ip6tables", O_RDONLY | O_CLOEXEC);
	char value;
	bool off;

	if (fd < 0)
		return errno == ENOENT && access("/proc/sys/net", F_OK) == 0 ?
			       BR_NETFILTER_ABSENT :
			       BR_NETFILTER_EVERYWHERE;
	off = read(fd, &value, 1) == 1 && value == '0';
	close(fd);
	return off ? BR_NETFILTER_PER_BRIDGE : BR_NETFILTER_EVERYWHERE;
}

static void adopt(struct link *link, const struct firewall *firewall)
{
	if (memcmp(&link->firewall, firewall, sizeof(*firewall)) == 0)
		return;
	link->firewall = *firewall;
	TELL(link, firewall_changed);
}

static void follow_br_netfilter(struct link *link)
{
	enum br_netfilter br_netfilter = read_br_netfilter();
	struct device *bridge;

	if (link->br_netfilter == br_netfilter)
		return;
	link->br_netfilter = br_netfilter;
	TAILQ_FOREACH(bridge, &link->bridges, in_bridges) {
		bridge_apply_br_netfilter(link, bridge);
		device_publish(link, bridge);
	}
	TELL(link, firewall_changed);
}

void firewall_read_nftables(struct link *link)
{
	struct firewall firewall = link->firewall;

	/* Whoever adds IPv6 rules for a bridge may just have turned br_netfilter on. */
	follow_br_netfilter(link);
	nftables_read(link, &firewall);
	adopt(link, &firewall);
}

static void read_ebtables(struct firewall *firewall)
{
	firewall->ebtables = xtables_read_ebtables();
	firewall->ebtables_output = firewall->ebtables;
	if (firewall->ebtables != HAS_RULES)
		return;
	firewall->ebtables_output = xtables_search_ebtables(ebt_rules_see_output);
}

void firewall_tick(struct link *link)
{
	struct firewall firewall = link->firewall;
	bool in_force = firewall.nft_bridge || firewall.nft_ipv6 || link->has_device_chains;

	if (firewall.nft_bridge == UNREADABLE ||
	    (in_force && link->ticks % NFTABLES_REREAD_TICKS == 0))
		link->stale |= STALE_NFTABLES;
	follow_br_netfilter(link);
	read_ebtables(&firewall);
	firewall.ip6tables = xtables_read_ip6tables();
	adopt(link, &firewall);
}

const char *link_firewall(const struct link *link, const struct link_dev *bridge)
{
	const struct firewall *firewall = &link->firewall;

	if (firewall->nft_bridge)
		return firewall->nft_bridge == HAS_RULES ? "nftables bridge rules" :
							   NFTABLES_UNREADABLE;
	if (firewall->ebtables)
		return firewall->ebtables == HAS_RULES ? "legacy ebtables rules" :
							 EBTABLES_UNREADABLE;
	if (!bridge->bridge.calls_ip6tables)
		return NULL;
	if (firewall->nft_ipv6)
		return "nftables IPv6 rules, through br_netfilter";
	if (firewall->ip6tables)
		return firewall->ip6tables == HAS_RULES ?
			       "legacy ip6tables rules, through br_netfilter" :
			       "legacy ip6tables rules that cannot be read, through br_netfilter";
	return NULL;
}

const char *link_firewall_sees_output(const struct link *link)
{
	const struct firewall *firewall = &link->firewall;

	if (firewall->nft_output == HAS_RULES)
		return "an nftables bridge chain on the output or postrouting hook";
	if (firewall->ebtables_output == HAS_RULES)
		return "a legacy ebtables OUTPUT or POSTROUTING chain";
	if (firewall->nft_output)
		return NFTABLES_UNREADABLE;
	return firewall->ebtables_output ? EBTABLES_UNREADABLE : NULL;
}
