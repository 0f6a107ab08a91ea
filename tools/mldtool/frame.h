/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding the sender, the VLAN and the IPv6 packet in a captured frame. */
#ifndef MLDTOOL_FRAME_H
#define MLDTOOL_FRAME_H

#include "types.h"

struct frame {
	uint8_t mac[MAC_LEN];
	uint16_t vid;	       /* of the outermost tag that has one, or 0 */
	const uint8_t *packet; /* in the frame's bytes */
	size_t length;
};

/* @link_type is one of libpcap's DLT_ values. */
bool frame_link_type_known(int link_type);

/* False unless the frame holds IPv6 with nothing but VLAN tags around it. */
bool frame_decode(int link_type, const uint8_t *bytes, size_t length, struct frame *frame);

#endif
