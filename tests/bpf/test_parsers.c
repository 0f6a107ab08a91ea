// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The BPF parser and mld_parse() must give the same verdict on every frame. Valid messages are
 * mutated from a seed; MLDSNOOP_SEED and MLDSNOOP_FRAMES choose another or a longer run.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "datapath/internal.h"
#include "rig.h"
#include "run.h"

#define FRAMES 20000
#define EMULATED_FRAMES 3000

/* What a test run of a TC program has room for. */
#define LONGEST_PACKET 3000

static const char *const drop_names[] = { DROP_REASONS(AS_NAME) };
static const char *const message_names[] = { MESSAGE_TYPES(AS_NAME) };

static uint64_t drops_seen[DROP_COUNT + 1], messages_seen[MESSAGE_COUNT + 1];

#define ONE_OF(array) ((array)[below(ARRAY_SIZE(array))])

static size_t below(size_t limit)
{
	return random() % limit;
}

static void craft_records(struct packet *packet)
{
	craft_report(packet, below(4) ? LISTENER : "::");
	for (size_t count = below(below(8) ? 4 : 30); count; count--)
		craft_add_record(packet, 1 + below(6), G, &"abc"[below(4)]);
}

static struct frame *valid_frame(void)
{
	static const uint8_t v1_types[] = { WIRE_REPORT_V1, WIRE_DONE };
	static struct packet packet;

	switch (below(8)) {
	case 0:
		craft_query(&packet, &(struct query){ .v1 = below(2) });
		break;
	case 1:
		craft_query(&packet, &(struct query){ .group = G, .sources = &"abc"[below(4)] });
		break;
	case 2:
		craft_v1(&packet, LISTENER, ONE_OF(v1_types), G);
		break;
	case 3:
		craft_mrd(&packet, ROUTER, WIRE_MRD_ADVERTISEMENT + below(3), 20);
		break;
	case 4:
		craft_pim_hello(&packet, ROUTER, "0001 0002 0069 0013 0004 0000 0001");
		break;
	default:
		craft_records(&packet);
	}
	return frame_of(&packet);
}

/* Bytes that mean something to a parser. */
static uint8_t telling_byte(void)
{
	static const uint8_t bytes[] = { 0,   0,   1,	1,   2,	  4,   5,   13,	  17,	0x20,
					 44,  58,  60,	103, 106, 130, 131, 132,  143,	151,
					 152, 153, 128, 191, 192, 254, 255, 0x60, 0x6f, 0x70 };

	return below(4) ? ONE_OF(bytes) : below(256);
}

/* Puts a Hop-by-Hop header of random options, or none, in place of the usual one. */
static void replace_options(struct frame *frame)
{
	static const char *const options[] = { "00", "00", "0100", "0102 0502", "0502 0000" };
	size_t length = 8 * below(below(8) ? 4 : 257), rest = frame->length - AT_MESSAGE;
	uint8_t *header = frame->bytes + AT_PAYLOAD;
	static struct packet fresh;

	if (frame->length < AT_MESSAGE || frame->bytes[AT_IP(next_header)] != NEXT_HOP_BY_HOP)
		return;
	fresh.length = 0;
	craft_add(&fresh, (uint8_t[]){ header[0], length / 8 - 1 }, 2);
	while (fresh.length < length)
		craft_add_hex(&fresh, ONE_OF(options));
	if (!length)
		frame->bytes[AT_IP(next_header)] = header[0];
	memmove(header + length, header + 8, rest);
	memcpy(header, fresh.bytes, length);
	frame->length = AT_PAYLOAD + length + rest;
	resized(frame, MIN(frame->length - ETH_HLEN, LONGEST_PACKET));
}

static void mutate(struct frame *frame)
{
	size_t length = frame->length - ETH_HLEN, header = sizeof(struct wire_ipv6);
	size_t nearby = length + below(17) - 8;

	switch (below(8)) {
	case 0:
		resized(frame, MAX(header, MIN(nearby, LONGEST_PACKET)));
		break;
	case 1:
		resized(frame, header + below(below(8) ? 64 : LONGEST_PACKET - header));
		break;
	case 2: /* Ethernet padding, or a frame cut short */
		frame->length = ETH_HLEN + MAX(header, nearby);
		break;
	case 3:
		replace_options(frame);
		break;
	case 4:
		frame->bytes[ETH_HLEN + below(length)] = telling_byte();
		break;
	default:
		frame->bytes[ETH_HLEN + below(MIN(length, 80))] = telling_byte();
	}
}

static void disagree(const struct frame *frame, const char *outcome, const char *expected)
{
	for (size_t i = 0; i < frame->length; i++)
		print_error("%02x", frame->bytes[i]);
	fail_msg("\nBPF says \"%s\", and mld_parse() \"%s\"", outcome, expected);
}

/* The first drop or message that an outcome counts. */
static void judgement(const char *outcome, char *word, size_t size)
{
	const char *found = strstr(outcome, "message=") ?: strstr(outcome, "drop=") ?: "";

	/* These say where a frame goes, and not what it is. */
	if (strstr(found, "drop=no_listener") == found || strstr(found, "drop=bad_scope") == found)
		found = "";
	snprintf(word, size, "%.*s", (int)strcspn(found, " "), found);
}

static void compare(const struct frame *frame, const char *outcome, bool require_alert)
{
	const uint8_t *packet = frame->bytes + ETH_HLEN;
	char expected[64] = "", found[64];
	struct mld_message message;
	enum drop_reason fault =
		mld_parse(packet, frame->length - ETH_HLEN, require_alert, &message);

	drops_seen[fault]++;
	/* BPF does not judge what is not multicast. */
	if (fault != DROP_NONE && frame->bytes[AT_IP(destination)] == 0xff)
		snprintf(expected, sizeof(expected), "drop=%s", drop_names[fault]);
	if (fault == DROP_NONE && message.type != MESSAGE_NONE)
		snprintf(expected, sizeof(expected), "message=%s", message_names[message.type]);
	judgement(outcome, found, sizeof(found));
	/* A Hello is forwarded as data either way, so its options are left to the agent. */
	if (!*expected && !strcmp(found, "message=pim_hello"))
		return;
	if (strcmp(found, expected) != 0)
		disagree(frame, outcome, expected);
	if (fault != DROP_NONE || message.type == MESSAGE_NONE)
		return;

	messages_seen[message.type]++;
	assert_non_null(strstr(outcome, "event=message"));
	assert_memory_equal(after.packet, packet, after.packet_length);
	assert_int_equal(mld_parse(after.packet, after.packet_length, require_alert, &message),
			 DROP_NONE);
	assert_int_equal(strstr(outcome, "router_alert_missing") != NULL,
			 is_report(message.type) && !message.router_alert);
}

static void try_frame(bool require_alert)
{
	struct frame *frame = valid_frame();
	const char *outcome = "pass";

	for (size_t count = below(4); count; count--)
		mutate(frame);
	if (below(16))
		sealed(frame);
	if (below(2))
		outcome = xdp(1, frame);
	if (!strcmp(outcome, "pass"))
		outcome = arrive(1, frame);
	compare(frame, outcome, require_alert);
}

static unsigned long setting(const char *name, unsigned long usual)
{
	const char *text = getenv(name);
	char *end;
	unsigned long value = text ? strtoul(text, &end, 10) : usual;

	if (text && (end == text || *end))
		fail_msg("%s is not a number", name);
	return value;
}

TEST(the_two_parsers_agree)
{
	unsigned long seed = setting("MLDSNOOP_SEED", 1);
	unsigned long frames =
		setting("MLDSNOOP_FRAMES", getenv("MLDSNOOP_GUEST") ? EMULATED_FRAMES : FRAMES);

	print_message("%lu frames from seed %lu\n", frames, seed);
	srandom(seed);
	for (unsigned long i = 0; i < frames; i++) {
		bool require_alert = i / 1000 % 2;

		if (i % 1000 == 0) {
			rig.rules->require_router_alert = require_alert;
			commit();
			/* So many Queries would use up their budget. */
			shared_port(rig.bridge, 1)->queries.clock = 0;
		}
		try_frame(require_alert);
	}
	for (enum drop_reason reason = 0; reason <= DROP_BAD_DESTINATION; reason++)
		if (!drops_seen[reason] && reason != DROP_GUARD)
			fail_msg("no frame was dropped as %s", drop_names[reason]);
	for (enum message_type type = 0; type < MESSAGE_COUNT; type++)
		if (!messages_seen[type])
			fail_msg("no frame was a valid %s", message_names[type]);
}
