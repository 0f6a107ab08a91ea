/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reading control messages. The BPF parser has already dropped the bad ones, but this one trusts
 * nothing: it also reads capture files, and tests hold the two to the same verdicts.
 *
 * A control message is ICMPv6 of type 130-132, 143 or 151-153, or a PIM Hello to ff02::d, that
 * follows the IPv6 header or one Hop-by-Hop header and has a multicast destination.
 *
 *               length        source            hop limit 1  Router Alert  destination
 *  Query        24, or >= 28  link-local        required     required      General: ff02::1
 *  Report, Done >= 24; v2 8   link-local or ::  required     if asked      any group
 *  MRD          >= 4; Adv. 8  link-local        -            -             ff02::6a; Sol. ff02::2
 *
 * A PIM Hello needs a link-local source, hop limit 1, its checksum and whole options. One that
 * fails is data, not an error: it is not ours to drop.
 */
#ifndef MLD_MESSAGE_H
#define MLD_MESSAGE_H

#include "message_rule.h"

struct mld_message {
	enum message_type type; /* MESSAGE_NONE for data */
	struct in6_addr source;
	struct in6_addr destination;
	bool router_alert;

	struct in6_addr group; /* Queries (:: if general), v1 Reports and Dones */

	/* Queries */
	uint32_t max_response;	 /* ms */
	uint32_t query_interval; /* ms; 0 if not given */
	uint8_t robustness;	 /* 0 if not given */
	bool suppress;

	uint32_t hold_time; /* MRD Advertisements and PIM Hellos: ms, or MLD_HOLD_FOREVER */

	/* A Query's sources or a v2 Report's records, in the packet and maybe unaligned. */
	uint32_t count;
	const uint8_t *items;
};

#define MLD_HOLD_FOREVER UINT32_MAX

struct mld_record {
	uint8_t type; /* enum record_type, or one we do not know */
	struct in6_addr group;
	uint32_t source_count;
	const uint8_t *sources;
};

/*
 * Reads the IPv6 packet at @packet, which @message then points into. Returns DROP_NONE if it is
 * valid or is data, else the first fault in the order of DROP_REASONS.
 */
enum drop_reason mld_parse(const uint8_t *packet, size_t length, bool require_router_alert,
			   struct mld_message *message);

/* Reads one record of a valid Report, starting from message->items, and returns the next. */
const uint8_t *mld_read_record(const uint8_t *at, struct mld_record *record);

struct in6_addr mld_read_source(const uint8_t *sources, uint32_t index);

#endif
