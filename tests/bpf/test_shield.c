// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The shield drops the Reports that would silence another host (RFC 2710 section 4, RFC 2236
 * section 3), and nothing else. It has no maps, so these tests do without the rig.
 */
#include <bpf/bpf.h>
#include <err.h>
#include <linux/pkt_cls.h>
#include <string.h>

#include "../unit/common/unit.h"
#include "frame.h"
#include "shield.skel.h"

#define IPV4_LENGTH 20
#define NO_OPTIONS ""
#define IPV4_ROUTER_ALERT "9404 0000"
#define NINE_NOP_WORDS \
	"0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101 0101"

#define MLD_V1_REPORT "8300 0000 0000 0000 ff0e 0000 0000 0000 0000 0000 0000 0001"
#define IGMP_V1_REPORT "1200 fdfc ef01 0101"
#define IGMP_V2_REPORT "1600 f9fc ef01 0101"
#define IGMP_V3_REPORT "2200 e9fb 0000 0001 0400 0000 ef01 0101"
#define IGMP_LEAVE "1700 f8fc ef01 0101"
#define IGMP_V2_QUERY "1164 ee9b 0000 0000"
#define IGMP_V3_QUERY "1164 ec1e 0000 0000 027d 0000"

static const char *const each_options[] = {
	NO_OPTIONS, IPV4_ROUTER_ALERT, IPV4_ROUTER_ALERT NINE_NOP_WORDS, /* the longest header */
};

static struct shield_bpf *shield;

static void load_shield(void)
{
	shield = shield_bpf__open_and_load();
	if (!shield)
		err(1, "these tests need root: cannot load the shield");
}

static void unload_shield(void)
{
	shield_bpf__destroy(shield);
}

struct fixture fixture = { .open = load_shield, .close = unload_shield };

/* @options and @payload are in hex. The header's checksum is left 0. */
static struct frame *ipv4(uint8_t protocol, const char *options, const char *payload)
{
	static struct frame frame;
	struct packet packet = { 0 };

	craft_add_hex(&packet, "4000 0000 0000 4000 0100 0000 c000 0201 ef01 0101");
	craft_add_hex(&packet, options);
	packet.bytes[0] |= packet.length / 4;
	craft_add_hex(&packet, payload);
	packet.bytes[3] = packet.length;
	packet.bytes[9] = protocol;

	poked(&frame, 0, "0100 5e01 0101 0200 0000 0001 0800");
	memcpy(frame.bytes + ETH_HLEN, packet.bytes, packet.length);
	frame.length = ETH_HLEN + packet.length;
	return &frame;
}

static struct frame *igmp(const char *options, const char *message)
{
	return ipv4(IPPROTO_IGMP, options, message);
}

/* A frame that passes is left, unchanged, to the filters after the shield. */
static bool passes(const struct frame *frame)
{
	static uint8_t left[sizeof(frame->bytes)];
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame->bytes, .data_size_in = frame->length,
		    .data_out = left, .data_size_out = sizeof(left));
	int program = bpf_program__fd(shield->progs.mldsnoop_shield);

	assert_int_equal(bpf_prog_test_run_opts(program, &run), 0);
	if (run.retval == TC_ACT_SHOT)
		return false;
	assert_int_equal((int)run.retval, TC_ACT_UNSPEC);
	assert_int_equal(run.data_size_out, frame->length);
	assert_memory_equal(left, frame->bytes, frame->length);
	return true;
}

TEST(an_mldv1_report_is_dropped)
{
	assert_false(passes(report_v1(G)));
	assert_false(passes(report_v1(LINK_GROUP)));
	assert_false(passes(poked(report_v1(G), AT_PAYLOAD, "3a00 0100 0502 0000")));
}

TEST(an_mldv1_report_is_dropped_whatever_its_hop_by_hop_header)
{
	assert_false(passes(raw(G, NEXT_ICMPV6, MLD_V1_REPORT)));
	assert_false(passes(
		raw(G, NEXT_HOP_BY_HOP, "3a01 0502 0000 0108 0000 0000 0000 0000" MLD_V1_REPORT)));
}

TEST(igmpv1_and_igmpv2_reports_are_dropped_with_or_without_ip_options)
{
	for (size_t i = 0; i < ARRAY_SIZE(each_options); i++) {
		assert_false(passes(igmp(each_options[i], IGMP_V1_REPORT)));
		assert_false(passes(igmp(each_options[i], IGMP_V2_REPORT)));
	}
}

TEST(mldv2_reports_dones_and_queries_pass)
{
	assert_true(passes(report_v2(G)));
	assert_true(passes(done(G)));
	assert_true(passes(general_query()));
	assert_true(passes(query(&(struct query){ .v1 = true })));
	assert_true(passes(query(&(struct query){ .v1 = true, .group = G })));
}

TEST(igmpv3_reports_leaves_and_queries_pass)
{
	for (size_t i = 0; i < ARRAY_SIZE(each_options); i++) {
		assert_true(passes(igmp(each_options[i], IGMP_V3_REPORT)));
		assert_true(passes(igmp(each_options[i], IGMP_LEAVE)));
		assert_true(passes(igmp(each_options[i], IGMP_V2_QUERY)));
		assert_true(passes(igmp(each_options[i], IGMP_V3_QUERY)));
	}
}

TEST(data_passes_even_with_the_bytes_of_a_report)
{
	assert_true(passes(data(G)));
	assert_true(passes(poked(report_v1(G), AT_IP(next_header), "11")));
	assert_true(passes(poked(report_v1(G), AT_PAYLOAD, "11")));
	assert_true(passes(ipv4(IPPROTO_UDP, NO_OPTIONS, IGMP_V1_REPORT)));
	assert_true(passes(ipv4(IPPROTO_UDP, IPV4_ROUTER_ALERT, IGMP_V2_REPORT)));
	assert_true(passes(poked(report_v1(G), 2 * MAC_LEN, "88b5")));
	assert_true(passes(poked(igmp(NO_OPTIONS, IGMP_V2_REPORT), 2 * MAC_LEN, "88b5")));
}

TEST(an_option_is_not_taken_for_the_type_of_a_message)
{
	assert_true(passes(igmp("1604 0000", IGMP_LEAVE)));
	assert_true(passes(raw(G, NEXT_HOP_BY_HOP,
			       "3a01 0502 0000 0000 8306 0000 0000 0000 8f00 0000 0000 0000")));
}

/* Some kernels refuse a test run on less than a whole IP header, so that is the @shortest. */
static void assert_passes_when_cut(struct frame *frame, size_t shortest, size_t longest)
{
	for (frame->length = shortest; frame->length <= longest; frame->length++)
		assert_true(passes(frame));
}

TEST(a_report_that_is_cut_short_of_its_type_passes)
{
	const size_t header = ETH_HLEN + IPV4_LENGTH;

	assert_passes_when_cut(report_v1(G), AT_PAYLOAD, AT_MESSAGE);
	assert_passes_when_cut(igmp(NO_OPTIONS, IGMP_V1_REPORT), header, header);
	assert_passes_when_cut(igmp(IPV4_ROUTER_ALERT, IGMP_V2_REPORT), header, header + 4);
}
