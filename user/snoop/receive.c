// SPDX-License-Identifier: GPL-2.0-or-later
/* From the programs' events to the core. */
#include "base/clock.h"
#include "snoop/internal.h"

/*
 * An FDB request can wait seconds for the kernel's lock on the network configuration. That must not
 * come out of a host's time to answer: Queries go before it, and later events are dated after it.
 */
static void before_fdb_request(struct snoop *snoop)
{
	send_queued(snoop);
}

static void after_fdb_request(struct snoop *snoop)
{
	mld_set_time(snoop->core, clock_ms());
}

static bool bridge_admits(const struct snoop_port *port, const struct dp_event *event)
{
	struct snoop *snoop = port->bridge->snoop;
	bool admitted;

	if (!port->dev->port.locked)
		return true;
	before_fdb_request(snoop);
	admitted = link_admits(snoop->link, port->dev, event->vid, event->mac);
	after_fdb_request(snoop);
	return admitted;
}

static void refresh_sender(const struct snoop_port *port, const struct dp_event *event)
{
	struct snoop *snoop = port->bridge->snoop;

	before_fdb_request(snoop);
	if (link_would_learn(snoop->link, port->dev, event->vid, event->mac))
		host_refresh_fdb(snoop->host, port->dev, event->vid, event->mac);
	after_fdb_request(snoop);
}

/* The proxy cannot speak for what it has not learned, so the Report goes on as it came. */
static void pass_to_routers(const struct snoop_port *port, const struct dp_event *event,
			    const uint8_t *packet, size_t length)
{
	struct snoop_bridge *bridge = port->bridge;
	const struct forwarding_vlan *vlan = datapath_vlan_forwarding(bridge->vlans[event->vid]);
	struct port_bitmap routers = vlan->learned.routers;

	if (!vlan->rules.proxy || ports_has(&routers, port->number))
		return;
	if (port->dev->port.isolated)
		ports_subtract(&routers,
			       &datapath_bridge_forwarding(bridge->table)->with[TRAIT_ISOLATED]);
	send_later(bridge, event->vid, &routers, event->mac, packet, length);
}

static void receive_message(const struct snoop_port *port, const struct dp_event *event,
			    const uint8_t *packet, size_t length)
{
	struct snoop_bridge *bridge = port->bridge;
	struct mld_message message;

	if (!vlan_start(bridge, event->vid) ||
	    mld_parse(packet, length, false, &message) != DROP_NONE || message.type == MESSAGE_NONE)
		return;
	if (event->type == DP_EVENT_QUERY_LEFT)
		mld_query_left(bridge->mld, port->number, event->to_port, event->vid, &message);
	else if (bridge_admits(port, event) &&
		 !mld_receive(bridge->mld, port->number, event->vid, event->mac, &message))
		pass_to_routers(port, event, packet, length);
}

static void on_event(void *context, const struct dp_event *event, const uint8_t *packet,
		     size_t length)
{
	struct snoop *snoop = context;
	const struct snoop_port *port = port_find(snoop, event->ifindex);

	snoop->counters[SNOOP_EVENTS]++;
	/* Nothing is learned from a frame that the bridge refuses. */
	if (!port || port_has_left(port) || !vlans_has(&port->forwarding, event->vid))
		return;
	switch (event->type) {
	case DP_EVENT_MESSAGE:
	case DP_EVENT_QUERY_LEFT:
		receive_message(port, event, packet, length);
		break;
	case DP_EVENT_SENDER:
		refresh_sender(port, event);
		break;
	case DP_EVENT_NEW_VLAN:
		vlan_start(port->bridge, event->vid);
		break;
	default:
		break;
	}
}

static void on_reports_lost(void *context, int ifindex)
{
	const struct snoop_port *port = port_find(context, ifindex);

	if (!port)
		return;
	mld_relearn(port->bridge->mld, port->number, -1, MLD_FLOOD_EVENTS_LOST);
	log_limited(LOG_LEVEL_WARNING,
		    "%s: Reports from %s were over report_rate or lost; flooding to it for now",
		    port->bridge->name, port->name);
}

size_t receive_events(struct snoop *snoop, size_t budget)
{
	const struct datapath_reader reader = { on_event, on_reports_lost, snoop };

	return datapath_read_events(snoop->datapath, &reader, budget);
}
