/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The first half of the forwarding decision: what a group's address settles before the table is
 * asked. The BPF programs and `mldtool explain` compile this same function.
 */
#ifndef MLDSNOOP_GROUP_RULE_H
#define MLDSNOOP_GROUP_RULE_H

#include "address.h"

enum link_scope {
	LINK_SCOPE_SAFE,
	LINK_SCOPE_FLOOD,
	LINK_SCOPE_STRICT,
};

enum group_rule {
	RULE_BAD_SCOPE, /* to no port */
	RULE_ALL_NODES, /* to every port, as are the next two */
	RULE_NOT_PRUNING,
	RULE_LINK_SCOPE,
	RULE_TABLE_OR_FLOOD, /* by the table; to every port if nobody has reported the group */
	RULE_TABLE,
};

/*
 * ff02::/120 and ff02::1:0/120, the like of IPv4's 224.0.0.0/24: mDNS, DHCPv6, LLMNR, SSDP, VRRP
 * and the routing protocols. Sleeping phones and small stacks listen to them without reporting.
 */
SHARED_INLINE bool group_has_silent_listeners(const struct in6_addr *group)
{
	return address_word(group, 0) == 0xff020000 &&
	       !(address_word(group, 1) | address_word(group, 2) |
		 (address_word(group, 3) & ~0x100ffU));
}

SHARED_INLINE enum group_rule group_rule(const struct in6_addr *group, bool pruning,
					 enum link_scope link_scope)
{
	__u32 scope = group_scope(group);

	if (scope < SCOPE_LINK)
		return RULE_BAD_SCOPE;
	if (link_group_id(group) == GROUP_ALL_NODES)
		return RULE_ALL_NODES;
	if (!pruning)
		return RULE_NOT_PRUNING;
	if (scope > SCOPE_LINK || link_scope == LINK_SCOPE_STRICT)
		return RULE_TABLE;
	if (link_scope == LINK_SCOPE_FLOOD || group_has_silent_listeners(group))
		return RULE_LINK_SCOPE;
	return RULE_TABLE_OR_FLOOD;
}

#endif
