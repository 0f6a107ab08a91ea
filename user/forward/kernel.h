/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Working beside the kernel's snooping: when frames may be sent round its table, what that table
 * is lent, and which way our own messages go.
 */
#ifndef FORWARD_KERNEL_H
#define FORWARD_KERNEL_H

#include "forward/lanes.h"
#include "mld/view.h"

/* Why no frame may be given the broadcast address, or NULL. The kernel's pruning then stands. */
const char *forward_why_no_broadcasts(const struct bridge_facts *bridge);

/* enum dp_bridge_flags. Until it is @hooked, some port could not give a frame its address back. */
uint16_t forward_bridge_flags(const struct bridge_facts *facts, const struct forward_bridge *bridge,
			      bool hooked, bool kernel_may_prune);

/* Whether our own messages must cross the bridge, so that its firewall sees them. */
bool forward_sends_through_bridge(const struct bridge_facts *bridge);

/* Why we send no Query in a VLAN, whatever `querier` says; or NULL. */
const char *forward_why_no_queries(const struct bridge_facts *bridge, uint16_t vid);

/* Why the kernel must not be told of a querier in order to make it prune; or NULL. */
const char *forward_why_no_querier_for_kernel(const struct forward_bridge *bridge,
					      const struct link_snooper *snooper,
					      const struct mld_vlan_view *vlan);

/* Whether some port's listeners are served only while the kernel prunes. */
bool forward_needs_kernel(const struct forward_bridge *bridge, const struct forward_vlan *vlan);

struct loan_facts {
	struct in6_addr group;
	bool registered;
	struct port_bitmap members; /* of any source */
	struct port_bitmap theirs;  /* that have an entry of the operator's */
	bool their_sources;	    /* and some entry of those names a source */
	struct port_bitmap held;    /* that have an entry of ours */
	bool delicate; /* replacing a learned entry makes the kernel drop a source for a tick */
};

struct loan_plan {
	struct port_bitmap entries; /* the ports that need an entry of ours */
	struct port_bitmap served;  /* those that get their due from the kernel without one */
	struct port_bitmap unsure;  /* those that an entry may not reach after all */
};

/* What makes the kernel's table as good as ours for a group, or a superset of it. */
void forward_loan(const struct forward_bridge *bridge, const struct forward_vlan *vlan,
		  const struct loan_facts *facts, struct loan_plan *plan);

#endif
