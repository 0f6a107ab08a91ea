// SPDX-License-Identifier: GPL-2.0-or-later
/* Wire formats: which packets are valid, what they say, and the bytes that the switch sends. */
#include <string.h>

#include "fixture.h"
#include "show.h"

#define NO_GROUP " 0000 0000 0000 0000 0000 0000 0000 0000 "
#define GROUP_G " ff0e 0000 0000 0000 0000 0000 0000 0001 "
#define GROUP_H " ff0e 0000 0000 0000 0000 0000 0000 0002 "
#define SOURCE_A " 2001 0db8 0000 0000 0000 0000 0000 0061 "

#define V1_QUERY "8200 0000 2710 0000" NO_GROUP
#define V2_QUERY V1_QUERY "027d 0000"
#define G_QUERY "8200 0000 03e8 0000" GROUP_G
#define V1_REPORT "8300 0000 0000 0000" GROUP_G
#define DONE "8400 0000 0000 0000" GROUP_G
#define ONE_RECORD "8f00 0000 0000 0001"
#define V2_REPORT ONE_RECORD "0400 0000" GROUP_G
#define ADVERTISEMENT "9714 0000 007d 0002"

struct sample {
	const char *name;
	const char *message;
	int expected;
	const char *from; /* these three have usual values */
	const char *to;
	const char *hop_by_hop;
};

static void build(struct packet *packet, const struct sample *sample)
{
	craft_begin(packet, sample->from ?: ROUTER, sample->to ?: "ff02::1",
		    sample->hop_by_hop ?: ROUTER_ALERT);
	craft_add_hex(packet, sample->message);
	craft_seal(packet);
}

static struct mld_message message;

/* From a copy of just the right size, so that the sanitizer sees any read past the end. */
static enum drop_reason verdict(const struct packet *packet)
{
	static uint8_t room[sizeof(packet->bytes)];
	uint8_t *copy = memcpy(room + sizeof(room) - packet->length, packet->bytes, packet->length);

	return mld_parse(copy, packet->length, false, &message);
}

static void check_types(const struct sample *samples, size_t count)
{
	struct packet packet;

	for (size_t i = 0; i < count; i++) {
		begin_row("%s", samples[i].name);
		build(&packet, &samples[i]);
		assert_int_equal(verdict(&packet), DROP_NONE);
		assert_int_equal(message.type, samples[i].expected);
	}
}

TEST(valid_messages_are_told_apart_by_type_and_length)
{
	static const struct sample samples[] = {
		{ "Query of 24 bytes", V1_QUERY, .expected = MESSAGE_QUERY_V1 },
		{ "Query of 28 bytes", V2_QUERY, .expected = MESSAGE_QUERY_V2 },
		{ "Query with an odd trailer", V2_QUERY "ab", .expected = MESSAGE_QUERY_V2 },
		{ "group Query", G_QUERY, MESSAGE_QUERY_V1, .to = G },
		{ "group Query to all nodes", G_QUERY, .expected = MESSAGE_QUERY_V1 },
		{ "group Query to another group", G_QUERY, MESSAGE_QUERY_V1, .to = H },
		{ "source Query", G_QUERY "027d 0001" SOURCE_A, MESSAGE_QUERY_V2, .to = G },
		{ "code and reserved set", "82ff 0000 2710 ffff" NO_GROUP "f27d 0000",
		  .expected = MESSAGE_QUERY_V2 },
		{ "end of fe80::/10", V2_QUERY, MESSAGE_QUERY_V2, .from = "febf::1" },
		{ "v1 Report", V1_REPORT, MESSAGE_REPORT_V1, .to = G },
		{ "v1 Report to another group", V1_REPORT, MESSAGE_REPORT_V1, .to = H },
		{ "long v1 Report", V1_REPORT "0102 03", MESSAGE_REPORT_V1, .to = G },
		{ "v1 Report from ::", V1_REPORT, MESSAGE_REPORT_V1, .from = "::" },
		{ "Done", DONE, MESSAGE_DONE, .to = "ff02::2" },
		{ "Done from ::", DONE, MESSAGE_DONE, .from = "::" },
		{ "v2 Report", V2_REPORT, MESSAGE_REPORT_V2, .to = "ff02::16" },
		{ "v2 Report from ::", V2_REPORT, MESSAGE_REPORT_V2, .from = "::" },
		{ "v2 Report with a trailer", V2_REPORT "ffff", .expected = MESSAGE_REPORT_V2 },
		{ "no records", "8f00 0000 0000 0000", .expected = MESSAGE_REPORT_V2 },
		{ "Advertisement", ADVERTISEMENT, MESSAGE_MRD_ADVERTISEMENT, .to = "ff02::6a" },
		{ "Solicitation", "9800 0000", MESSAGE_MRD_SOLICITATION, .to = "ff02::2" },
		{ "Termination", "9900 0000", MESSAGE_MRD_TERMINATION, .to = "ff02::6a" },
	};

	check_types(samples, ARRAY_SIZE(samples));
}

TEST(router_alert_is_found_wherever_the_padding_is)
{
	static const struct sample samples[] = {
		{ "padding first", V2_QUERY, MESSAGE_QUERY_V2,
		  .hop_by_hop = "3a00 0100 0502 0000" },
		{ "Pad1 last", V2_QUERY, MESSAGE_QUERY_V2, .hop_by_hop = "3a00 0502 0000 0000" },
		{ "Pad1 around", V2_QUERY, MESSAGE_QUERY_V2, .hop_by_hop = "3a00 0005 0200 0000" },
		{ "a longer header", V2_QUERY, MESSAGE_QUERY_V2,
		  .hop_by_hop = "3a01 0108 0000 0000 0000 0000 0502 0000" },
	};

	check_types(samples, ARRAY_SIZE(samples));
}

TEST(everything_else_is_data)
{
	static const struct sample samples[] = {
		{ "Echo Request", "8000 0000 0000 0000", .expected = MESSAGE_NONE },
		{ "Neighbor Solicitation", "8700 0000 0000 0000" SOURCE_A, MESSAGE_NONE,
		  .to = LINK_GROUP, .hop_by_hop = "" },
		{ "unknown short ICMPv6", "c800 0000", .expected = MESSAGE_NONE },
		{ "to a unicast address", V2_QUERY, MESSAGE_NONE, .to = "fe80::2" },
		{ "UDP", V2_REPORT, MESSAGE_NONE, .hop_by_hop = "1100 0502 0000 0100" },
		{ "behind Destination Options", V2_REPORT, MESSAGE_NONE,
		  .hop_by_hop = "3c00 0502 0000 0100 3a00 0104 0000 0000" },
		{ "in a fragment", V2_REPORT, MESSAGE_NONE,
		  .hop_by_hop = "2c00 0502 0000 0100 3a00 0000 0000 0001" },
	};

	check_types(samples, ARRAY_SIZE(samples));
}

TEST(invalid_messages_are_dropped_for_their_first_fault)
{
	static const struct sample samples[] = {
		{ "Query of 8 bytes", "8200 0000 2710 0000", .expected = DROP_BAD_LENGTH },
		{ "Query of 25 bytes", V1_QUERY "02", .expected = DROP_BAD_LENGTH },
		{ "Query of 27 bytes", V1_QUERY "027d 00", .expected = DROP_BAD_LENGTH },
		{ "v1 Report of 20 bytes", "8300 0000" GROUP_G, .expected = DROP_BAD_LENGTH },
		{ "Done of 23 bytes", "8400 0000 0000 00" GROUP_G, .expected = DROP_BAD_LENGTH },
		{ "v2 Report of 7 bytes", "8f00 0000 0000 00", .expected = DROP_BAD_LENGTH },
		{ "short Advertisement", "9714 0000", DROP_BAD_LENGTH, .to = "ff02::6a" },
		{ "Query from ::", V2_QUERY, DROP_BAD_SOURCE, .from = "::" },
		{ "Query from a global address", V1_QUERY, DROP_BAD_SOURCE, .from = "2001:db8::1" },
		{ "Report from past fe80::/10", V2_REPORT, DROP_BAD_SOURCE, .from = "fec0::1" },
		{ "Done from a group", DONE, DROP_BAD_SOURCE, .from = G },
		{ "Advertisement from ::", ADVERTISEMENT, DROP_BAD_SOURCE, "::", .to = "ff02::6a" },
		{ "no Hop-by-Hop header", V2_QUERY, DROP_NO_ROUTER_ALERT, .hop_by_hop = "" },
		{ "Router Alert for RSVP", V1_QUERY, DROP_NO_ROUTER_ALERT,
		  .hop_by_hop = "3a00 0502 0001 0100" },
		{ "Router Alert inside padding", V1_QUERY, DROP_NO_ROUTER_ALERT,
		  .hop_by_hop = "3a00 0104 0502 0000" },
		{ "a Query's source missing", G_QUERY "027d 0002" SOURCE_A, DROP_OVERRUN, .to = G },
		{ "a record missing", "8f00 0000 0000 0002 0400 0000" GROUP_G,
		  .expected = DROP_OVERRUN },
		{ "a record's sources missing", ONE_RECORD "0100 ffff" GROUP_G SOURCE_A,
		  .expected = DROP_OVERRUN },
		{ "auxiliary data missing", ONE_RECORD "0401 0000" GROUP_G "0000 00",
		  .expected = DROP_OVERRUN },
		{ "Query for a host", "8200 0000 2710 0000" SOURCE_A, .expected = DROP_BAD_GROUP },
		{ "General Query with a source", V1_QUERY "027d 0001" SOURCE_A,
		  .expected = DROP_BAD_GROUP },
		{ "General Query to a group", V2_QUERY, DROP_BAD_DESTINATION, .to = G },
		{ "Advertisement to all nodes", ADVERTISEMENT, .expected = DROP_BAD_DESTINATION },
		{ "Termination to routers", "9900 0000", DROP_BAD_DESTINATION, .to = "ff02::2" },
		{ "three faults", V2_QUERY, DROP_BAD_SOURCE, "::", G, "" },
	};
	struct packet packet;

	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		begin_row("%s", samples[i].name);
		build(&packet, &samples[i]);
		assert_int_equal(verdict(&packet), samples[i].expected);
	}
}

static const struct sample each_mld_type[] = {
	{ "v1 Query", .message = V1_QUERY },   { "v2 Query", .message = V2_QUERY "abcd ef" },
	{ "v1 Report", .message = V1_REPORT }, { "Done", .message = DONE },
	{ "v2 Report", .message = V2_REPORT },
};

TEST(the_hop_limit_must_be_1_and_the_ip_version_6)
{
	struct packet packet;

	for (size_t i = 0; i < ARRAY_SIZE(each_mld_type); i++) {
		begin_row("%s", each_mld_type[i].name);
		build(&packet, &each_mld_type[i]);
		for (int hop_limit = 0; hop_limit < 256; hop_limit++) {
			packet.bytes[7] = hop_limit;
			assert_int_equal(verdict(&packet),
					 hop_limit == 1 ? DROP_NONE : DROP_BAD_HOP_LIMIT);
		}
		packet.bytes[0] = 0x40;
		assert_int_equal(verdict(&packet), DROP_BAD_IPV6);
	}
}

TEST(the_checksum_covers_the_addresses_and_every_byte_of_the_message)
{
	struct packet packet;

	for (size_t i = 0; i < ARRAY_SIZE(each_mld_type); i++) {
		build(&packet, &each_mld_type[i]);
		for (size_t at = 8; at < packet.length; at++) {
			/* These decide whether it is MLD at all. */
			if (at == 24 || (at >= 40 && at <= packet.message))
				continue;
			begin_row("%s, byte %zu", each_mld_type[i].name, at);
			packet.bytes[at] ^= 0x10;
			assert_int_equal(verdict(&packet), DROP_BAD_CHECKSUM);
			packet.bytes[at] ^= 0x10;
		}
	}
}

TEST(the_length_is_the_payload_length_and_not_the_frames)
{
	struct packet packet;
	size_t whole;

	craft_query(&packet, &(struct query){ .v1 = true });
	whole = packet.length;
	craft_add_hex(&packet, "ffff ffff");
	assert_int_equal(verdict(&packet), DROP_NONE);
	assert_int_equal(message.type, MESSAGE_QUERY_V1);

	for (packet.length = 0; packet.length < whole; packet.length++)
		assert_int_equal(verdict(&packet), DROP_BAD_IPV6);
}

TEST(a_report_needs_router_alert_only_on_request)
{
	struct packet packet;

	build(&packet, &(struct sample){ .message = V2_REPORT, .hop_by_hop = "" });
	assert_int_equal(verdict(&packet), DROP_NONE);
	assert_false(message.router_alert);
	assert_int_equal(mld_parse(packet.bytes, packet.length, true, &message),
			 DROP_NO_ROUTER_ALERT);
}

TEST(a_query_is_read_field_by_field)
{
	struct packet packet;
	struct in6_addr second;

	craft_query(&packet, &(struct query){ .group = G,
					      .sources = "ab",
					      .suppress = true,
					      .delay = 300,
					      .qrv = 7,
					      .qqic = 60 });
	assert_int_equal(verdict(&packet), DROP_NONE);
	assert_address(message.source, ROUTER);
	assert_address(message.group, G);
	assert_true(message.suppress);
	assert_int_equal(message.max_response, 300);
	assert_int_equal(message.robustness, 7);
	assert_int_equal(message.query_interval, 60 * SECOND);
	assert_int_equal(message.count, 2);
	second = mld_read_source(message.items, 1);
	assert_address(second, "2001:db8::62");
}

static uint32_t decode_delay(uint16_t code, bool v1)
{
	struct packet packet;

	craft_query(&packet, &(struct query){ .v1 = v1, .delay = code ?: ZERO });
	assert_int_equal(verdict(&packet), DROP_NONE);
	return message.max_response;
}

static uint32_t decode_interval(uint8_t code)
{
	struct packet packet;

	craft_query(&packet, &(struct query){ .qqic = code ?: ZERO });
	assert_int_equal(verdict(&packet), DROP_NONE);
	return message.query_interval / SECOND;
}

TEST(the_response_code_is_a_float_from_32768_in_mldv2_only)
{
	assert_int_equal(decode_delay(0, false), 0);
	assert_int_equal(decode_delay(0x7fff, false), 32767);
	assert_int_equal(decode_delay(0x8000, false), 32768);
	assert_int_equal(decode_delay(0x8388, false), 40000);
	assert_int_equal(decode_delay(0xffff, false), 8387584);
	assert_int_equal(decode_delay(0xffff, true), 65535);
}

TEST(the_interval_code_is_a_float_from_128)
{
	assert_int_equal(decode_interval(0), 0);
	assert_int_equal(decode_interval(0x7d), 125);
	assert_int_equal(decode_interval(0x80), 128);
	assert_int_equal(decode_interval(0x92), 288);
	assert_int_equal(decode_interval(0xff), 31744);
}

TEST(a_delay_is_sent_rounded_down_and_an_interval_rounded_up)
{
	static const struct {
		uint32_t version, delay, interval, sent_delay, sent_interval;
	} rows[] = {
		{ 2, 32767, 127000, 32767, 127000 },
		{ 2, 32775, 128000, 32768, 128000 },
		{ 2, 40007, 129000, 40000, 136000 },
		{ 2, 65535, 249000, 65528, 256000 },
		{ 2, 100, 1500, 100, 2000 },
		{ 1, 65535, 288000, 65535, 0 },
		{ 2, 8387584, 31744000, 8387584, 31744000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("delay %u, interval %u", rows[i].delay, rows[i].interval);
		sim.settings.version = rows[i].version;
		sim.settings.response_interval = rows[i].delay;
		sim.settings.query_interval = rows[i].interval;
		start();
		assert_int_equal(sim_sent(0)->message.max_response, rows[i].sent_delay);
		assert_int_equal(sim_sent(0)->message.query_interval, rows[i].sent_interval);
	}
}

static void assert_sent_bytes(const char *to, const char *hex)
{
	struct packet expected = { 0 };

	craft_add_hex(&expected, ROUTER_ALERT);
	craft_add_hex(&expected, hex);
	assert_address(sim_sent(0)->message.destination, to);
	assert_int_equal(sim_sent(0)->length, 40 + expected.length);
	assert_memory_equal(sim_sent(0)->bytes + 40, expected.bytes, expected.length);
}

TEST(what_the_switch_sends_matches_the_test_vectors)
{
	sim.settings.querier_source = address("fe80::1");
	sim.settings.version = 1;
	start();
	assert_sent_bytes("ff02::1", "8200 5917 2710 0000" NO_GROUP);

	begin_row("MLDv2 General Query");
	sim.settings.querier_source = address("fe80::1");
	start();
	assert_sent_bytes("ff02::1", "8200 5696 2710 0000" NO_GROUP "027d 0000");

	begin_row("MLDv2 Report");
	sim.settings.querier_source = address("fe80::2");
	sim.settings.proxy = true;
	start_behind_router();
	join(1, G);
	assert_sent_bytes("ff02::16", "8f00 6ffc 0000 0001 0400 0000" GROUP_G);
}

TEST(auxiliary_data_and_unknown_records_are_stepped_over)
{
	struct packet packet;

	start_as_querier();
	build(&packet,
	      &(struct sample){ .message = "8fff 0000 ffff 0003"
					   "0502 0001" GROUP_G SOURCE_A "0400 0000 ffff ffff"
					   "0701 0001" GROUP_G SOURCE_A "ffff ffff"
					   "0400 0000" GROUP_H "0400 0000" GROUP_G });
	hear(1, &packet);
	assert_string_equal(membership(1, G), "INCLUDE a=270");
	assert_string_equal(membership(1, H), "EXCLUDE=270");
	assert_int_equal(port_view(1).refused[MLD_REFUSED_UNKNOWN_RECORD], 1);
}

TEST(a_faulty_pim_hello_is_data_and_not_an_error)
{
	struct packet packet;

	craft_pim_hello(&packet, ROUTER, "0001 0002 0069");
	assert_int_equal(verdict(&packet), DROP_NONE);
	assert_int_equal(message.type, MESSAGE_PIM_HELLO);
	packet.bytes[packet.length - 1]++;
	assert_true(verdict(&packet) == DROP_NONE && message.type == MESSAGE_NONE);

	craft_pim_hello(&packet, ROUTER, "0001 0004 0069");
	assert_true(verdict(&packet) == DROP_NONE && message.type == MESSAGE_NONE);
	craft_pim_hello(&packet, "2001:db8::1", "");
	assert_true(verdict(&packet) == DROP_NONE && message.type == MESSAGE_NONE);
	craft_pim_hello(&packet, ROUTER, "");
	packet.bytes[7] = 2;
	assert_true(verdict(&packet) == DROP_NONE && message.type == MESSAGE_NONE);
}
