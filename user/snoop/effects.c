// SPDX-License-Identifier: GPL-2.0-or-later
/* What taking a bridge over costs its operator, as warnings and for `bridge show`. */
#include "snoop/internal.h"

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
	if (!config_bridge_forced(bridge->config) && admit_flooding(bridge->dev, &refusal))
		visit(context, refusal.text);
	visit(context,
	      "observing sends no Query: without another querier, silent listeners are unknown and the pruned counts are too high");
}
