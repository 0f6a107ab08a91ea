/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Ethernet frames for the programs. Each function returns a buffer that the next one reuses. */
#ifndef TESTS_FRAME_H
#define TESTS_FRAME_H

#include <linux/if_ether.h>

#include "../unit/common/craft.h"

#define LISTENER "fe80::2"
#define SOURCE "2001:db8::61"
#define OTHER_SOURCE "2001:db8::62"

/* The tag is kept apart: XDP finds it in the frame, but TC beside it. */
struct frame {
	uint16_t tag_protocol;
	uint16_t tci;
	size_t length;
	uint8_t bytes[20000];
};

/* Offsets in an untagged frame. */
#define AT_IP(field) (ETH_HLEN + offsetof(struct wire_ipv6, field))
#define AT_PAYLOAD (ETH_HLEN + sizeof(struct wire_ipv6))
#define AT_MESSAGE (AT_PAYLOAD + 8) /* behind a Router Alert */

struct frame *frame_of(const struct packet *packet);

/* @next_header, and then @payload in hex. */
struct frame *raw(const char *group, uint8_t next_header, const char *payload);
struct frame *data_from(const char *source, const char *group, size_t packet_length);
struct frame *data(const char *group);
struct frame *query(const struct query *fields);
struct frame *general_query(void);
struct frame *report_v1(const char *group);
struct frame *done(const char *group);
struct frame *report_v2(const char *group);

struct frame *tagged(struct frame *frame, uint16_t tci);

/* Overwrites bytes, and leaves the checksum as it was. */
struct frame *poked(struct frame *frame, size_t offset, const char *hex);

/* Cuts the IPv6 packet short, or pads it with zeros. */
struct frame *resized(struct frame *frame, size_t packet_length);

/* Puts the ICMPv6 or PIM checksum right, if the frame is long enough to have one. */
struct frame *sealed(struct frame *frame);

/* Writes the frame as it is on the wire, and returns its length. */
size_t frame_on_wire(const struct frame *frame, uint8_t *to);

#endif
