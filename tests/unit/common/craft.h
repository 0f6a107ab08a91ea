/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Builds IPv6 packets byte by byte, sharing no code with the core. Addresses are text. A list of
 * sources is a string with a letter for each: "ab" is 2001:db8::61 and 2001:db8::62.
 */
#ifndef TESTS_CRAFT_H
#define TESTS_CRAFT_H

#include "wire.h"

#define G "ff0e::1"
#define H "ff0e::2"
#define SSM_GROUP "ff3e::8000:1"
#define LINK_GROUP "ff02::1:ff00:1"

#define ROUTER "fe80::1"
#define SWITCH "fe80::ffff:200:0:1"
#define HIGH_ROUTER "fe80::ffff:ffff:ffff:ffff" /* loses the election to SWITCH */

#define ROUTER_ALERT "3a00 0502 0000 0100"

struct packet {
	size_t length;
	size_t message; /* where it starts, after the headers */
	size_t record;	/* where the last one starts */
	uint8_t bytes[8192];
};

/* A field that is left out takes its usual value, so a number needs this to be 0 on the wire. */
#define ZERO (-1)

struct query {
	const char *from;
	const char *to;
	const char *group;
	const char *sources;
	bool v1;
	bool suppress;
	int delay; /* the Maximum Response Code */
	int qrv;
	int qqic;
};

struct in6_addr address(const char *text);
struct in6_addr source_address(char letter);
void put16(uint8_t *at, unsigned int value);

/* @hop_by_hop is that header in hex, or "" for none. The hop limit is 1. */
void craft_begin(struct packet *packet, const char *from, const char *to, const char *hop_by_hop);
void craft_add(struct packet *packet, const void *bytes, size_t length);
void craft_add_hex(struct packet *packet, const char *hex);

/* Fills in the payload length and the checksum. */
void craft_seal(struct packet *packet);

/* The same for any bytes, if they are long enough to have a checksum. */
void craft_reseal(uint8_t *bytes, size_t length);

/* Of the message at @offset, over the checksum field too: 0 if that is right. */
uint16_t craft_checksum(const uint8_t *bytes, size_t length, size_t offset);

/* Each of these leaves a sealed packet. */
void craft_query(struct packet *packet, const struct query *query);
void craft_v1(struct packet *packet, const char *from, enum wire_type type, const char *group);
void craft_report(struct packet *packet, const char *from);
void craft_add_record(struct packet *packet, int type, const char *group, const char *sources);
void craft_add_source(struct packet *packet, struct in6_addr source);
void craft_mrd(struct packet *packet, const char *from, enum wire_type type, uint8_t interval);
void craft_pim_hello(struct packet *packet, const char *from, const char *options);

#endif
