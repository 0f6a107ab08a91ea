// SPDX-License-Identifier: GPL-2.0-or-later
/* A port: from what the kernel and the operator say of it, to the core and the maps. */
#include <linux/if_bridge.h>
#include <string.h>

#include "snoop/internal.h"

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
	       (port->bridge->dev->bridge.vlan_snooping && !vlans_empty(&kernel->router));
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
	return vlans_count(vlans) == 1 ? vlans_next(vlans, 0) : 0;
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
void port_withdraw(struct snoop_port *port)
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
		port_withdraw(port);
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
