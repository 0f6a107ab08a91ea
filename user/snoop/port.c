// SPDX-License-Identifier: GPL-2.0-or-later
/* A port: from what the kernel and the operator say of it, to the core and the maps. */
#include <linux/if_bridge.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "snoop/internal.h"

static int compare_ifindex(const void *a, const void *b)
{
	return *(const int *)a - *(const int *)b;
}

struct snoop_port *port_find(const struct snoop *snoop, int ifindex)
{
	struct snoop_port *const *found = tfind(&ifindex, &snoop->port_tree, compare_ifindex);

	return found ? *found : NULL;
}

static int enrol(struct snoop_port *port)
{
	struct snoop_bridge *bridge = port->bridge;

	if (!tsearch(port, &bridge->snoop->port_tree, compare_ifindex))
		return -1;
	if (datapath_port_add(bridge->table, port->number, port->ifindex)) {
		tdelete(port, &bridge->snoop->port_tree, compare_ifindex);
		return -1;
	}
	bridge->ports[port->number] = port;
	ports_add(&bridge->present, port->number);
	return 0;
}

static bool try_add(struct snoop_bridge *bridge, const struct link_dev *dev)
{
	struct snoop_port *port;

	/* Its number, or the port itself, has yet to be let go of elsewhere. */
	if (bridge->ports[dev->port.number] || port_find(bridge->snoop, dev->ifindex))
		return false;
	port = malloc(sizeof(*port));
	if (port) {
		*port = (struct snoop_port){
			.ifindex = dev->ifindex,
			.number = dev->port.number,
			.bridge = bridge,
			.dev = dev,
			.moved_to_netnsid = -1,
			.changed = true,
		};
		if (!enrol(port))
			return true;
	}
	bridge->snoop->counters[SNOOP_ALLOCATION_FAILURES]++;
	log_limited(LOG_LEVEL_WARNING, "%s: no room for port %s: %m; flooding and trying again",
		    bridge->name, dev->name);
	free(port);
	return false;
}

bool port_add(struct snoop_bridge *bridge, const struct link_dev *dev)
{
	const struct snoop_port *known = bridge->ports[dev->port.number];

	return (known && known->dev == dev) || try_add(bridge, dev);
}

bool port_has_left(const struct snoop_port *port)
{
	const struct link_dev *dev = port->dev;

	if (!dev || port->number == HOST_PORT)
		return !dev;
	return dev->bridge_ifindex != port->bridge->ifindex || dev->port.number != port->number;
}

bool port_is_forwarding(const struct snoop_port *port)
{
	return !port_has_left(port) && port->dev->port.state == BR_STATE_FORWARDING;
}

/* With mcast_flood off, though, the bridge still floods the host's own frames to it. */
bool port_refuses_floods(const struct snoop_port *port)
{
	const struct link_port *kernel = &port->dev->port;

	return port->number != HOST_PORT && (!kernel->mcast_flood || kernel->proxy_arp);
}

static void follow_settings(struct snoop_port *port)
{
	if (strcmp(port->name, port->dev->name) != 0) {
		memcpy(port->name, port->dev->name, sizeof(port->name));
		port->settings_stale = true;
		port->bridge->statics_stale = true;
	}
	if (port->settings_stale) {
		enum hook_choice hook = port->settings.hook;

		config_port_settings(port->bridge->config, port->name, &port->settings);
		port->xdp_refusal.in_force &= hook == port->settings.hook;
	}
	port->settings_stale = false;
}

static void set_vlans(struct snoop_port *port, const struct vlan_bitmap *forwarding,
		      const struct vlan_bitmap *untagged)
{
	if (!memcmp(&port->forwarding, forwarding, sizeof(*forwarding)) &&
	    !memcmp(&port->untagged, untagged, sizeof(*untagged)))
		return;
	port->forwarding = *forwarding;
	port->untagged = *untagged;
	port->bridge->statics_stale = true;
	vlans_follow_port(port);
}

static void follow_vlans(struct snoop_port *port)
{
	const struct link_port *kernel = &port->dev->port;
	struct vlan_bitmap forwarding = {}, untagged = {};

	if (port->bridge->shape.vlan_filtering) {
		untagged = kernel->untagged;
		for (size_t i = 0; port_is_forwarding(port) && i < ARRAY_SIZE(forwarding.word); i++)
			forwarding.word[i] = kernel->member.word[i] & ~kernel->blocked.word[i];
	} else {
		vlans_assign(&untagged, 0, true);
		vlans_assign(&forwarding, 0, port_is_forwarding(port));
	}
	set_vlans(port, &forwarding, &untagged);
}

/* A router port in one VLAN is taken for one in all, which at worst delivers too much. */
static bool kernel_calls_it_router(const struct snoop_port *port)
{
	const struct link_port *kernel = &port->dev->port;

	if (port->bridge->handing_back)
		return false;
	return kernel->mcast_router == MDB_RTR_TYPE_PERM ||
	       (port->bridge->dev->bridge.vlan_snooping &&
		vlans_next(&kernel->router, 0) < VID_COUNT);
}

static bool is_tunnel(const struct snoop_port *port)
{
	return port->dev->port.vlan_tunnel && port->bridge->shape.vlan_filtering;
}

static bool is_deaf(const struct snoop_port *port)
{
	return !hooks_can_hear(port) || is_tunnel(port);
}

static int tell_core(const struct snoop_port *port)
{
	struct mld_port_state state = { .deaf = is_deaf(port), .settings = port->settings.mld };

	if (state.settings.router == MLD_ROUTER_AUTO && kernel_calls_it_router(port))
		state.settings.router = MLD_ROUTER_ON;
	/* First out of every VLAN: whatever was behind it may have changed. */
	if (port->flapped && mld_port_configure(port->bridge->mld, port->number, &state))
		return -1;
	state.vlans = port->forwarding;
	return mld_port_configure(port->bridge->mld, port->number, &state);
}

static uint16_t flags_of(const struct snoop_port *port)
{
	const struct link_dev *dev = port->dev;

	return (port->in.lane != LANE_BRIDGE ? DP_PORT_DIRECT : 0) |
	       (port->in.lane == LANE_XDP ? DP_PORT_XDP : 0) |
	       (dev->port.hairpin ? DP_PORT_HAIRPIN : 0) |
	       (dev->port.isolated ? DP_PORT_ISOLATED : 0) |
	       (dev->port.learning ? DP_PORT_LEARNING : 0) |
	       (port->settings.mld.guard ? DP_PORT_GUARD : 0) |
	       (dev->has_vlan_devices ? DP_PORT_VLAN_DEVICES : 0) |
	       (is_tunnel(port) ? DP_PORT_TUNNEL : 0) |
	       (dev->kind != LINK_HARDWARE ? DP_PORT_SOFTWARE : 0);
}

static uint32_t traits_of(const struct snoop_port *port)
{
	const struct link_dev *dev = port->dev;
	bool host = port->number == HOST_PORT;

	return port->settings.flood_unregistered << TRAIT_WANTS_UNREGISTERED |
	       (host && dev->wants_all_multicast) << TRAIT_WANTS_ALL | is_deaf(port) << TRAIT_DEAF |
	       (port_refuses_floods(port) && port->out.lane != LANE_BRIDGE) << TRAIT_NO_FLOOD |
	       dev->port.isolated << TRAIT_ISOLATED |
	       (port->out.lane == LANE_BRIDGE) << TRAIT_NO_TC |
	       (port->out.lane != LANE_XDP) << TRAIT_NO_XDP |
	       (port->in.lane == LANE_XDP) << TRAIT_XDP_SOURCE;
}

static uint16_t sole_vid(const struct vlan_bitmap *vlans)
{
	uint32_t first = vlans_next(vlans, 0);

	return first < VID_COUNT && vlans_next(vlans, first + 1) == VID_COUNT ? first : 0;
}

static int tell_datapath(const struct snoop_port *port, bool core_knows)
{
	const struct snoop_bridge *bridge = port->bridge;
	const struct port_bitmap *wants_all =
		&datapath_bridge_forwarding(bridge->table)->with[TRAIT_WANTS_ALL];
	struct datapath_port state = {
		.flags = flags_of(port),
		.traits = traits_of(port) | !core_knows << TRAIT_WANTS_ALL,
		.pvid = bridge->shape.vlan_filtering ? port->dev->port.pvid : 0,
		.untagged_vid = sole_vid(&port->untagged),
		.mtu = port->dev->mtu,
		.report_rate = port->settings.report_rate,
		.policy = &port->settings.mld,
	};

	/* It has been hearing other ports' Reports, and may have kept its own back. */
	if (ports_has(wants_all, port->number) && !(state.traits & 1U << TRAIT_WANTS_ALL))
		mld_relearn(bridge->mld, port->number, -1, MLD_FLOOD_WAS_ROUTER);
	return datapath_port_set(bridge->table, port->number, &state);
}

static void warn_once(struct snoop_port *port)
{
	const char *warning = port->bridge->in_charge ? port_warning(port->dev) : NULL;

	if (warning && !port->warned)
		log_warning("%s: port %s: %s", port->bridge->name, port->name, warning);
	port->warned = warning != NULL;
}

/* It stays on the books until there is time to take its hooks off, but takes no further part. */
static void withdraw(struct snoop_port *port)
{
	static const struct vlan_bitmap none;

	set_vlans(port, &none, &none);
	mld_port_remove(port->bridge->mld, port->number);
	datapath_port_withdraw(port->bridge->table, port->number);
	port->in = port->out = (struct lane_choice){ LANE_BRIDGE, "it has left the bridge" };
}

void port_sync(struct snoop_port *port)
{
	bool core_knows;

	port->changed = false;
	if (port_has_left(port)) {
		withdraw(port);
		return;
	}
	follow_settings(port);
	follow_vlans(port);
	hooks_check(port);
	warn_once(port);
	port->in = lane_from(port);
	port->out = lane_to(port);
	core_knows = !tell_core(port);
	port->flapped = false;
	port->failed = tell_datapath(port, core_knows) || !core_knows;
	port->bridge->snoop->counters[SNOOP_ALLOCATION_FAILURES] += !core_knows;
}

void port_remove(struct snoop_port *port)
{
	struct snoop_bridge *bridge = port->bridge;

	withdraw(port);
	settle(bridge->snoop);
	datapath_port_remove(bridge->table, port->number);
	hooks_detach(port);
	tdelete(port, &bridge->snoop->port_tree, compare_ifindex);
	ports_remove(&bridge->present, port->number);
	bridge->ports[port->number] = NULL;
	bridge->statics_stale = true;
	free(port);
}
