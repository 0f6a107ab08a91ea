// SPDX-License-Identifier: GPL-2.0-or-later
/* What hosts and routers can say to the simulated switch. */
#include <stdio.h>

#include "../common/unit.h"
#include "sim.h"

#define RECORDS_PER_REPORT 72

static const char *host_address(uint16_t port)
{
	static char text[INET6_ADDRSTRLEN];

	snprintf(text, sizeof(text), "fe80::a:%x:%x", port, sim.host);
	return text;
}

bool hear(uint16_t port, const struct packet *packet)
{
	struct mld_message message;

	assert_int_equal(mld_parse(packet->bytes, packet->length, false, &message), DROP_NONE);
	assert_int_not_equal(message.type, MESSAGE_NONE);
	return sim_deliver(port, &message);
}

bool hear_record(uint16_t port, int type, const char *group, const char *sources)
{
	struct packet packet;

	craft_report(&packet, host_address(port));
	craft_add_record(&packet, type, group, sources);
	return hear(port, &packet);
}

bool hear_v1_report(uint16_t port, const char *group)
{
	struct packet packet;

	craft_v1(&packet, host_address(port), WIRE_REPORT_V1, group);
	return hear(port, &packet);
}

void hear_done(uint16_t port, const char *group)
{
	struct packet packet;

	craft_v1(&packet, host_address(port), WIRE_DONE, group);
	hear(port, &packet);
}

void hear_mrd(uint16_t port, const char *from, enum wire_type type, uint8_t interval)
{
	struct packet packet;

	craft_mrd(&packet, from, type, interval);
	hear(port, &packet);
}

void hear_pim_hello(uint16_t port, const char *from, const char *options)
{
	struct packet packet;

	craft_pim_hello(&packet, from, options);
	hear(port, &packet);
}

void sim_query(uint16_t port, const struct query *query)
{
	struct packet packet;

	craft_query(&packet, query);
	hear(port, &packet);
}

bool join(uint16_t port, const char *group)
{
	return hear_record(port, RECORD_TO_EX, group, "");
}

void leave(uint16_t port, const char *group)
{
	hear_record(port, RECORD_TO_IN, group, "");
}

const char *numbered_group(uint32_t number)
{
	static char text[INET6_ADDRSTRLEN];

	snprintf(text, sizeof(text), "ff0e::1:%x:%x", number >> 16, number & 0xffff);
	return text;
}

void join_many(uint16_t port, uint32_t first, uint32_t count)
{
	struct packet packet;

	for (uint32_t done = 0; done < count;) {
		craft_report(&packet, host_address(port));
		for (int i = 0; i < RECORDS_PER_REPORT && done < count; i++)
			craft_add_record(&packet, RECORD_TO_EX, numbered_group(first + done++), "");
		hear(port, &packet);
	}
}

void hear_many_sources(uint16_t port, int type, uint32_t first, uint32_t count)
{
	struct in6_addr source = address("2001:db8:1::");
	struct packet packet;

	craft_report(&packet, "fe80::2");
	craft_add_record(&packet, type, G, "");
	for (uint32_t i = 0; i < count; i++) {
		source.s6_addr32[2] = first + i;
		craft_add_source(&packet, source);
	}
	hear(port, &packet);
}
