/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Tagged frames on a bridge without VLAN filtering. Our Queries do not reach their listeners, so
 * we cannot prune them. The kernel can, but rightly only in a VLAN that has a querier of its own.
 */
#ifndef BPF_TAGGED_H
#define BPF_TAGGED_H

#include "arrival.h"

/* The usual time to answer a General Query, and a second more. */
#define ANSWER_NS (11 * NSEC_PER_SEC)

static __always_inline struct dp_vlan_key tag_key(const struct place *from,
						  const struct frame *frame)
{
	return (struct dp_vlan_key){ from->bridge->ifindex, frame->tci & VLAN_VID_MASK };
}

static __always_inline void note_tagged_query(const struct arrival *in)
{
	struct dp_vlan_key key = tag_key(&in->at, &in->frame);
	__u64 life = in->at.bridge->membership_ns;
	struct dp_period period = { in->now + ANSWER_NS, in->now + life - life / 64 };
	const struct dp_period *known;

	if (!key.vid || filters_vlans(&in->at) ||
	    link_group_id(&in->frame.ip.destination) != GROUP_ALL_NODES)
		return;
	known = bpf_map_lookup_elem(&queried_tags, &key);
	if (known && in->now < known->until)
		period.from = known->from;
	bpf_map_update_elem(&queried_tags, &key, &period, BPF_ANY);
}

/* Link scope is never left to it, for the sake of listeners that do not report. */
static __always_inline bool kernel_knows_tag(const struct place *from, const struct frame *frame)
{
	struct dp_vlan_key key = tag_key(from, frame);
	const struct dp_period *known;
	__u64 now;

	if (!key.vid || filters_vlans(from) || group_scope(&frame->ip.destination) <= SCOPE_LINK)
		return false;
	known = bpf_map_lookup_elem(&queried_tags, &key);
	now = bpf_ktime_get_coarse_ns();
	return known && known->from <= now && now < known->until;
}

#endif
