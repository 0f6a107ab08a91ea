// SPDX-License-Identifier: GPL-2.0-or-later
/* A VLAN in the maps: whether it prunes, who is in it, and the port sets that are its own. */
#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "datapath/internal.h"

bool datapath_vlan_pruning(const struct datapath_vlan *vlan)
{
	return vlan->forwarding.learned.pruning && !vlan->halted && !vlan->incomplete;
}

static void store_flags(const struct datapath_vlan *vlan)
{
	const struct forwarding_rules *rules = &vlan->forwarding.rules;

	publish(vlan->shared->flags,
		(datapath_vlan_pruning(vlan) ? DP_VLAN_PRUNING : 0) |
			(rules->proxy && !vlan->halted ? DP_VLAN_PROXY : 0) |
			(rules->require_router_alert ? DP_VLAN_REQUIRE_ALERT : 0));
}

static void store_bitmap(struct port_bitmap *shared, const struct port_bitmap *ports)
{
	for (int i = 0; i < PORT_WORDS; i++)
		publish(shared->word[i], ports->word[i]);
}

static uint32_t get_own_set(struct datapath_vlan *vlan, enum dp_vlan_set kind)
{
	struct port_bitmap ports;

	if (kind == DP_TO_UNREGISTERED)
		return sets_get(vlan, &(struct audience){ .link_scope = false });
	if (kind == DP_TO_LINK_UNREGISTERED)
		return vlan->forwarding.rules.link_scope == LINK_SCOPE_STRICT ?
			       sets_get(vlan, &(struct audience){ .link_scope = true }) :
			       DP_SET_FLOOD;
	forwarding_report_ports(&vlan->bridge->forwarding, &vlan->forwarding, kind, &ports);
	return sets_get_exact(vlan, &ports);
}

static void replace_own_set(struct datapath_vlan *vlan, enum dp_vlan_set kind, uint32_t set)
{
	uint32_t old = vlan->shared->set[kind];

	publish(vlan->shared->set[kind], set);
	sets_put(vlan->bridge->datapath, old);
}

static void hint_pvid(const struct datapath_vlan *vlan)
{
	for_each_port(number, &vlan->forwarding.rules.members) {
		struct dp_port *port = shared_port(vlan->bridge, number);

		if (port->pvid == vlan->shared->key.vid)
			publish(port->pvid_slot, vlan->slot);
	}
}

/* Flooding begins before the sets change and ends after. A new member is pruned last of all. */
void vlan_commit(struct datapath_vlan *vlan)
{
	const struct forwarding_rules *rules = &vlan->forwarding.rules;

	datapath_flush_routes(vlan->bridge->datapath);
	if (!datapath_vlan_pruning(vlan))
		store_flags(vlan);
	store_bitmap(&vlan->shared->untagged, &rules->untagged);
	sets_rewrite(vlan);
	for (enum dp_vlan_set kind = 0; kind < DP_VLAN_SETS; kind++)
		replace_own_set(vlan, kind, get_own_set(vlan, kind));
	store_bitmap(&vlan->shared->members, &rules->members);
	publish(vlan->shared->link_scope, rules->link_scope);
	store_flags(vlan);
	hint_pvid(vlan);
	vlan->changed = false;
}

struct datapath_vlan *datapath_vlan_new(struct datapath_bridge *bridge, uint16_t vid)
{
	struct dp_vlan_key key = { .bridge_ifindex = bridge->shared->ifindex, .vid = vid };
	struct datapath *datapath = bridge->datapath;
	struct datapath_vlan *vlan = calloc(1, sizeof(*vlan));

	if (!vlan)
		return NULL;
	vlan->bridge = bridge;
	vlan->slot = slots_take(&datapath->vlans);
	if (vlan->slot) {
		vlan->shared = slots_at(&datapath->vlans, vlan->slot);
		*vlan->shared = (struct dp_vlan){ .key = key };
		if (!bpf_map_update_elem(datapath->fd.vlan_slots, &key, &vlan->slot, BPF_ANY)) {
			LIST_INSERT_HEAD(&bridge->vlans, vlan, entry);
			return vlan;
		}
		slots_release(&datapath->vlans, vlan->slot);
	}
	datapath->failures++;
	free(vlan);
	return NULL;
}

void datapath_vlan_halt(struct datapath_vlan *vlan)
{
	vlan->halted = true;
	store_flags(vlan);
}

void datapath_vlan_free(struct datapath_vlan *vlan)
{
	struct datapath *datapath = vlan->bridge->datapath;
	bool unreachable;

	datapath_flush_routes(datapath);
	datapath_vlan_halt(vlan);
	routes_remove_dead(vlan, true);
	for (enum dp_vlan_set kind = 0; kind < DP_VLAN_SETS; kind++)
		replace_own_set(vlan, kind, DP_SET_FLOOD);
	unreachable = !bpf_map_delete_elem(datapath->fd.vlan_slots, &vlan->shared->key);
	/* No port's hint matches it now. */
	publish(vlan->shared->key.bridge_ifindex, 0);
	if (unreachable)
		slots_release(&datapath->vlans, vlan->slot);
	LIST_REMOVE(vlan, entry);
	free(vlan);
}

struct forwarding_rules *datapath_vlan_edit(struct datapath_vlan *vlan)
{
	vlan->changed = true;
	return &vlan->forwarding.rules;
}

void datapath_vlan_set_learned(struct datapath_vlan *vlan, const struct mld_vlan_ports *learned)
{
	vlan->forwarding.learned = *learned;
	vlan_commit(vlan);
}

const struct forwarding_vlan *datapath_vlan_forwarding(const struct datapath_vlan *vlan)
{
	return &vlan->forwarding;
}

void vlan_note_failure(struct datapath_vlan *vlan, const char *what)
{
	if (!vlan->needs_repair)
		log_limited(LOG_LEVEL_WARNING, "cannot %s: %s; flooding and trying again", what,
			    strerror(errno));
	vlan->needs_repair = true;
	vlan->bridge->datapath->failures++;
}

void vlan_lose_route(struct datapath_vlan *vlan)
{
	vlan->incomplete = true;
	vlan->lost_route = true;
	store_flags(vlan);
	vlan_note_failure(vlan, "store a route");
}

bool datapath_vlan_needs_repair(const struct datapath_vlan *vlan)
{
	return vlan->needs_repair;
}

void datapath_vlan_begin_repair(struct datapath_vlan *vlan)
{
	vlan->lost_route = false;
	vlan->needs_repair = false;
	routes_remove_dead(vlan, false);
}

void datapath_vlan_end_repair(struct datapath_vlan *vlan)
{
	datapath_flush_routes(vlan->bridge->datapath);
	vlan->incomplete = vlan->lost_route;
	vlan_commit(vlan);
}
