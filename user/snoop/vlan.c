// SPDX-License-Identifier: GPL-2.0-or-later
/* A bridge's VLANs: which have state, and the way from the core's outputs to the maps. */
#include <arpa/inet.h>

#include "snoop/internal.h"

static void on_send(void *context, uint16_t vid, const struct port_bitmap *ports,
		    const uint8_t *packet, size_t length)
{
	send_later(context, vid, ports, NULL, packet, length);
}

static void log_event(const struct snoop_bridge *bridge, const struct mld_event *event)
{
	char address[INET6_ADDRSTRLEN];

	inet_ntop(AF_INET6, &event->address, address, sizeof(address));
	if (address_is_unspecified(&event->address))
		log_limited(LOG_LEVEL_INFO, "%s vid %u: no querier: %s", bridge->name, event->vid,
			    event->reason);
	else if (event->type == MLD_EVENT_QUERIER)
		log_limited(LOG_LEVEL_INFO, "%s vid %u: querier %s: %s", bridge->name, event->vid,
			    address, event->reason);
	else
		log_limited(LOG_LEVEL_WARNING, "%s vid %u: %s: %s", bridge->name, event->vid,
			    address, event->reason);
}

static bool elects_us(const struct mld_event *event)
{
	return event->type == MLD_EVENT_QUERIER && event->port < 0 &&
	       !address_is_unspecified(&event->address);
}

static void on_event(void *context, const struct mld_event *from_core)
{
	const struct snoop_bridge *bridge = context;
	const struct snoop *snoop = bridge->snoop;
	struct mld_event event = *from_core;

	if (elects_us(&event) && !bridge->in_charge)
		event.reason = "this switch would be, but sends nothing while observing";
	if (event.type == MLD_EVENT_QUERIER || event.type == MLD_EVENT_VERSION_MISMATCH)
		log_event(bridge, &event);
	if (snoop->listener)
		snoop->listener(snoop->listener_context, bridge, &event);
}

static struct datapath_vlan *table_of(const struct snoop_bridge *bridge, uint16_t vid)
{
	return bridge->vlans[vid];
}

static void on_set_vlan(void *context, uint16_t vid, const struct mld_vlan_ports *ports)
{
	datapath_vlan_set_learned(table_of(context, vid), ports);
}

static void on_set_route(void *context, const struct mld_route *route)
{
	datapath_set_route(table_of(context, route->vid), route);
}

static void on_remove_route(void *context, const struct mld_route *route)
{
	datapath_remove_route(table_of(context, route->vid), route);
}

const struct mld_outputs snoop_core_outputs = {
	.send = on_send,
	.event = on_event,
	.set_vlan = on_set_vlan,
	.set_route = on_set_route,
	.remove_route = on_remove_route,
};

void vlan_settings(const struct snoop_bridge *bridge, uint16_t vid,
		   struct bridge_settings *settings)
{
	config_vlan_settings(bridge->config, vid, settings);
	if (is_attached(bridge) && address_is_unspecified(&settings->mld.querier_source))
		settings->mld.querier_source = mld_default_source(bridge->mac);
}

static int configure(struct snoop_bridge *bridge, uint16_t vid)
{
	struct bridge_settings settings;
	struct forwarding_rules *rules;

	vlan_settings(bridge, vid, &settings);
	if (mld_vlan_configure(bridge->mld, vid, &settings.mld))
		return -1;
	rules = datapath_vlan_edit(bridge->vlans[vid]);
	rules->link_scope = settings.link_scope;
	rules->flood_reports = settings.flood_reports;
	rules->require_router_alert = settings.require_router_alert;
	rules->proxy = settings.mld.proxy;
	return 0;
}

static void place_port(const struct snoop_port *port, uint16_t vid)
{
	struct datapath_vlan *vlan = port->bridge->vlans[vid];
	const struct forwarding_rules *now = &datapath_vlan_forwarding(vlan)->rules;
	bool member = vlans_has(&port->forwarding, vid);
	bool untagged = vlans_has(&port->untagged, vid);

	if (member != ports_has(&now->members, port->number))
		ports_assign(&datapath_vlan_edit(vlan)->members, port->number, member);
	if (untagged != ports_has(&now->untagged, port->number))
		ports_assign(&datapath_vlan_edit(vlan)->untagged, port->number, untagged);
}

void vlans_follow_port(const struct snoop_port *port)
{
	for_each_vid(vid, &port->bridge->started)
		place_port(port, vid);
}

static void note_failure(struct snoop_bridge *bridge, uint16_t vid)
{
	bridge->failed = true;
	bridge->snoop->counters[SNOOP_ALLOCATION_FAILURES]++;
	log_limited(LOG_LEVEL_WARNING, "%s: no room to set up VLAN %u; trying again", bridge->name,
		    vid);
}

static void stop(struct snoop_bridge *bridge, uint16_t vid)
{
	datapath_vlan_halt(bridge->vlans[vid]);
	mld_vlan_stop(bridge->mld, vid);
	datapath_vlan_free(bridge->vlans[vid]);
	bridge->vlans[vid] = NULL;
	vlans_assign(&bridge->started, vid, false);
}

bool vlan_start(struct snoop_bridge *bridge, uint16_t vid)
{
	if (bridge->vlans[vid] || bridge->starting)
		return !bridge->starting;
	bridge->vlans[vid] = datapath_vlan_new(bridge->table, vid);
	if (bridge->vlans[vid] && configure(bridge, vid)) {
		datapath_vlan_free(bridge->vlans[vid]);
		bridge->vlans[vid] = NULL;
	}
	if (!bridge->vlans[vid]) {
		note_failure(bridge, vid);
		return false;
	}
	vlans_assign(&bridge->started, vid, true);
	for_each_port(number, &bridge->present)
		place_port(bridge->ports[number], vid);
	bridge->statics_stale = true;
	bridge_mark(bridge);
	return true;
}

/*
 * Which VLANs some port carries, and which are some port's own. A trunk may carry all 4094, so
 * the others get state only when IPv6 multicast is seen in them.
 */
static void survey(const struct snoop_bridge *bridge, struct vlan_bitmap *carried,
		   struct vlan_bitmap *native)
{
	if (!bridge->shape.vlan_filtering) {
		vlans_assign(carried, 0, true);
		vlans_assign(native, 0, true);
		return;
	}
	for_each_port(number, &bridge->present) {
		const struct snoop_port *port = bridge->ports[number];

		if (port_has_left(port))
			continue;
		for (size_t i = 0; i < ARRAY_SIZE(carried->word); i++) {
			carried->word[i] |= port->dev->port.member.word[i];
			native->word[i] |= port->dev->port.untagged.word[i];
		}
		if (port->dev->port.pvid)
			vlans_assign(native, port->dev->port.pvid, true);
	}
}

void vlans_sync(struct snoop_bridge *bridge)
{
	struct vlan_bitmap carried = {}, native = {};
	bool stale = bridge->vlans_stale;

	bridge->vlans_stale = false;
	survey(bridge, &carried, &native);
	for_each_vid(vid, &bridge->started) {
		if (!vlans_has(&carried, vid)) {
			stop(bridge, vid);
		} else if (stale && configure(bridge, vid)) {
			note_failure(bridge, vid);
			bridge->vlans_stale = true;
		}
	}
	for_each_vid(vid, &carried)
		if (vlans_has(&native, vid) || config_has_vlan_settings(bridge->config, vid))
			vlan_start(bridge, vid);
}

void vlans_repair(struct snoop_bridge *bridge)
{
	for_each_vid(vid, &bridge->started) {
		if (!datapath_vlan_needs_repair(bridge->vlans[vid]))
			continue;
		datapath_vlan_begin_repair(bridge->vlans[vid]);
		mld_vlan_republish(bridge->mld, vid);
		mld_publish(bridge->snoop->core);
		datapath_vlan_end_repair(bridge->vlans[vid]);
	}
}

void vlans_stop(struct snoop_bridge *bridge)
{
	if (vlans_next(&bridge->started, 0) == VID_COUNT)
		return;
	settle(bridge->snoop);
	for_each_vid(vid, &bridge->started)
		datapath_vlan_halt(bridge->vlans[vid]);
	/* A frame that set out by a direct lane needs its VLAN and its ports until it has left. */
	datapath_wait(bridge->snoop->datapath);
	for_each_vid(vid, &bridge->started)
		stop(bridge, vid);
}
