// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The agent's own messages. Each goes straight out of its ports, not through the bridge, which
 * need not be in the VLAN. One for the host is sent on the bridge device, whose TC program knows
 * our socket and turns the frame round. They are queued, since the core may not be re-entered.
 */
#include <linux/if_ether.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "host/frame.h"
#include "snoop/internal.h"

struct outgoing {
	STAILQ_ENTRY(outgoing) entry;
	struct snoop_bridge *bridge;
	struct port_bitmap ports;
	uint16_t vid;
	uint8_t mac[MAC_LEN];
	size_t length;
	uint8_t packet[];
};

int send_open(struct snoop *snoop, struct error *error)
{
	uint64_t cookie;
	socklen_t length = sizeof(cookie);

	snoop->socket = frame_socket(error);
	if (snoop->socket < 0)
		return -1;
	if (getsockopt(snoop->socket, SOL_SOCKET, SO_COOKIE, &cookie, &length))
		return fail(error, "cannot identify our packet socket: %m");
	datapath_set_own_socket(snoop->datapath, cookie);
	return 0;
}

void send_later(struct snoop_bridge *bridge, uint16_t vid, const struct port_bitmap *ports,
		const uint8_t *mac, const uint8_t *packet, size_t length)
{
	struct outgoing *message = malloc(sizeof(*message) + length);

	if (!message) {
		bridge->snoop->counters[SNOOP_SEND_FAILURES]++;
		return;
	}
	*message = (struct outgoing){
		.bridge = bridge, .ports = *ports, .vid = vid, .length = length
	};
	memcpy(message->mac, mac ? mac : bridge->mac, MAC_LEN);
	memcpy(message->packet, packet, length);
	STAILQ_INSERT_TAIL(&bridge->snoop->outgoing, message, entry);
}

static bool send_on(const struct outgoing *message, const struct snoop_port *port)
{
	const uint8_t *group = message->packet + offsetof(struct wire_ipv6, destination);
	uint8_t destination[MAC_LEN] = { 0x33, 0x33, group[12], group[13], group[14], group[15] };
	bool tagged = !vlans_has(&port->untagged, message->vid);
	const struct frame frame = {
		.destination = destination,
		.source = message->mac,
		.tag_protocol = tagged ? port->bridge->shape.vlan_protocol : 0,
		.vid = message->vid,
		.type = ETH_P_IPV6,
		.packet = message->packet,
		.length = message->length,
	};

	return frame_send(port->bridge->snoop->socket, port->ifindex, &frame);
}

/* True if it left. */
static bool deliver(const struct outgoing *message, const struct snoop_port *port)
{
	if (!port || !vlans_has(&port->forwarding, message->vid))
		return false;
	/* Without our program to turn it round, it would go out of every port. */
	if (port->number == HOST_PORT && !hooks_can_hear(port))
		return false;
	/* When observing, carry on as if it had been sent. */
	if (!port->bridge->in_charge || send_on(message, port))
		return true;
	port->bridge->snoop->counters[SNOOP_SEND_FAILURES]++;
	return false;
}

/* The core hears of our General Queries as of anybody's: by what they say on the wire. */
static void send_message(struct outgoing *message)
{
	struct snoop_bridge *bridge = message->bridge;
	struct mld_message sent;
	bool general_query =
		mld_parse(message->packet, message->length, false, &sent) == DROP_NONE &&
		is_query(sent.type) && address_is_unspecified(&sent.group);

	for_each_port(number, &message->ports) {
		if (!deliver(message, bridge->ports[number]) || !general_query)
			continue;
		/* The hosts' time to answer begins now, however long ago this turn did. */
		mld_set_time(bridge->snoop->core, clock_ms());
		mld_query_left(bridge->mld, MLD_SELF, number, message->vid, &sent);
	}
}

bool send_queued(struct snoop *snoop)
{
	bool any = !STAILQ_EMPTY(&snoop->outgoing);
	struct outgoing *message;

	while ((message = STAILQ_FIRST(&snoop->outgoing))) {
		STAILQ_REMOVE_HEAD(&snoop->outgoing, entry);
		send_message(message);
		free(message);
	}
	return any;
}
