// SPDX-License-Identifier: GPL-2.0-or-later
/* Bringing each marked bridge in line with the kernel and the configuration, in a safe order. */
#include "base/clock.h"
#include "snoop/internal.h"

/*
 * A port on its way to another namespace leaves the bridge a moment before we are told where it
 * went, and its XDP program cannot be removed without knowing that.
 */
static bool is_in_transit(const struct snoop_port *port)
{
	char name[IF_NAMESIZE];

	return port->dev && port->has_xdp && !if_indextoname(port->ifindex, name);
}

/* True if none is left for later. */
static bool remove_departed_ports(struct snoop_bridge *bridge, uint64_t deadline)
{
	for_each_port(number, &bridge->present) {
		struct snoop_port *port = bridge->ports[number];
		struct snoop_bridge *master;

		if (!port_has_left(port) || is_in_transit(port))
			continue;
		if (clock_ms() > deadline)
			return false;
		master = port->dev ? bridge_find(bridge->snoop, port->dev->bridge_ifindex) : NULL;
		port_remove(port);
		if (master)
			bridge_mark(master);
	}
	return true;
}

static void add_new_ports(struct snoop_bridge *bridge)
{
	bridge->facts.has_strangers = !port_add(bridge, bridge->dev);
	for_each_link_port(dev, bridge->dev)
		bridge->facts.has_strangers |= !port_add(bridge, dev);
	bridge->failed |= bridge->facts.has_strangers;
}

static void sync_marked_ports(struct snoop_bridge *bridge)
{
	for_each_port(number, &bridge->present) {
		struct snoop_port *port = bridge->ports[number];

		if (port->changed || bridge->ports_stale)
			port_sync(port);
	}
	bridge->ports_stale = false;
}

/* At least one port gets its turn, whatever the time. True if none is left for later. */
static bool sync_hooks(struct snoop_bridge *bridge, uint64_t deadline)
{
	for_each_port(number, &bridge->present) {
		struct snoop_port *port = bridge->ports[number];

		if (!hooks_need_work(port))
			continue;
		hooks_sync(port);
		port_sync(port);
		if (clock_ms() > deadline)
			return false;
	}
	return true;
}

static void sync_state(struct snoop_bridge *bridge)
{
	add_new_ports(bridge);
	bridge_sync(bridge);
	sync_marked_ports(bridge);
	vlans_sync(bridge);
	statics_sync(bridge);
	topology_sync(bridge);
	/* Once more, now that its ports and VLANs are known. */
	kernel_sync(bridge);
	settle(bridge->snoop);
}

/*
 * Hooks come and go slowly, so the maps are put right first: a port that has left gets nothing
 * more, and one that is new is flooded to until it can be heard. Each slow step changes what the
 * maps should say, so they are put right again after it.
 */
static bool reconcile_bridge(struct snoop_bridge *bridge, uint64_t deadline)
{
	bridge_follow_device(bridge);
	if (!is_attached(bridge))
		return true;
	sync_state(bridge);
	if (!remove_departed_ports(bridge, deadline))
		return false;
	/* A port may have been waiting for the number of one that has now gone. */
	sync_state(bridge);
	if (!sync_hooks(bridge, deadline))
		return false;
	if (bridge->starting)
		kernel_start(bridge);
	bridge->starting = false;
	sync_state(bridge);
	return true;
}

void reconcile(struct snoop *snoop, uint64_t deadline)
{
	struct snoop_bridge *bridge;

	if (!snoop->changed)
		return;
	snoop->changed = false;
	TAILQ_FOREACH(bridge, &snoop->bridges, entry) {
		if (!bridge->changed)
			continue;
		bridge->changed = false;
		if (!reconcile_bridge(bridge, deadline))
			bridge_mark(bridge);
	}
	if (!parting_proceed(snoop, deadline))
		snoop->changed = true;
}
