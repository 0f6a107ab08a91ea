// SPDX-License-Identifier: GPL-2.0-or-later
/* The bridge's forwarding and multicast databases. */
#include "fixture.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "link/mirror.h"

#define HOST "02:00:00:00:00:01"
static const uint8_t host[MAC_LEN] = { 2, 0, 0, 0, 0, 1 };

TEST(a_new_host_has_not_moved_but_a_known_one_has)
{
	run("bridge fdb add " HOST " dev p1 master dynamic");
	assert_int_equal(heard.moves, 0);
	reopen();
	send_from("h2", host);
	tick_until(heard.moves);
	assert_int_equal(heard.moved_to, dev("p2")->ifindex);
}

TEST(a_host_is_remembered_after_its_entry_is_gone)
{
	run("bridge fdb add " HOST " dev p1 master dynamic && ip link set p1 down");
	send_from("h2", host);
	tick_until(heard.moves);
}

TEST(an_old_entry_that_we_never_saw_has_moved)
{
	/* An entry is old from 20 ms, and nothing but time makes it so. */
	shell("bridge fdb add " HOST " dev p1 master dynamic && sleep 0.05");
	feed_discard(mirror->feeds[FEED_FDB]);
	send_from("h2", host);
	tick_until(heard.moves);
}

TEST(an_overflow_of_moves_puts_every_port_in_doubt_and_keeps_the_mirror_in_sync)
{
	int fd = mnl_socket_get_fd(mirror->feeds[FEED_FDB]);
	int tiny = 0;

	run("bridge fdb add " HOST " dev p1 master dynamic");
	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &tiny, sizeof(tiny)), 0);
	run("for n in $(seq 10 40) 01; do echo fdb replace 02:00:00:00:00:$n dev p2 master dynamic;"
	    "done | bridge -batch -");
	link_tick(mirror);
	assert_int_equal(heard.overflows + heard.moves + heard.topologies, 0);
	assert_int_equal(heard.ports_in_doubt, 2);

	/* We last saw it on p1, yet this is a move. */
	send_from("h1", host);
	tick_until(heard.moves);
}

TEST(a_storm_of_addresses_puts_only_its_own_port_in_doubt)
{
	uint8_t made_up[MAC_LEN] = { 2, 1 };

	run("bridge fdb add " HOST " dev p1 master dynamic");
	for (int i = 0; i < 30000; i++) {
		made_up[4] = i >> 8;
		made_up[5] = i;
		send_from("h1", made_up);
	}
	send_from("h2", host);
	while (!feed_is_empty(mirror->feeds[FEED_FDB]))
		link_poll(mirror);
	link_tick(mirror);
	assert_int_equal(heard.ports_in_doubt, 1);
	assert_int_equal(heard.moved_to, dev("p1")->ifindex);
	tick_until(heard.moves);
	assert_int_equal(heard.overflows + heard.topologies, 0);

	/* Its ration is renewed. */
	heard.moves = 0;
	send_from("h1", host);
	tick_until(heard.moves);
}

static void count_reply(const struct nlmsghdr *message UNUSED, void *count)
{
	++*(int *)count;
}

TEST(a_dump_ends_at_its_deadline)
{
	struct netlink *netlink = netlink_open(NETLINK_ROUTE);
	struct ndmsg header = { .ndm_family = AF_BRIDGE };
	int count = 0;

	shell("for n in $(seq 1000 2999); do echo fdb add 02:00:00:00:${n%??}:${n#??} dev p1 master;"
	      "done | bridge -batch -");
	netlink_set_deadline(netlink, 1);
	netlink_begin(netlink, RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof(header));
	assert_int_equal(netlink_send(netlink, count_reply, &count), -ETIME);
	assert_in_range(count, 1, 1000);
	netlink_close(netlink);
}

TEST(a_locked_port_admits_only_its_own_entries)
{
	assert_true(admits("p1", 0, host));
	run("bridge link set dev p1 locked on && bridge link set dev p2 locked on");
	assert_false(admits("p1", 0, host));
	assert_false(would_learn("p1", 0, host));
	assert_false(admits("p1", 0, dev("p1")->mac));

	run("bridge fdb add " HOST " dev p1 master static");
	assert_int_equal(heard.moved_to, dev("p1")->ifindex);
	assert_true(admits("p1", 0, host));
	assert_false(admits("p2", 0, host));
}

TEST(the_bridge_learns_neither_its_own_addresses_nor_with_learning_off)
{
	assert_true(would_learn("p1", 0, host));
	assert_false(would_learn("p1", 0, dev("br0")->mac));
	assert_false(would_learn("br0", 0, host));
	run("bridge link set dev p1 learning off");
	assert_false(would_learn("p1", 0, host));
}

static void assert_entry(const struct link_mdb_entry *entry, const char *port, const char *group,
			 const char *source)
{
	char text[INET6_ADDRSTRLEN];

	assert_int_equal(entry->ifindex, dev(port)->ifindex);
	assert_string_equal(inet_ntop(AF_INET6, &entry->group, text, sizeof(text)), group);
	assert_string_equal(inet_ntop(AF_INET6, &entry->source, text, sizeof(text)), source);
}

static void assert_both_entries(void)
{
	const struct link_mdb_entry *entries;

	assert_int_equal(link_mdb(dev("br0"), &entries), 2);
	assert_entry(&entries[0], "p1", "ff3e::1", "::");
	assert_entry(&entries[1], "p2", "ff3e::1", "2001:db8::1");
}

static void add_entries(void)
{
	run("ip link set br0 type bridge mcast_mld_version 2 && printf 'mdb add dev br0 %s\\n' "
	    "'port p2 grp ff3e::1 src 2001:db8::1 permanent' 'port p1 grp ff3e::1 permanent' "
	    "'port p1 grp 239.1.1.1 permanent' | bridge -batch -");
}

TEST(only_ipv6_entries_are_mirrored)
{
	const struct link_mdb_entry *entries;

	add_entries();
	assert_both_entries();
	reopen();
	assert_both_entries();
	run("bridge mdb del dev br0 port p1 grp ff3e::1 permanent");
	assert_int_equal(heard.changes, 1);
	run_unheard("ip link set p2 nomaster");
	assert_int_equal(link_mdb(dev("br0"), &entries), 0);
}

TEST(entries_outlast_snooping)
{
	add_entries();
	run_unheard("ip link set br0 type bridge mcast_snooping 0");
	assert_both_entries();
	reopen();
	run("ip link set br0 type bridge mcast_snooping 1");
	assert_both_entries();
}

TEST(an_entry_that_found_no_memory_is_read_again)
{
	const struct link_mdb_entry *entries;

	shell("bridge mdb add dev br0 port p1 grp ff3e::1 permanent");
	heap_fail(0, FOR_GOOD);
	assert_false(link_poll(mirror));
	assert_false(link_poll(mirror));
	heap_fail(0, 0);
	settle();
	assert_int_equal(link_mdb(dev("br0"), &entries), 1);
}

TEST(a_temporary_entry_counts_only_if_it_was_seen_being_added)
{
	const struct link_mdb_entry *entries;

	run("bridge mdb add dev br0 port p1 grp ff3e::1 temp");
	assert_int_equal(link_mdb(dev("br0"), &entries), 1);
	assert_true(entries[0].temporary);
	run_unheard("bridge mdb add dev br0 port p1 grp ff3e::2 temp");
	assert_int_equal(link_mdb(dev("br0"), &entries), 1);
	assert_entry(&entries[0], "p1", "ff3e::1", "::");
	reopen();
	assert_int_equal(link_mdb(dev("br0"), &entries), 0);
}

TEST(a_temporary_entry_goes_when_it_runs_out)
{
	const struct link_mdb_entry *entries;

	run("ip link set br0 type bridge mcast_membership_interval 20 && "
	    "bridge mdb add dev br0 port p1 grp ff3e::1 temp");
	tick_until(heard.entries[LINK_MDB_DELETED]);
	assert_int_equal(heard.entries[LINK_MDB_ADDED], 1);
	assert_int_equal(link_mdb(dev("br0"), &entries), 0);
}

TEST(an_entry_that_the_listener_claims_is_not_the_operators)
{
	const struct link_mdb_entry *entries;
	struct in6_addr group;

	run("printf 'mdb add dev br0 port %s permanent\\n' 'p1 grp ff3e::cc' 'p1 grp ff3e::1' "
	    "'p1 grp ff3e::2' 'p2 grp ff3e::2' 'p2 grp ff3e::3' | bridge -batch -");
	assert_int_equal(link_mdb(dev("br0"), &entries), 4);
	inet_pton(AF_INET6, "ff3e::2", &group);
	assert_int_equal(link_mdb_group(dev("br0"), &group, &entries), 2);
	assert_entry(&entries[1], "p2", "ff3e::2", "::");
	group.s6_addr[15] = CLAIMED_GROUP_ID;
	assert_int_equal(link_mdb_group(dev("br0"), &group, &entries), 0);
}

TEST(what_the_kernel_learns_never_reaches_the_feed)
{
	const struct link_mdb_entry *entries;
	int fd = mnl_socket_get_fd(mirror->feeds[FEED_ROUTE]);
	int small = 1 << 16;

	run("true");
	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &small, sizeof(small)), 0);
	for (uint16_t id = 1; id <= 3000; id++)
		send_report("h1", id);
	tick_until(!system("bridge mdb show | grep -q 'ff0e::bb8 '"));
	settle();
	assert_int_equal(heard.overflows, 0);
	run_unheard("true");
	assert_int_equal(link_mdb(dev("br0"), &entries), 0);

	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &small, sizeof(small)), 0);
	run("ip link set p1 down");
	assert_int_equal(heard.overflows + heard.entries[LINK_MDB_DELETED], 0);
}
