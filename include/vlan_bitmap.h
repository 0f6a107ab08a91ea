/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A set of VLAN ids. A bridge without VLAN filtering has the one VLAN 0. */
#ifndef MLDSNOOP_VLAN_BITMAP_H
#define MLDSNOOP_VLAN_BITMAP_H

#include "types.h"

struct vlan_bitmap {
	__u64 word[VID_COUNT / 64];
};

SHARED_INLINE bool vlans_has(const struct vlan_bitmap *vlans, __u32 vid)
{
	return (vlans->word[vid / 64] >> (vid % 64)) & 1;
}

SHARED_INLINE void vlans_assign(struct vlan_bitmap *vlans, __u32 vid, bool member)
{
	vlans->word[vid / 64] &= ~(1ULL << (vid % 64));
	vlans->word[vid / 64] |= (__u64)member << (vid % 64);
}

/* The lowest member that is at least @from, or VID_COUNT. */
SHARED_INLINE __u32 vlans_next(const struct vlan_bitmap *vlans, __u32 from)
{
	for (; from < VID_COUNT; from = (from / 64 + 1) * 64) {
		__u64 rest = vlans->word[from / 64] >> (from % 64);

		if (rest)
			return from + __builtin_ctzll(rest);
	}
	return VID_COUNT;
}

SHARED_INLINE bool vlans_empty(const struct vlan_bitmap *vlans)
{
	return vlans_next(vlans, 0) == VID_COUNT;
}

SHARED_INLINE __u32 vlans_count(const struct vlan_bitmap *vlans)
{
	__u32 count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(vlans->word); i++)
		count += __builtin_popcountll(vlans->word[i]);
	return count;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare */
#define for_each_vid(vid, vlans) \
	for (__u32 vid = vlans_next(vlans, 0); vid < VID_COUNT; vid = vlans_next(vlans, vid + 1))
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
