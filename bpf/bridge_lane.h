/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The bridge lane's second half. The kernel bridge has flooded the frame, with all its features
 * in force; here, as each copy leaves, those that the port does not want are dropped.
 */
#ifndef BPF_BRIDGE_LANE_H
#define BPF_BRIDGE_LANE_H

#include "arrival.h"
#include "stamp.h"
#include "validate.h"

struct departure {
	struct frame frame;
	struct place at;
	__u32 from_ifindex; /* as the skb has it */
	__u64 now;
};

static __always_inline bool find_sibling(const struct departure *out, __u32 ifindex,
					 struct place *sibling)
{
	return ifindex && find_place(ifindex, sibling) &&
	       sibling->port->bridge == out->at.port->bridge;
}

/* What we do not know to be in the VLAN has only just got there, and gets everything. */
static __always_inline bool port_is_pruned(const struct departure *out, const struct dp_vlan *vlan,
					   const struct dp_set *set)
{
	__u16 number = out->at.port->number;

	return set && !ports_has(&set->ports, number) && ports_has(&vlan->members, number);
}

static __always_inline enum prune_reason prune_data(const struct departure *out,
						    const struct dp_vlan *vlan)
{
	if (!policy_allows(out->at.port, &out->frame.ip.destination))
		return PRUNE_POLICY;
	if (vlan && port_is_pruned(out, vlan, decide_data(vlan, &out->frame.ip).set))
		return PRUNE_NO_LISTENER;
	return PRUNE_NONE;
}

static __always_inline enum prune_reason prune_report(const struct departure *out,
						      const struct dp_vlan *vlan)
{
	if (vlan && port_is_pruned(out, vlan, decide_report(vlan, frame_message(&out->frame))))
		return PRUNE_NOT_ROUTER;
	return PRUNE_NONE;
}

/*
 * A Query counts once it has got past the bridge's firewall, and only on the ports that it
 * reaches. The event is charged to the port that the Query came from.
 */
static __always_inline void witness_query(const struct departure *out, __u16 vid)
{
	struct dp_scratch *buffer = copy_packet(&out->frame);
	__u32 ifindex = out->from_ifindex;
	struct place from;

	if (!buffer)
		return;
	/* Going up to the host has reset the skb's own record of where it came from. */
	if (out->at.port->number == HOST_PORT)
		ifindex = buffer->last_query_ifindex;
	if (!find_sibling(out, ifindex ? ifindex : out->at.bridge->ifindex, &from))
		return;
	describe(&buffer->event, DP_EVENT_QUERY_LEFT, &out->frame, vid);
	buffer->event.to_port = out->at.port->number;
	send_packet_event(&from, buffer, &out->frame);
}

/*
 * A frame that crossed the bridge unstamped: its port has no hook or is a VLAN tunnel, or a
 * filter overwrote the stamp. Data then floods. But an MLDv1 Report that flooded would silence
 * other ports' listeners, and a Query shows where a router is, so those get their stamp here.
 */
static __always_inline __u32 late_stamp(const struct departure *out, __u32 stamp)
{
	enum message_type type = frame_message(&out->frame);
	__u16 vid = out->frame.tag_protocol ? out->frame.tci & VLAN_VID_MASK : 0;
	struct place from;

	if (!find_sibling(out, out->from_ifindex, &from) || (vid && !filters_vlans(&out->at)))
		return STAMP_PASS;
	if (stamp != STAMP_UNPLACED)
		count(&out->at, COUNTER_STAMP_LOST);
	if (type == MESSAGE_NONE)
		return STAMP_UNPLACED;
	if (filters_vlans(&out->at) && !vid)
		vid = out->at.port->untagged_vid;
	if (is_report(type))
		return STAMP_REPORT | vid;
	if (is_query(type) && out->at.port->number != HOST_PORT &&
	    !(from.port->flags & DP_PORT_GUARD))
		return STAMP_QUERY | vid;
	return STAMP_PASS;
}

static __always_inline enum prune_reason judge_copy(const struct departure *out, __u32 stamp)
{
	enum prune_reason reason;
	__u16 vid;

	if (stamp < STAMP_DATA)
		stamp = late_stamp(out, stamp);
	vid = stamp & VLAN_VID_MASK;
	switch (stamp & STAMP_KIND_MASK) {
	case STAMP_UNPLACED:
		return prune_data(out, NULL);
	case STAMP_DATA:
		reason = prune_data(out, find_vlan(&out->at, vid));
		if (reason == PRUNE_NONE) {
			count(&out->at, COUNTER_PASSED);
			out->at.cpu->stats.counters[COUNTER_PASSED_BYTES] +=
				out->frame.packet_length;
		}
		return reason;
	case STAMP_REPORT:
		return prune_report(out, find_vlan(&out->at, vid));
	case STAMP_QUERY:
		witness_query(out, vid);
		return PRUNE_NONE;
	case STAMP_DROP:
		return PRUNE_DROPPED;
	default:
		return PRUNE_NONE;
	}
}

static __always_inline int prune_copy(const struct departure *out, __u32 stamp)
{
	__u64 reason = judge_copy(out, stamp);

	opaque(reason);
	if (reason >= PRUNE_COUNT)
		return TC_ACT_UNSPEC;
	out->at.cpu->stats.pruned[reason]++;
	out->at.cpu->stats.counters[COUNTER_PRUNED_BYTES] += out->frame.packet_length;
	return out->at.bridge->flags & DP_BRIDGE_OBSERVE ? TC_ACT_UNSPEC : TC_ACT_SHOT;
}

#endif
