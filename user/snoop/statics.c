// SPDX-License-Identifier: GPL-2.0-or-later
/* Static groups: those of the configuration, and the operator's entries in the kernel's MDB. */
#include <stdlib.h>
#include <string.h>

#include "host/entries.h"
#include "snoop/loans.h"

/* Without a VLAN, the entry is for each of the port's VLANs that is in use. */
static void add(struct array *list, const struct snoop_port *port, struct mld_static entry)
{
	entry.port = port->number;
	if (entry.vid) {
		if (vlans_has(&port->forwarding, entry.vid) && vlan_start(port->bridge, entry.vid))
			array_add(list, &entry, sizeof(entry));
		return;
	}
	for_each_vid(vid, &port->bridge->started) {
		entry.vid = vid;
		if (vlans_has(&port->forwarding, vid))
			array_add(list, &entry, sizeof(entry));
	}
}

static void add_configured(struct array *list, const struct snoop_bridge *bridge)
{
	const struct config_static *entries;
	size_t count = config_statics(bridge->config, &entries);
	struct port_bitmap ports = {};
	int named = -1;

	for (const struct config_static *entry = entries; count--; entry++) {
		if (entry == entries || strcmp(entry->port, entry[-1].port) != 0)
			named = snoop_find_port(bridge, entry->port);
		if (named < 0)
			continue;
		ports_add(&ports, named);
		add(list, bridge->ports[named],
		    (struct mld_static){ 0, entry->vid, entry->group, entry->source });
	}
	for_each_port(number, &bridge->present) {
		struct snoop_port *port = bridge->ports[number];

		if (port->has_statics == ports_has(&ports, number))
			continue;
		port->has_statics = !port->has_statics;
		port_sync(port);
	}
}

static void add_imported(struct array *list, const struct snoop_bridge *bridge)
{
	const struct link_mdb_entry *entries;
	size_t count = link_mdb(bridge->dev, &entries);

	for (const struct link_mdb_entry *entry = entries; count--; entry++) {
		const struct snoop_port *port = port_find(bridge->snoop, entry->ifindex);

		if (bridge->kernel.has_abandoned_entries &&
		    host_abandoned(bridge->snoop->host, bridge->dev, entry))
			continue;
		/* On a bridge that filters, the kernel never looks in VLAN 0. */
		if (port && port->bridge == bridge && (entry->vid || !bridge->shape.vlan_filtering))
			add(list, port,
			    (struct mld_static){ 0, entry->vid, entry->group, entry->source });
	}
}

void statics_forget(struct snoop_bridge *bridge)
{
	free(bridge->statics.items);
	bridge->statics = (struct array){};
}

/* Any port that comes or goes gets us here, and the core takes seconds over a million entries. */
static int tell_core(struct snoop_bridge *bridge, struct array *list)
{
	const struct array *told = &bridge->statics;

	if (list->count == told->count &&
	    (!list->count ||
	     !memcmp(list->items, told->items, list->count * sizeof(struct mld_static))))
		return 0;
	if (mld_set_statics(bridge->mld, list->items, list->count))
		return -1;
	statics_forget(bridge);
	bridge->statics = *list;
	*list = (struct array){};
	return 0;
}

void statics_sync(struct snoop_bridge *bridge)
{
	struct array list = {};

	if (!bridge->statics_stale)
		return;
	bridge->statics_stale = false;
	add_configured(&list, bridge);
	add_imported(&list, bridge);
	if (list.incomplete || tell_core(bridge, &list)) {
		/* Their listeners do not report, so only flooding is sure to reach them. */
		mld_relearn(bridge->mld, -1, -1, MLD_FLOOD_NO_MEMORY);
		bridge->snoop->counters[SNOOP_ALLOCATION_FAILURES]++;
		bridge->statics_stale = true;
		bridge->failed = true;
	}
	free(list.items);
	loans_review(bridge, -1);
}
