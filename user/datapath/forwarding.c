// SPDX-License-Identifier: GPL-2.0-or-later
/* Who gets a group (RFC 4541 section 2.1.2), and by which lane. */
#include "datapath/forwarding.h"

#include <string.h>

/* Where the bridge lane overtakes the TC lane; docs/performance.md has the figures. */
#define HANDOVER_MIN_PORTS 16
#define HANDOVER_PERCENT 66

static void add_if(struct port_bitmap *ports, bool condition, const struct port_bitmap *more)
{
	if (condition)
		ports_unite(ports, more);
}

void forwarding_deliver(const struct forwarding_bridge *bridge, const struct forwarding_vlan *vlan,
			const struct audience *audience, struct delivery *delivery)
{
	struct port_bitmap *because = delivery->because;

	memset(delivery, 0, sizeof(*delivery));
	because[TO_LISTENER] = audience->listeners;
	because[TO_ROUTER] = vlan->learned.routers;
	because[TO_WANTS_ALL] = bridge->with[TRAIT_WANTS_ALL];
	because[TO_FLOODED] = vlan->learned.flooded;
	add_if(&because[TO_LINK_FLOODED], audience->link_scope, &vlan->learned.link_flooded);
	add_if(&because[TO_WANTS_UNREGISTERED], !audience->registered,
	       &bridge->with[TRAIT_WANTS_UNREGISTERED]);

	for (int reason = TO_FLOODED; reason < TO_COUNT; reason++)
		ports_subtract(&because[reason], &bridge->with[TRAIT_NO_FLOOD]);
	for (int reason = 0; reason < TO_COUNT; reason++)
		ports_unite(&delivery->ports, &because[reason]);
	ports_intersect(&delivery->ports, &vlan->rules.members);
	/* A promiscuous bridge device gets even the VLANs that it is not in. */
	ports_unite(&delivery->ports, &because[TO_WANTS_ALL]);
}

/*
 * An MLDv1 host that hears another's Report keeps silent, and its port is never learned. So those
 * go only to ports that get every group anyway, whatever flood_reports says.
 */
void forwarding_report_ports(const struct forwarding_bridge *bridge,
			     const struct forwarding_vlan *vlan, enum dp_vlan_set kind,
			     struct port_bitmap *ports)
{
	*ports = vlan->learned.routers;
	ports_unite(ports, &bridge->with[TRAIT_DEAF]);
	add_if(ports, kind == DP_TO_REPORT_V2, &vlan->learned.v2_routers);
	add_if(ports, kind == DP_TO_DONE, &vlan->learned.v1_routers);
	add_if(ports, kind != DP_TO_ROUTERS && vlan->rules.flood_reports, &vlan->rules.members);
	ports_intersect(ports, &vlan->rules.members);
	ports_unite(ports, &bridge->with[TRAIT_WANTS_ALL]);
}

union dp_plan forwarding_list(const struct port_bitmap *ports)
{
	union dp_plan plan = { .first = DP_NO_PORT, .second = DP_NO_PORT };

	for_each_port(port, ports) {
		if (plan.first == DP_NO_PORT) {
			plan.first = port;
		} else if (plan.second == DP_NO_PORT) {
			plan.second = port;
		} else {
			plan.flags = DP_SET_MANY;
			break;
		}
	}
	return plan;
}

/* A listener has passed its port's policy. For any other port it takes a check per frame. */
static bool needs_policy_check(const struct forwarding_bridge *bridge,
			       const struct delivery *delivery)
{
	struct port_bitmap unchecked = delivery->ports;

	ports_subtract(&unchecked, &delivery->because[TO_LISTENER]);
	return ports_overlap(&unchecked, &bridge->with[TRAIT_POLICY]);
}

/*
 * The TC lane copies the packet's head for each port, and the bridge does not. That costs about as
 * much as flooding to a port and pruning there, so the bridge wins once most ports listen. It
 * would miss a port that it does not flood to, though.
 */
static bool bridge_is_quicker(const struct forwarding_bridge *bridge,
			      const struct forwarding_vlan *vlan, const struct port_bitmap *ports)
{
	uint32_t count = ports_count(ports);

	return count >= HANDOVER_MIN_PORTS &&
	       count * 100 >= ports_count(&vlan->rules.members) * HANDOVER_PERCENT &&
	       !ports_overlap(ports, &bridge->with[TRAIT_NO_FLOOD]);
}

union dp_plan forwarding_plan(const struct forwarding_bridge *bridge,
			      const struct forwarding_vlan *vlan, const struct delivery *delivery)
{
	const struct port_bitmap *ports = &delivery->ports;
	union dp_plan plan = forwarding_list(ports);

	if (ports_overlap(ports, &bridge->with[TRAIT_NO_TC]) ||
	    bridge_is_quicker(bridge, vlan, ports))
		plan.flags |= DP_SET_NO_TC;
	if (ports_overlap(ports, &bridge->with[TRAIT_NO_XDP]) ||
	    ports_empty(&bridge->with[TRAIT_XDP_SOURCE]) || needs_policy_check(bridge, delivery))
		plan.flags |= DP_SET_NO_XDP;
	if (ports_overlap(ports, &bridge->with[TRAIT_ISOLATED]))
		plan.flags |= DP_SET_ISOLATED;
	return plan;
}

uint32_t forwarding_mtu(const struct forwarding_bridge *bridge, const struct port_bitmap *ports)
{
	uint32_t smallest = UINT32_MAX;

	for_each_port(port, ports)
		if (bridge->mtu[port] < smallest)
			smallest = bridge->mtu[port];
	return smallest;
}
