/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which lane a data frame takes, given its arrival port and its port set. The BPF programs and
 * `mldtool explain` compile these same functions.
 */
#ifndef MLDSNOOP_LANE_RULE_H
#define MLDSNOOP_LANE_RULE_H

#include "maps.h"

#define DP_MANY_PORTS 0xfffe

/* The one port to send to, DP_NO_PORT or DP_MANY_PORTS. */
SHARED_INLINE __u16 plan_target(union dp_plan plan, __u16 arrival, __u16 arrival_flags)
{
	bool hairpin = arrival_flags & DP_PORT_HAIRPIN;

	if (plan.flags & DP_SET_MANY)
		return DP_MANY_PORTS;
	if (plan.first == arrival && !hairpin)
		return plan.second;
	if (plan.second == DP_NO_PORT || (plan.second == arrival && !hairpin))
		return plan.first;
	return DP_MANY_PORTS;
}

/* A devmap broadcast goes to all its ports but the arrival port, and knows no other exception. */
SHARED_INLINE bool plan_allows_xdp(union dp_plan plan, __u16 target, __u16 arrival_flags)
{
	if (!(arrival_flags & DP_PORT_XDP) || (plan.flags & DP_SET_NO_XDP))
		return false;
	if ((arrival_flags & DP_PORT_ISOLATED) && (plan.flags & DP_SET_ISOLATED))
		return false;
	return target != DP_MANY_PORTS || (plan.devmap && !(arrival_flags & DP_PORT_HAIRPIN));
}

SHARED_INLINE bool plan_allows_tc(union dp_plan plan)
{
	return !(plan.flags & DP_SET_NO_TC);
}

SHARED_INLINE bool port_allows_direct(__u16 flags, bool tagged)
{
	return (flags & DP_PORT_DIRECT) && !(tagged && (flags & DP_PORT_VLAN_DEVICES));
}

#endif
