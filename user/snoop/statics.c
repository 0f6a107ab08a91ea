// SPDX-License-Identifier: GPL-2.0-or-later
/* Static groups: those of the configuration, and the kernel's permanent MDB entries. */
#include <stdlib.h>

#include "snoop/internal.h"

struct static_list {
	struct mld_static *entries;
	size_t count;
	size_t room;
	bool failed;
};

static void append(struct static_list *list, const struct mld_static *entry)
{
	if (list->count == list->room) {
		size_t room = list->room ? 2 * list->room : 16;
		struct mld_static *entries = reallocarray(list->entries, room, sizeof(*entries));

		if (!entries) {
			list->failed = true;
			return;
		}
		list->entries = entries;
		list->room = room;
	}
	list->entries[list->count++] = *entry;
}

/* Without a VLAN, the entry is for each of the port's VLANs that is in use. */
static void add(struct static_list *list, const struct snoop_port *port, struct mld_static entry)
{
	entry.port = port->number;
	if (entry.vid) {
		if (vlans_has(&port->forwarding, entry.vid) && vlan_start(port->bridge, entry.vid))
			append(list, &entry);
		return;
	}
	for_each_vid(vid, &port->bridge->started) {
		entry.vid = vid;
		if (vlans_has(&port->forwarding, vid))
			append(list, &entry);
	}
}

static void add_configured(struct static_list *list, const struct snoop_bridge *bridge)
{
	const struct config_static *entries;
	size_t count = config_statics(bridge->config, &entries);

	for (const struct config_static *entry = entries; count--; entry++) {
		int number = snoop_find_port(bridge, entry->port);

		if (number >= 0)
			add(list, bridge->ports[number],
			    (struct mld_static){ 0, entry->vid, entry->group, entry->source });
	}
}

static void add_imported(struct static_list *list, const struct snoop_bridge *bridge)
{
	const struct link_mdb_entry *entries;
	size_t count = link_mdb(bridge->dev, &entries);

	for (const struct link_mdb_entry *entry = entries; count--; entry++) {
		const struct snoop_port *port = port_find(bridge->snoop, entry->ifindex);

		/* On a bridge that filters, the kernel never looks in VLAN 0. */
		if (port && port->bridge == bridge && (entry->vid || !bridge->shape.vlan_filtering))
			add(list, port,
			    (struct mld_static){ 0, entry->vid, entry->group, entry->source });
	}
}

void statics_sync(struct snoop_bridge *bridge)
{
	struct static_list list = {};

	if (!bridge->statics_stale)
		return;
	bridge->statics_stale = false;
	add_configured(&list, bridge);
	add_imported(&list, bridge);
	if (list.failed || mld_set_statics(bridge->mld, list.entries, list.count)) {
		/* Their listeners do not report, so only flooding is sure to reach them. */
		mld_relearn(bridge->mld, -1, -1, MLD_FLOOD_NO_MEMORY);
		bridge->snoop->counters[SNOOP_ALLOCATION_FAILURES]++;
		bridge->statics_stale = true;
		bridge->failed = true;
	}
	free(list.entries);
}
