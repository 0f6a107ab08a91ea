// SPDX-License-Identifier: GPL-2.0-or-later
/* Building packets, from the layouts of RFC 2710, RFC 3810, RFC 4286 and RFC 7761. */
#include "craft.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "unit.h"

#define IPV6_LENGTH 40

struct in6_addr address(const char *text)
{
	struct in6_addr parsed;

	assert_int_equal(inet_pton(AF_INET6, text, &parsed), 1);
	return parsed;
}

struct in6_addr source_address(char letter)
{
	return (struct in6_addr){ .s6_addr = { 0x20, 0x01, 0x0d, 0xb8, [15] = letter } };
}

void put16(uint8_t *at, unsigned int value)
{
	at[0] = value >> 8;
	at[1] = value;
}

static void increment16(uint8_t *at)
{
	put16(at, (at[0] << 8 | at[1]) + 1);
}

void craft_add(struct packet *packet, const void *bytes, size_t length)
{
	assert_true(length <= sizeof(packet->bytes) - packet->length);
	memcpy(packet->bytes + packet->length, bytes, length);
	packet->length += length;
}

static void add8(struct packet *packet, uint8_t value)
{
	craft_add(packet, &value, 1);
}

static void add16(struct packet *packet, unsigned int value)
{
	add8(packet, value >> 8);
	add8(packet, value);
}

static void add_address(struct packet *packet, struct in6_addr value)
{
	craft_add(packet, &value, sizeof(value));
}

void craft_add_hex(struct packet *packet, const char *hex)
{
	for (hex += strspn(hex, " "); *hex; hex += 2 + strspn(hex + 2, " ")) {
		char digits[] = { hex[0], hex[1], '\0' };

		add8(packet, strtoul(digits, NULL, 16));
	}
}

void craft_begin(struct packet *packet, const char *from, const char *to, const char *hop_by_hop)
{
	packet->length = 0;
	craft_add_hex(packet, "6000 0000 0000");
	add8(packet, *hop_by_hop ? NEXT_HOP_BY_HOP : NEXT_ICMPV6);
	add8(packet, 1);
	add_address(packet, address(from));
	add_address(packet, address(to));
	craft_add_hex(packet, hop_by_hop);
	packet->message = packet->length;
}

static uint32_t sum_words(const uint8_t *bytes, size_t length)
{
	uint32_t sum = 0;

	for (size_t i = 0; i < length; i++)
		sum += i % 2 ? bytes[i] : bytes[i] << 8;
	return sum;
}

uint16_t craft_checksum(const uint8_t *bytes, size_t length, size_t offset)
{
	uint8_t protocol = offset == IPV6_LENGTH ? bytes[6] : bytes[IPV6_LENGTH];
	uint32_t sum = sum_words(bytes + 8, 32) + (length - offset) + protocol +
		       sum_words(bytes + offset, length - offset);

	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return ~sum;
}

static void seal(uint8_t *bytes, size_t length, size_t message)
{
	put16(bytes + 4, length - IPV6_LENGTH);
	put16(bytes + message + 2, 0);
	put16(bytes + message + 2, craft_checksum(bytes, length, message));
}

void craft_seal(struct packet *packet)
{
	seal(packet->bytes, packet->length, packet->message);
}

void craft_reseal(uint8_t *bytes, size_t length)
{
	size_t message = IPV6_LENGTH;

	if (length > IPV6_LENGTH + 1 && bytes[6] == NEXT_HOP_BY_HOP)
		message += (bytes[IPV6_LENGTH + 1] + 1) * 8;
	if (message + 4 <= length)
		seal(bytes, length, message);
}

static unsigned int field(int value, unsigned int usual)
{
	if (value == ZERO)
		return 0;
	return value ? (unsigned int)value : usual;
}

static void add_v1_layout(struct packet *packet, uint8_t type, uint16_t delay, const char *group)
{
	add8(packet, type);
	craft_add_hex(packet, "00 0000");
	add16(packet, delay);
	add16(packet, 0);
	add_address(packet, address(group));
}

void craft_query(struct packet *packet, const struct query *query)
{
	const char *sources = query->sources ?: "";

	craft_begin(packet, query->from ?: ROUTER,
		    query->to		 ?:
			    query->group ?:
					   "ff02::1",
		    ROUTER_ALERT);
	add_v1_layout(packet, WIRE_QUERY, field(query->delay, query->group ? 1000 : 10000),
		      query->group ?: "::");
	if (!query->v1) {
		add8(packet, query->suppress << 3 | field(query->qrv, 2));
		add8(packet, field(query->qqic, 125));
		add16(packet, strlen(sources));
		for (; *sources; sources++)
			add_address(packet, source_address(*sources));
	}
	craft_seal(packet);
}

void craft_v1(struct packet *packet, const char *from, enum wire_type type, const char *group)
{
	bool to_routers = type == WIRE_DONE || address(group).s6_addr[0] != 0xff;

	craft_begin(packet, from, to_routers ? "ff02::2" : group, ROUTER_ALERT);
	add_v1_layout(packet, type, 0, group);
	craft_seal(packet);
}

void craft_report(struct packet *packet, const char *from)
{
	craft_begin(packet, from, "ff02::16", ROUTER_ALERT);
	craft_add_hex(packet, "8f00 0000 0000 0000");
	craft_seal(packet);
}

void craft_add_source(struct packet *packet, struct in6_addr source)
{
	increment16(packet->bytes + packet->record + 2);
	add_address(packet, source);
	craft_seal(packet);
}

void craft_add_record(struct packet *packet, int type, const char *group, const char *sources)
{
	increment16(packet->bytes + packet->message + 6);
	packet->record = packet->length;
	add8(packet, type);
	craft_add_hex(packet, "00 0000");
	add_address(packet, address(group));
	craft_seal(packet);
	for (; *sources; sources++)
		craft_add_source(packet, source_address(*sources));
}

void craft_mrd(struct packet *packet, const char *from, enum wire_type type, uint8_t interval)
{
	craft_begin(packet, from, type == WIRE_MRD_SOLICITATION ? "ff02::2" : "ff02::6a",
		    ROUTER_ALERT);
	add8(packet, type);
	add8(packet, interval);
	add16(packet, 0);
	if (type == WIRE_MRD_ADVERTISEMENT)
		craft_add_hex(packet, "007d 0002");
	craft_seal(packet);
}

void craft_pim_hello(struct packet *packet, const char *from, const char *options)
{
	craft_begin(packet, from, "ff02::d", "");
	packet->bytes[6] = NEXT_PIM;
	craft_add_hex(packet, "2000 0000");
	craft_add_hex(packet, options);
	craft_seal(packet);
}
