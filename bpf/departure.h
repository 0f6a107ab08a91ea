/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A copy on its way out of the bridge, and what departure can find out about it. */
#ifndef BPF_DEPARTURE_H
#define BPF_DEPARTURE_H

#include "crossing.h"
#include "stamp.h"
#include "validate.h"

struct departure {
	struct frame frame;
	struct place at;
	__u32 from_ifindex; /* as the skb has it */
	bool tag_in_frame;  /* and not beside it, where the bridge keeps its own */
	bool broadcast;	    /* it has crossed with that address */
};

static __always_inline bool find_sibling(const struct departure *out, __u32 ifindex,
					 struct place *sibling)
{
	return ifindex && find_place(ifindex, sibling) &&
	       sibling->port->bridge == out->at.port->bridge;
}

static __always_inline void send_query_event(const struct departure *out, const struct place *from,
					     enum dp_event_type type, __u16 vid)
{
	struct dp_scratch *buffer = copy_packet(&out->frame);

	if (!buffer)
		return;
	describe(&buffer->event, type, &out->frame, vid);
	buffer->event.to_port = out->at.port->number;
	send_packet_event(from, buffer, &out->frame);
}

/*
 * A Query counts once it has got past the bridge's firewall, and only on the ports that it
 * reaches. The event is charged to the port that the Query came from.
 */
static __always_inline void witness_query(const struct departure *out, __u16 vid)
{
	const struct dp_scratch *buffer = array_at(&scratch, 0);
	__u32 ifindex = out->from_ifindex;
	struct place from;

	/* Going up to the host has reset the skb's own record of where it came from. */
	if (buffer && out->at.port->number == HOST_PORT)
		ifindex = buffer->last_query_ifindex;
	/* What came in elsewhere, as by a bridge on top of this one, is the host's. */
	if (find_sibling(out, ifindex, &from) || find_sibling(out, out->at.bridge->ifindex, &from))
		send_query_event(out, &from, DP_EVENT_QUERY_LEFT, vid);
}

#endif
