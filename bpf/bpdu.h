/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Counting spanning-tree messages, by which the agent knows a port with a switch behind it. */
#ifndef BPF_BPDU_H
#define BPF_BPDU_H

#include "parse.h"
#include "tables.h"

/* IEEE 802.1D section 9.3: behind the LLC header, the protocol and the version. */
#define BPDU_TYPE_OFFSET (ETH_HLEN + 6)
#define BPDU_TYPE_TCN 0x80

static __always_inline void note_bpdu(const struct frame *frame, __u32 ifindex)
{
	const __u16 *to = frame->ethernet.destination;
	struct place place;
	__u8 type;

	if (to[0] != bpf_htons(0x0180) || to[1] != bpf_htons(0xc200) || to[2] ||
	    !find_place(ifindex, &place) || !read_header(frame, BPDU_TYPE_OFFSET, &type))
		return;
	place.port->bpdus++;
	place.port->tcns += type == BPDU_TYPE_TCN;
}

#endif
