// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where the direct lanes' copies go, and with which tag. A test run stops short of the redirect,
 * so here the programs are attached and the frames cross the veths. There is no kernel bridge.
 */
#include <bpf/libbpf.h>
#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "rig.h"
#include "run.h"

#define PATIENCE_MS 30000
#define UNTAGGED (-1)

static int wire = -1;

/* A veth takes XDP frames only with GRO on. */
static void receive_xdp_frames(int ifindex)
{
	struct ethtool_value gro = { .cmd = ETHTOOL_SGRO, .data = 1 };
	struct ifreq request = { .ifr_data = (void *)&gro };

	assert_non_null(if_indextoname(ifindex, request.ifr_name));
	assert_int_equal(ioctl(wire, SIOCETHTOOL, &request), 0);
}

static void attach_tc(int ifindex, enum bpf_tc_attach_point point, int program)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = ifindex, .attach_point = point);
	LIBBPF_OPTS(bpf_tc_opts, filter, .prog_fd = program);

	if (point == BPF_TC_INGRESS)
		assert_int_equal(bpf_tc_hook_create(&hook), 0);
	assert_int_equal(bpf_tc_attach(&hook, &filter), 0);
}

static void open_wire(void)
{
	struct port_bitmap all = ports(ALL_PORTS);
	cpu_set_t one_cpu = {};
	int on = 1;

	/* Then a frame's copies have all arrived by the time the next frame's do. */
	CPU_SET(sched_getcpu(), &one_cpu);
	assert_int_equal(sched_setaffinity(0, sizeof(one_cpu), &one_cpu), 0);
	wire = socket(AF_PACKET, SOCK_RAW, htons(ETH_P_ALL));
	assert_int_equal(setsockopt(wire, SOL_PACKET, PACKET_AUXDATA, &on, sizeof(on)), 0);
	assert_int_equal(setsockopt(wire, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)), 0);
	for_each_port(port, &all) {
		receive_xdp_frames(peer_ifindex(port));
		attach_tc(port_ifindex(port), BPF_TC_INGRESS, datapath_arrive_fd(rig.datapath));
		attach_tc(port_ifindex(port), BPF_TC_EGRESS, datapath_depart_fd(rig.datapath));
		assert_int_equal(
			bpf_xdp_attach(port_ifindex(port), rig.xdp_fd, XDP_FLAGS_DRV_MODE, NULL),
			0);
	}
}

static void send_from(uint16_t port, const struct frame *frame)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET, .sll_ifindex = peer_ifindex(port) };
	static uint8_t bytes[sizeof(frame->bytes) + 4];
	size_t length = frame_on_wire(frame, bytes);

	assert_int_equal(sendto(wire, bytes, length, 0, (struct sockaddr *)&to, sizeof(to)),
			 length);
}

/* Returns the port that a copy of @frame left by, or -1 for a frame on its way in. */
static int receive_copy(const struct frame *frame, int *tci)
{
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(struct tpacket_auxdata))];
	} control;
	uint8_t bytes[2 * MTU];
	struct iovec part = { bytes, sizeof(bytes) };
	struct sockaddr_ll at;
	struct msghdr message = { &at, sizeof(at), &part, 1, &control, sizeof(control), 0 };
	ssize_t length = recvmsg(wire, &message, 0);
	struct tpacket_auxdata tag;

	assert_int_equal(length, frame->length);
	assert_memory_equal(bytes, frame->bytes, frame->length);
	memcpy(&tag, CMSG_DATA(&control.header), sizeof(tag));
	*tci = tag.tp_status & TP_STATUS_VLAN_VALID ? tag.tp_vlan_tci : UNTAGGED;
	return at.sll_ifindex < peer_ifindex(0) ? -1 : at.sll_ifindex - peer_ifindex(0);
}

/* Waits for @due copies, and lists them with any further ones, as "2 3/10" for a tag at port 3. */
static const char *copies(const struct frame *frame, uint32_t due)
{
	struct pollfd ready = { .fd = wire, .events = POLLIN };
	struct port_bitmap reached = {};
	static int tags[PORT_COUNT];
	static char list[256];
	size_t length = 0;

	while (poll(&ready, 1, ports_count(&reached) < due ? PATIENCE_MS : 0) > 0) {
		int tci, port = receive_copy(frame, &tci);

		if (port < 0)
			continue;
		assert_false(ports_has(&reached, port));
		ports_add(&reached, port);
		tags[port] = tci;
	}
	list[1] = '\0';
	for_each_port(port, &reached) {
		length += sprintf(list + length, " %u", port);
		if (tags[port] != UNTAGGED)
			length += sprintf(list + length, "/%x", tags[port]);
	}
	return list + 1;
}

static void expect_lane(const char *lane, uint16_t from, const struct frame *frame,
			const char *list)
{
	uint32_t due = *list != '\0';

	for (const char *at = list; *at; at++)
		due += *at == ' ';
	if (wire < 0)
		open_wire();
	await_devmaps();
	send_from(from, frame);
	expect(copies(frame, due), list);
	expect(news(from), lane);
}

static void expect_both_lanes(uint16_t from, const struct frame *frame, const char *list)
{
	expect_lane("lane=xdp", from, frame, list);
	rig.port[from].flags &= ~DP_PORT_XDP;
	commit();
	expect_lane("lane=tc", from, frame, list);
	rig.port[from].flags |= DP_PORT_XDP;
	commit();
}

TEST(each_listener_gets_one_copy)
{
	static const char *const lists[] = { "2", "1023", "2 3", "2 64 1023", "2 3 4 5 64", "3 5" };

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		route(NULL, G, lists[i]);
		expect_both_lanes(1, data(G), lists[i]);
	}
	set_routers("2");
	expect_both_lanes(1, data_from(SOURCE, G, MTU), "2 3 5");
}

TEST(the_sender_gets_a_copy_only_by_hairpin)
{
	route(NULL, G, "1 2");
	route(NULL, H, "1 2 3");
	expect_both_lanes(1, data(G), "2");
	expect_both_lanes(2, data(G), "1");
	expect_both_lanes(2, data(H), "1 3");
	add_flags("1", DP_PORT_HAIRPIN);
	expect_lane("lane=tc", 1, data(G), "1 2");
	expect_lane("lane=tc", 1, data(H), "1 2 3");
	route(NULL, G, "1");
	expect_both_lanes(1, data(G), "1");
}

TEST(isolated_ports_reach_only_the_others)
{
	add_flags("1 2", DP_PORT_ISOLATED);
	add_traits("1 2", TRAIT(ISOLATED));
	route(NULL, G, "2 3 4");
	route(NULL, H, "3 4");
	expect_lane("lane=tc", 1, data(G), "3 4");
	expect_both_lanes(1, data(H), "3 4");
	expect_both_lanes(5, data(G), "2 3 4");
}

TEST(policy_keeps_a_group_from_a_router)
{
	route(NULL, G, "2 4");
	set_routers("3");
	deny(3, G, 128);
	expect_lane("lane=tc", 1, data(G), "2 4");
	expect_lane("lane=tc", 1, data(H), "3");
}

TEST(each_copy_is_tagged_as_its_port_wants)
{
	add_vlan(0x10, "1 2 4", "3 5 64");
	route(NULL, G, "2 3 4 5 1023");
	route(NULL, H, "2");
	expect_both_lanes(1, data(G), "2 3/10 4 5/10");
	expect_both_lanes(64, tagged(data(G), 0xa010), "2 3/a010 4 5/a010");
	expect_lane("lane=tc", 1, tagged(data(G), 0xa000), "2 3/a010 4 5/a010");
	expect_both_lanes(1, data(H), "2");
	expect_both_lanes(3, tagged(data(H), 0x10), "2");
	route(NULL, H, "3");
	expect_both_lanes(1, data(H), "3/10");
}
