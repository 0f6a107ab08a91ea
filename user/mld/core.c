// SPDX-License-Identifier: GPL-2.0-or-later
/* The core and its bridges: the clock, chance, and the way in and out for messages. */
#include <stdlib.h>

#include "mld/internal.h"

static uint64_t random_word(struct mld_core *core)
{
	core->random += 0x9e3779b97f4a7c15;
	return hash_mix(core->random);
}

uint32_t random_below(struct mld_core *core, uint32_t limit)
{
	return ((random_word(core) >> 32) * limit) >> 32;
}

struct mld_core *mld_core_new(uint32_t max_routes, uint64_t seed, mld_time now)
{
	struct mld_core *core = calloc(1, sizeof(*core));

	if (!core)
		return NULL;
	core->now = core->wheel.base = now;
	core->random = seed;
	core->room.max_routes = max_routes;
	for (size_t i = 0; i < ARRAY_SIZE(core->key.word); i++)
		core->key.word[i] = random_word(core);
	return core;
}

void mld_core_free(struct mld_core *core)
{
	free(core);
}

void mld_set_time(struct mld_core *core, mld_time now)
{
	core->now = later(core->now, now);
}

bool mld_run_timers(struct mld_core *core, uint32_t budget)
{
	bool more = wheel_run(&core->wheel, core->now, budget);

	proxy_flush(core);
	return more;
}

mld_time mld_next_timer(const struct mld_core *core)
{
	return wheel_next(&core->wheel);
}

struct mld_bridge *mld_bridge_new(struct mld_core *core, const struct mld_outputs *outputs,
				  void *context)
{
	struct mld_bridge *bridge = calloc(1, sizeof(*bridge));

	if (!bridge)
		return NULL;
	bridge->core = core;
	bridge->outputs = outputs;
	bridge->context = context;
	LIST_INSERT_HEAD(&core->bridges, bridge, entry);
	return bridge;
}

void mld_bridge_free(struct mld_bridge *bridge)
{
	for_each_vid(vid, &bridge->started)
		mld_vlan_stop(bridge, vid);
	for_each_port(number, &bridge->present)
		mld_port_remove(bridge, number);
	LIST_REMOVE(bridge, entry);
	free(bridge->statics);
	free(bridge);
}

void tell(const struct vlan *vlan, struct mld_event event)
{
	event.vid = vlan->vid;
	vlan->bridge->outputs->event(vlan->bridge->context, &event);
}

void send_packet(const struct vlan *vlan, const struct port_bitmap *ports, struct packet *packet)
{
	const struct mld_bridge *bridge = vlan->bridge;

	if (ports_empty(ports))
		return;
	packet_finish(packet, &vlan->settings.querier_source);
	for_each_port(number, ports)
		bridge->ports[number]->sent[packet->type]++;
	bridge->outputs->send(bridge->context, vlan->vid, ports, packet->bytes, packet->length);
}

/* The hosts behind @vport have heard the Query. */
static void note_query_heard(struct vport *vport, const struct mld_message *query)
{
	if (!address_is_unspecified(&query->group)) {
		check_overhear(vport, query);
		return;
	}
	trust_note_query(&vport->trust, &vport->vlan->pace, now_in(vport->vlan),
			 query->max_response);
	flooding_review_vport(vport);
}

/* The Query has got into the VLAN. Being told so once per port does no harm. */
static void count_query(struct vport *from, const struct mld_message *query)
{
	struct vlan *vlan = from->vlan;

	querier_hear(vlan, from->port->number, query);
	routers_hear(from, query);
	proxy_hear_query(vlan, query);
	if (!address_is_unspecified(&query->group))
		return;
	trust_note_query(&vlan->trust, &vlan->pace, now_in(vlan), query->max_response);
	flooding_review_vlan(vlan);
	/* Once more, as its sender's pace may have been adopted just now. */
	note_query_heard(from, query);
}

bool mld_receive(struct mld_bridge *bridge, uint16_t port, uint16_t vid, const uint8_t mac[MAC_LEN],
		 const struct mld_message *message)
{
	struct vport *vport = vport_find(bridge, port, vid);

	if (!vport)
		return true;
	if (is_report(message->type))
		return reports_hear(vport, mac, message);
	if (vport->port->state.settings.guard)
		return true;
	if (!is_query(message->type))
		routers_hear(vport, message);
	else
		note_query_heard(vport, message);
	if (is_query(message->type) && ports_count(&vport->vlan->members) == 1)
		count_query(vport, message);
	return true;
}

/* The host's copy leaves the bridge before the firewall's forward hook, so it proves little. */
static bool may_have_reached_only_host(const struct vport *arrival, uint16_t to)
{
	return to == HOST_PORT && ports_count(&arrival->vlan->members) > 2;
}

void mld_query_left(struct mld_bridge *bridge, uint16_t from, uint16_t to, uint16_t vid,
		    const struct mld_message *query)
{
	struct vport *arrival = vport_find(bridge, from, vid);
	struct vport *departure = vport_find(bridge, to, vid);

	if (!is_query(query->type) || (arrival && arrival->port->state.settings.guard))
		return;
	if (arrival && may_have_reached_only_host(arrival, to))
		routers_hear(arrival, query);
	else if (arrival)
		count_query(arrival, query);
	if (departure)
		note_query_heard(departure, query);
}
