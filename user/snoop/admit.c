// SPDX-License-Identifier: GPL-2.0-or-later
/* What we cannot serve, and what taking a bridge over costs. */
#include "snoop/internal.h"

static int check_kind(const char *name, const struct link_dev *dev, struct error *error)
{
	if (!dev)
		return fail(error, "no such bridge: %s; `ip link show type bridge` lists them",
			    name);
	if (dev->kind != LINK_BRIDGE)
		return fail(error, "%s is not a bridge; `ip link show type bridge` lists them",
			    name);
	return 0;
}

int snoop_require_bridge(struct snoop *snoop, const char *name, struct error *error)
{
	/* It may have been made a moment ago. */
	loop_turn(snoop);
	return check_kind(name, link_find_name(snoop->link, name), error);
}

const struct link_dev *offloaded_port(const struct link *link, const struct link_dev *bridge)
{
	const struct link_dev *dev = NULL;

	while ((dev = link_next_port(link, bridge, dev)) && !dev->port.offloaded)
		;
	return dev;
}

static int check_flooding(const struct link *link, const struct link_dev *bridge,
			  struct error *error)
{
	for (const struct link_dev *dev = NULL; (dev = link_next_port(link, bridge, dev));)
		if (!dev->port.mcast_flood)
			return fail(
				error,
				"port %s of %s has mcast_flood off, so its listeners would lose traffic; run `bridge link set dev %s mcast_flood on`, or attach with `force`",
				dev->name, bridge->name, dev->name);
	return 0;
}

int admit_bridge(const struct snoop *snoop, const struct config_bridge *config,
		 const struct link_dev *dev, struct error *error)
{
	const struct link_dev *offloaded;
	struct bridge_settings settings;

	if (check_kind(config_bridge_name(config), dev, error))
		return -1;
	offloaded = offloaded_port(snoop->link, dev);
	if (offloaded)
		return fail(
			error,
			"port %s of %s is offloaded to a switch chip (switchdev), whose frames we cannot see; use the kernel's snooping there",
			offloaded->name, dev->name);
	config_vlan_settings(config, 0, &settings);
	if (settings.mode == MODE_OBSERVE || config_bridge_forced(config))
		return 0;
	return check_flooding(snoop->link, dev, error);
}

const char *port_warning(const struct link_dev *dev)
{
	if (!dev || dev->kind == LINK_BRIDGE)
		return NULL;
	if (!dev->port.mcast_flood)
		return "mcast_flood is off, so its listeners miss whatever takes the bridge lane";
	if (dev->port.proxy_arp)
		return "proxy_arp is on, so its listeners miss whatever takes the bridge lane";
	if (dev->port.mcast_to_unicast)
		return "mcast_to_unicast has no effect without the kernel's snooping";
	return NULL;
}

static const char *ipv4_querier_cost(const struct link_bridge *kernel)
{
	if (kernel->querier)
		return "the kernel's querier (mcast_querier) is silent while we enforce, and IPv4 multicast floods";
	if (kernel->has_ipv4_querier)
		return "there is an IPv4 querier, but IPv4 multicast floods while we enforce";
	return NULL;
}

void warn_of_ipv4(const struct snoop_bridge *bridge)
{
	const char *cost = ipv4_querier_cost(&bridge->dev->bridge);

	if (cost && bridge->dev->bridge.snooping)
		log_warning("%s: %s", bridge->name, cost);
}

static void tell_of_ports(const struct snoop_bridge *bridge, snoop_note_visitor *visit,
			  void *context)
{
	struct error note;

	for_each_port(number, &bridge->present) {
		const struct snoop_port *port = bridge->ports[number];
		const char *warning = port_warning(port->dev);

		if (!warning)
			continue;
		error_format(&note, "port %s: %s", port->name, warning);
		visit(context, note.text);
	}
}

void snoop_view_effects(const struct snoop_bridge *bridge, snoop_note_visitor *visit, void *context)
{
	const struct link_bridge *kernel = bridge->dev ? &bridge->dev->bridge : NULL;
	struct error refusal;

	if (!kernel)
		return;
	if (kernel->snooping || host_took_snooping(bridge->snoop->host, bridge->ifindex)) {
		visit(context,
		      "enforcing turns the kernel's snooping off: IPv4 multicast floods, and `bridge mdb add` fails");
		if (ipv4_querier_cost(kernel))
			visit(context, ipv4_querier_cost(kernel));
	}
	if (bridge->settings.mld.querier)
		visit(context,
		      "enforcing sends MLD Queries unless a router does, which makes other snoopers on the link prune");
	tell_of_ports(bridge, visit, context);
	if (is_enforcing(bridge))
		return;
	if (!config_bridge_forced(bridge->config) &&
	    check_flooding(bridge->snoop->link, bridge->dev, &refusal))
		visit(context, refusal.text);
	visit(context,
	      "observing sends no Query: without another querier, silent listeners are unknown and the pruned counts are too high");
}
