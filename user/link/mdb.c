// SPDX-License-Identifier: GPL-2.0-or-later
/* The permanent IPv6 entries of the kernel's multicast database. */
#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_bridge.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>

#include "link/mirror.h"

/* One message's way into a table. */
struct mdb_edit {
	struct link *link;
	struct mdb_table *table;
	bool deleting;
	bool edited;
};

static int compare(const struct link_mdb_entry *a, const struct link_mdb_entry *b)
{
	int order = memcmp(&a->group, &b->group, sizeof(a->group));

	if (!order)
		order = memcmp(&a->source, &b->source, sizeof(a->source));
	if (!order)
		order = a->vid - b->vid;
	return order ? order : a->ifindex - b->ifindex;
}

/* Whether @entry is there. Either way, @place is where it belongs. */
static bool locate(const struct mdb_table *table, const struct link_mdb_entry *entry, size_t *place)
{
	size_t low = 0, high = table->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (compare(&table->entries[middle], entry) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	*place = low;
	return low < table->count && compare(&table->entries[low], entry) == 0;
}

static bool make_room(struct mdb_table *table)
{
	size_t capacity = table->capacity * 2 + 8;
	struct link_mdb_entry *entries;

	if (table->count < table->capacity)
		return true;
	entries = reallocarray(table->entries, capacity, sizeof(*entries));
	if (!entries)
		return false;
	table->entries = entries;
	table->capacity = capacity;
	return true;
}

static void assign(struct mdb_edit *edit, const struct link_mdb_entry *entry, bool wanted)
{
	struct mdb_table *table = edit->table;
	struct link_mdb_entry *slot;
	size_t place;

	if (locate(table, entry, &place) == wanted)
		return;
	if (wanted && !make_room(table)) {
		edit->link->out_of_memory = true;
		return;
	}
	slot = &table->entries[place];
	if (wanted) {
		memmove(slot + 1, slot, (table->count++ - place) * sizeof(*slot));
		*slot = *entry;
	} else {
		memmove(slot, slot + 1, (--table->count - place) * sizeof(*slot));
	}
	edit->edited = true;
}

static void read_entry(struct mdb_edit *edit, const struct nlattr *info)
{
	const struct br_mdb_entry *raw = netlink_payload(info, sizeof(*raw));
	uint64_t mode = MCAST_EXCLUDE;
	struct link_mdb_entry entry;
	const struct nlattr *attr;
	bool has_source = false;

	if (!raw || raw->addr.proto != htons(ETH_P_IPV6))
		return;
	entry = (struct link_mdb_entry){ .ifindex = raw->ifindex,
					 .vid = raw->vid,
					 .group = raw->addr.u.ip6 };
	mnl_attr_for_each_payload((void *)(raw + 1),
				  mnl_attr_get_payload_len(info) - sizeof(*raw)) {
		if (mnl_attr_get_type(attr) == MDBA_MDB_EATTR_GROUP_MODE)
			mode = netlink_number(attr, mode);
		if (mnl_attr_get_type(attr) == MDBA_MDB_EATTR_SOURCE &&
		    netlink_payload(attr, sizeof(entry.source))) {
			memcpy(&entry.source, mnl_attr_get_payload(attr), sizeof(entry.source));
			has_source = true;
		}
	}

	/* An INCLUDE entry forwards through the (S,G) entries that the kernel makes for it. */
	assign(edit, &entry,
	       !edit->deleting && raw->state == MDB_PERMANENT &&
		       !(raw->flags & (MDB_FLAGS_STAR_EXCL | MDB_FLAGS_BLOCKED)) &&
		       (has_source || mode != MCAST_INCLUDE));
}

static void read_entries(struct mdb_edit *edit, const struct nlmsghdr *message)
{
	const struct nlattr *attributes[MDBA_MAX + 1], *group, *info;

	netlink_parse(message, sizeof(struct br_port_msg), attributes, MDBA_MAX);
	if (!attributes[MDBA_MDB])
		return;
	mnl_attr_for_each_nested(group, attributes[MDBA_MDB])
		mnl_attr_for_each_nested(info, group)
			read_entry(edit, info);
}

/* A VXLAN device has a database too. */
static struct device *bridge_of(struct link *link, const struct nlmsghdr *message)
{
	const struct br_port_msg *header = mnl_nlmsg_get_payload(message);
	struct device *device = device_find(link, header->ifindex);

	return device && device->dev.kind == LINK_BRIDGE ? device : NULL;
}

void mdb_notified(struct link *link, const struct nlmsghdr *message)
{
	struct mdb_edit edit = { .link = link, .deleting = message->nlmsg_type == RTM_DELMDB };
	struct device *bridge = bridge_of(link, message);

	if (!bridge)
		return;
	if (edit.deleting)
		link->stale |= link->unconfirmed & STALE_MDB;
	edit.table = &bridge->mdb;
	read_entries(&edit, message);
	bridge->differs |= edit.edited;
	device_publish(link, bridge);
}

static void read_reply(const struct nlmsghdr *message, void *link)
{
	struct device *bridge = bridge_of(link, message);

	if (bridge)
		read_entries(&(struct mdb_edit){ .link = link, .table = &bridge->found.mdb },
			     message);
}

/* Linux 6.1 keeps the entries while snooping is off, but leaves them out of its dumps. */
static void recall_hidden(struct link *link, struct device *bridge)
{
	struct mdb_edit edit = { .link = link, .table = &bridge->found.mdb };

	if (bridge->dev.bridge.snooping || bridge->found.mdb.count)
		return;
	for (size_t i = 0; i < bridge->mdb.count; i++) {
		const struct device *port = device_find(link, bridge->mdb.entries[i].ifindex);

		assign(&edit, &bridge->mdb.entries[i], port && port->bridge == bridge);
	}
}

static bool same_table(const struct mdb_table *a, const struct mdb_table *b)
{
	for (size_t i = 0; i < a->count && i < b->count; i++)
		if (compare(&a->entries[i], &b->entries[i]))
			return false;
	return a->count == b->count;
}

static void adopt_found(struct link *link, struct device *bridge)
{
	struct mdb_table old = bridge->mdb;

	recall_hidden(link, bridge);
	if (link->out_of_memory || same_table(&old, &bridge->found.mdb))
		return;
	bridge->mdb = bridge->found.mdb;
	bridge->found.mdb = old;
	bridge->differs = true;
	device_publish(link, bridge);
}

int mdb_read(struct link *link)
{
	struct br_port_msg header = { .family = AF_BRIDGE };
	struct device *bridge;
	int result;

	netlink_begin(link->route, RTM_GETMDB, NLM_F_DUMP, &header, sizeof(header));
	result = netlink_send(link->route, read_reply, link);

	/* Snooping may have gone off just before the dump. */
	if (!result)
		result = bridge_poll(link);
	TAILQ_FOREACH(bridge, &link->bridges, in_bridges) {
		if (!result)
			adopt_found(link, bridge);
		free(bridge->found.mdb.entries);
		bridge->found.mdb = (struct mdb_table){ 0 };
	}

	/* Nobody answers until the bridge module is loaded. */
	return result == -EOPNOTSUPP ? 0 : result;
}

size_t link_mdb(const struct link_dev *bridge, const struct link_mdb_entry **entries)
{
	const struct mdb_table *table = &((const struct device *)bridge)->mdb;

	*entries = table->entries;
	return table->count;
}
