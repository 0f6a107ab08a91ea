/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the program at a frame's arrival tells those at its departures. The bridge wipes the
 * skb's control block and may remove the tag, but tc_index survives: 4 bits of kind, 12 of VLAN.
 * It survives a veth too, so arrival always overwrites it and departure clears it.
 */
#ifndef BPF_STAMP_H
#define BPF_STAMP_H

#define STAMP_KIND_MASK 0xf000

/* No bridge has this VLAN, so only allow and deny prune what is stamped with it. */
#define STAMP_NO_VLAN 0xfff

/* High values, as a classic filter that overwrites the stamp leaves a class's minor number. */
enum stamp {
	STAMP_UNPLACED = 0xa000, /* its VLAN was not yet known on arrival */
	STAMP_DATA = 0xb000,
	STAMP_REPORT = 0xc000,
	STAMP_QUERY = 0xd000,
	STAMP_DROP = 0xe000, /* counted as dropped, where it could not be dropped at once */
	STAMP_PASS = 0xf000, /* a direct lane's copy, or a frame that is not to be pruned */
};

#endif
