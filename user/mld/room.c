// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sharing a full table. The port that holds the most pays: it is flooded to, its own joins are not
 * learned, and it gives up entries as other ports need them. A few at a time, since removing a
 * million routes at once would keep the very join that needs the room waiting.
 */
#include "mld/internal.h"

#define MOST_EVICTED_AT_ONCE 256
#define SHARE_EVICTED_AT_ONCE 16

static uint64_t max_state(const struct room *room)
{
	return (uint64_t)room->max_routes * MLD_STATE_PER_ROUTE;
}

bool room_fits(const struct mld_core *core, uint32_t routes, uint32_t state)
{
	const struct room *room = &core->room;

	return room->routes + routes <= room->max_routes && room->state + state <= max_state(room);
}

/* Tracking only saves a Query, so it must never be what a join finds in its way. */
bool room_fits_tracking(const struct mld_core *core, uint32_t state)
{
	return core->room.state + state <= max_state(&core->room) / 2;
}

/* A storm asks for every record, so the answer is kept for a millisecond. */
static struct port *greediest_port(struct mld_core *core)
{
	struct room *room = &core->room;
	const struct mld_bridge *bridge;

	if (room->greediest && room->surveyed_at == core->now)
		return room->greediest;
	room->surveyed_at = core->now;
	LIST_FOREACH(bridge, &core->bridges, entry)
		for_each_port(number, &bridge->present)
			if (!room->greediest || bridge->ports[number]->held > room->greediest->held)
				room->greediest = bridge->ports[number];
	return room->greediest;
}

static void evict_from(struct port *port)
{
	uint32_t count = earlier(port->held / SHARE_EVICTED_AT_ONCE + 1, MOST_EVICTED_AT_ONCE);

	for_each_vid(vid, &port->bridge->started) {
		struct vport *vport = vport_find(port->bridge, port->number, vid);

		if (!count || !vport || LIST_EMPTY(&vport->learned))
			continue;
		flooding_note_unlearned(vport, MLD_FLOOD_TABLE_FULL);
		for (; count && !LIST_EMPTY(&vport->learned); count--)
			member_remove(LIST_FIRST(&vport->learned),
				      "the table was full, so the port is flooded to instead");
	}
}

bool room_make(struct mld_core *core, const struct port *asker, uint32_t state)
{
	struct port *greediest;

	/* A route keeps its room until its removal is published. */
	if (!LIST_EMPTY(&core->changed_vlans)) {
		core->room.greediest = NULL;
		mld_publish(core);
		return true;
	}
	greediest = greediest_port(core);
	if (!greediest || greediest->held <= (asker ? asker->held + state : 0))
		return false;
	evict_from(greediest);
	return true;
}
