// SPDX-License-Identifier: GPL-2.0-or-later
/* Taking note of the kernel's changes, and bringing everything in line with them. */
#include <string.h>

#include "base/clock.h"
#include "snoop/internal.h"

static struct snoop_bridge *attached_bridge(const struct snoop *snoop, int ifindex)
{
	const struct snoop_port *host = port_find(snoop, ifindex);

	return host && host->number == HOST_PORT ? host->bridge : NULL;
}

/* A bridge that is waiting may be waiting for this very device, or for one of its ports. */
static void mark_waiting_bridge(struct snoop *snoop, const struct link_dev *dev)
{
	struct snoop_bridge *bridge;

	TAILQ_FOREACH(bridge, &snoop->bridges, entry)
		if (!is_attached(bridge) || bridge->dev == dev)
			bridge_mark(bridge);
}

static void on_changed(void *context, const struct link_dev *dev)
{
	struct snoop_port *port = port_find(context, dev->ifindex);
	struct snoop_bridge *master = attached_bridge(context, dev->bridge_ifindex);

	if (port) {
		port->flapped |= !port_is_forwarding(port);
		port->bridge->ports_stale |= port->number == HOST_PORT;
		port->bridge->statics_stale |= port->number == HOST_PORT;
		port_mark(port);
	}
	if (master)
		bridge_mark(master);
	mark_waiting_bridge(context, dev);
}

static void on_removed(void *context, const struct link_dev *dev, int netnsid, int new_ifindex)
{
	struct snoop *snoop = context;
	struct snoop_port *port = port_find(snoop, dev->ifindex);
	struct snoop_bridge *bridge;

	if (port) {
		port->dev = NULL;
		port->moved_to_netnsid = netnsid;
		port->moved_to_ifindex = new_ifindex;
		port_mark(port);
	}
	mark_waiting_bridge(snoop, dev);
	TAILQ_FOREACH(bridge, &snoop->bridges, entry)
		if (bridge->dev == dev)
			bridge->dev = NULL;
}

static void on_firewall_changed(void *context)
{
	struct snoop *snoop = context;
	struct snoop_bridge *bridge;

	TAILQ_FOREACH(bridge, &snoop->bridges, entry)
		bridge_mark(bridge);
}

static void on_host_moved(void *context, const struct link_dev *dev, uint16_t vid)
{
	const struct snoop_port *port = port_find(context, dev->ifindex);

	if (port)
		mld_relearn(port->bridge->mld, port->number,
			    port->bridge->shape.vlan_filtering && vid ? vid : -1,
			    MLD_FLOOD_HOST_MOVED);
}

static void on_topology_changed(void *context, const struct link_dev *dev)
{
	const struct snoop_bridge *bridge = attached_bridge(context, dev->ifindex);

	if (bridge)
		mld_relearn(bridge->mld, -1, -1, MLD_FLOOD_TOPOLOGY);
}

static void on_overflowed(void *context)
{
	struct snoop *snoop = context;

	if (!snoop->datapath || snoop->overflowed)
		return;
	datapath_allow_direct(snoop->datapath, false);
	snoop->overflowed = true;
	snoop->counters[SNOOP_NETLINK_OVERFLOWS]++;
	log_limited(LOG_LEVEL_WARNING, "netlink notifications were lost; reading every link again");
}

const struct link_listener snoop_link_listener = {
	.changed = on_changed,
	.removed = on_removed,
	.firewall_changed = on_firewall_changed,
	.host_moved = on_host_moved,
	.topology_changed = on_topology_changed,
	.overflowed = on_overflowed,
};

void settle(struct snoop *snoop)
{
	struct snoop_bridge *bridge;

	/* A General Query that has gone out is news to the core in its turn. */
	do {
		mld_publish(snoop->core);
		datapath_flush_routes(snoop->datapath);
		TAILQ_FOREACH(bridge, &snoop->bridges, entry)
			if (is_attached(bridge))
				datapath_bridge_commit(bridge->table);
	} while (send_queued(snoop));
}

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
		master = port->dev ? attached_bridge(bridge->snoop, port->dev->bridge_ifindex) :
				     NULL;
		port_remove(port);
		if (master)
			bridge_mark(master);
	}
	return true;
}

static void add_new_ports(struct snoop_bridge *bridge)
{
	const struct link *link = bridge->snoop->link;

	bridge->has_strangers = !port_add(bridge, bridge->dev);
	for (const struct link_dev *dev = NULL; (dev = link_next_port(link, bridge->dev, dev));)
		bridge->has_strangers |= !port_add(bridge, dev);
	bridge->failed |= bridge->has_strangers;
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
	settle(bridge->snoop);
}

/*
 * Hooks come and go slowly, so the maps are put right first: a port that has left gets nothing
 * more, and one that is new is flooded to until it can be heard.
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
}
