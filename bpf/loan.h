/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding the loan of a busy group: the ports that the kernel's table has for it. */
#ifndef BPF_LOAN_H
#define BPF_LOAN_H

#include "parse.h"
#include "tables.h"

/* Groups that collide only lose the hint. */
static __always_inline __u16 *loan_hint(const struct dp_vlan *vlan, const struct frame *frame)
{
	const __u32 *word = frame->ip.destination.in6_u.u6_addr32;
	struct dp_loan_hints *hints = array_at(&loan_hints, 0);
	__u32 sum = bpf_ntohl(word[0] ^ word[1] ^ word[2] ^ word[3]) + (vlan->key.vid << 20) +
		    (vlan->key.bridge_ifindex << 14);

	return hints ? &hints->slot[(sum * 0x9e3779b1) >> (32 - LOAN_HINT_BITS)] : NULL;
}

/* The loan if it can be had without a hash map, which is most of the cost of a frame. */
static __always_inline struct dp_loan *hinted_loan(const struct dp_vlan *vlan,
						   const struct frame *frame)
{
	const __u32 *group = frame->ip.destination.in6_u.u6_addr32, *lent;
	const __u16 *hint = loan_hint(vlan, frame);
	struct dp_loan *loan = hint && *hint ? array_at(&loans, *hint) : NULL;

	if (!loan)
		return NULL;
	lent = loan->key.group.in6_u.u6_addr32;
	if ((lent[0] ^ group[0]) | (lent[1] ^ group[1]) | (lent[2] ^ group[2]) |
	    (lent[3] ^ group[3]) | (loan->key.vlan.vid ^ vlan->key.vid) |
	    (loan->key.vlan.bridge_ifindex ^ vlan->key.bridge_ifindex))
		return NULL;
	return loan;
}

static __always_inline struct dp_loan *find_loan(const struct dp_vlan *vlan,
						 const struct frame *frame)
{
	struct dp_group_key key = { .vlan = vlan->key, .group = frame->ip.destination };
	const __u32 *slot = bpf_map_lookup_elem(&loan_slots, &key);
	__u16 *hint = slot ? loan_hint(vlan, frame) : NULL;

	if (!hint)
		return NULL;
	*hint = *slot;
	return array_at(&loans, *slot);
}

/* @set is NULL for every port of the VLAN. */
static __always_inline bool loan_covers(const struct dp_loan *loan, const struct dp_vlan *vlan,
					const struct dp_set *set)
{
	const struct port_bitmap *wanted = set ? &set->ports : &vlan->members;
	__u32 words = set ? set->words : PORT_WORDS;

	for (__u32 i = 0; i < PORT_WORDS && i < words; i++)
		if (READ_ONCE(wanted->word[i]) & ~READ_ONCE(loan->ports.word[i]))
			return false;
	return true;
}

#endif
