/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The second half of the forwarding decision: from a group's listeners to the ports that get it
 * and the lanes that can reach them. Pure functions, which fill the maps and answer `explain`.
 */
#ifndef DATAPATH_FORWARDING_H
#define DATAPATH_FORWARDING_H

#include "group_rule.h"
#include "maps.h"
#include "mld/mld.h"

enum port_trait {
	TRAIT_WANTS_UNREGISTERED,
	TRAIT_WANTS_ALL, /* a promiscuous or all-multicast host */
	TRAIT_DEAF,	 /* we cannot hear it, so it may lead to a router */
	TRAIT_NO_FLOOD,	 /* the bridge does not flood to it */
	TRAIT_ISOLATED,
	TRAIT_POLICY,
	TRAIT_NO_TC,  /* the TC lane cannot deliver to it as the bridge would */
	TRAIT_NO_XDP, /* nor can the XDP lane */
	TRAIT_XDP_SOURCE,
	TRAIT_COUNT,
};

struct forwarding_bridge {
	struct port_bitmap with[TRAIT_COUNT];
	uint32_t mtu[PORT_COUNT];
};

/* What the kernel and the operator say of a VLAN. */
struct forwarding_rules {
	struct port_bitmap members; /* forwarding in it */
	struct port_bitmap untagged;
	enum link_scope link_scope;
	bool flood_reports;
	bool require_router_alert;
	bool proxy;
};

struct forwarding_vlan {
	struct forwarding_rules rules;
	struct mld_vlan_ports learned;
};

/* All that matters of a group. Groups with the same audience share a port set. */
struct audience {
	bool registered;
	bool link_scope;
	struct port_bitmap listeners;
};

/* Why a port gets a group, the most telling reason first. */
enum delivery_reason {
	TO_LISTENER,
	TO_ROUTER,
	TO_WANTS_ALL,
	TO_FLOODED,
	TO_LINK_FLOODED,
	TO_WANTS_UNREGISTERED,
	TO_COUNT,
};

struct delivery {
	struct port_bitmap because[TO_COUNT];
	struct port_bitmap ports; /* those of them that the bridge would send to */
};

void forwarding_deliver(const struct forwarding_bridge *bridge, const struct forwarding_vlan *vlan,
			const struct audience *audience, struct delivery *delivery);

/* The ports that get one kind of Report. */
void forwarding_report_ports(const struct forwarding_bridge *bridge,
			     const struct forwarding_vlan *vlan, enum dp_vlan_set kind,
			     struct port_bitmap *ports);

/* A plan that names the ports and restricts no lane. */
union dp_plan forwarding_list(const struct port_bitmap *ports);

/* The plan for a delivery, but for its devmap. */
union dp_plan forwarding_plan(const struct forwarding_bridge *bridge,
			      const struct forwarding_vlan *vlan, const struct delivery *delivery);

uint32_t forwarding_mtu(const struct forwarding_bridge *bridge, const struct port_bitmap *ports);

#endif
