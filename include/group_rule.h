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

/* Sleeping phones, ND proxies and small stacks listen to these without reporting them. */
SHARED_INLINE bool group_has_silent_listeners(__u32 id)
{
	return id == GROUP_ALL_ROUTERS || id == GROUP_DHCPV6 || id == GROUP_MDNS ||
	       id == GROUP_LLMNR || id == GROUP_SSDP;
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
	if (link_scope == LINK_SCOPE_FLOOD || group_has_silent_listeners(link_group_id(group)))
		return RULE_LINK_SCOPE;
	return RULE_TABLE_OR_FLOOD;
}

#endif
