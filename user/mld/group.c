// SPDX-License-Identifier: GPL-2.0-or-later
/* A VLAN's groups, each with its sorted lists of members and of sources. */
#include <stdlib.h>

#include "mld/internal.h"

struct group *group_find(const struct vlan *vlan, const struct in6_addr *address)
{
	struct hash_node *node = hash_find(&vlan->groups, address);

	return node ? group_of(node) : NULL;
}

struct group *group_new(struct vlan *vlan, const struct in6_addr *address)
{
	struct group *group = malloc(sizeof(*group));

	if (!group)
		return NULL;
	*group = (struct group){ .node.address = *address };
	hash_insert(&vlan->groups, &group->node);
	vlan->core->room.routes++;
	publish_group_later(vlan, group);
	return group;
}

void group_free(struct vlan *vlan, struct group *group)
{
	hash_remove(&vlan->groups, &group->node);
	vlan->core->room.routes--;
	free(group);
}

static uint32_t seat_index(const struct group *group, uint16_t port, bool permanent)
{
	const struct seat *seats = group_seats(group);
	uint32_t low = 0, high = group->seat_count;

	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (2 * seats[middle].port + seats[middle].permanent < 2 * port + permanent)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct seat *group_find_seat(const struct group *group, uint16_t port, bool permanent)
{
	uint32_t at = seat_index(group, port, permanent);
	struct seat *seat = group_seats(group) + at;

	if (at == group->seat_count || seat->port != port || seat->permanent != permanent)
		return NULL;
	return seat;
}

static struct seats *resize_seats(struct seats *seats, uint32_t count)
{
	return realloc(seats, sizeof(*seats) + count * sizeof(struct seat));
}

static bool is_power_of_two(uint32_t number)
{
	return number && !(number & (number - 1));
}

static bool double_seats(struct group *group)
{
	uint32_t count = group->seat_count;
	struct seats *seats = resize_seats(count > 1 ? group->seats.many : NULL, 2 * count);

	if (!seats)
		return false;
	if (count == 1) {
		group_listeners(group, NULL, &seats->any_source);
		seats->seat[0] = group->seats.only;
	}
	group->seats.many = seats;
	return true;
}

/* It wants nothing yet. */
bool group_add_seat(struct group *group, struct seat seat)
{
	uint32_t count = group->seat_count, at = seat_index(group, seat.port, seat.permanent);
	struct seat *seats;

	if (is_power_of_two(count) && !double_seats(group))
		return false;
	group->seat_count++;
	seats = group_seats(group);
	memmove(seats + at + 1, seats + at, (count - at) * sizeof(seat));
	seats[at] = seat;
	return true;
}

void group_set_any_source(struct group *group, struct seat *seat, bool any_source)
{
	const struct seat *twin = group_find_seat(group, seat->port, !seat->permanent);

	seat->any_source = any_source;
	if (group->seat_count > 1)
		ports_assign(&group->seats.many->any_source, seat->port,
			     any_source || (twin && twin->any_source));
}

/* It must want nothing any more. */
void group_remove_seat(struct group *group, const struct seat *seat)
{
	struct seat *seats = group_seats(group);
	size_t at = seat - seats, count = --group->seat_count;
	struct seats *many = group->seats.many;

	memmove(seats + at, seats + at + 1, (count - at) * sizeof(*seat));
	if (count == 1) {
		group->seats.only = seats[0];
		free(many);
	} else if (is_power_of_two(count)) {
		group->seats.many = resize_seats(many, count) ?: many;
	}
}

struct group_source *group_find_source(const struct group *group, const struct in6_addr *address)
{
	struct group_sources *list = group->sources;
	uint32_t at;

	if (!list || !sorted_find(list->source, list->count, sizeof(*list->source), address, &at))
		return NULL;
	return &list->source[at];
}

uint32_t group_missing_sources(const struct group *group, const struct filter *filter)
{
	uint32_t missing = 0;

	for (uint32_t i = 0; i < filter->count; i++)
		missing += !group || !group_find_source(group, &filter->sources[i].address);
	return missing;
}

static size_t sources_size(uint32_t count)
{
	return sizeof(struct group_sources) + count * sizeof(struct group_source);
}

/* They come without users, and go again at the next publishing unless they have some by then. */
bool group_add_sources(struct vlan *vlan, struct group *group, const struct filter *filter)
{
	uint32_t missing = group_missing_sources(group, filter), old = group_source_count(group);
	struct group_sources *list;

	if (!missing)
		return true;
	list = realloc(group->sources, sources_size(old + missing));
	if (!list)
		return false;
	group->sources = list;
	list->count = old + missing;
	vlan->core->room.routes += missing;
	publish_group_later(vlan, group);

	/* Merged from the end, so that each of the old ones moves once. */
	for (uint32_t i = filter->count; missing;) {
		const struct in6_addr *address = &filter->sources[--i].address;
		uint32_t at;

		if (sorted_find(list->source, old, sizeof(*list->source), address, &at))
			continue;
		memmove(list->source + at + missing, list->source + at,
			(old - at) * sizeof(*list->source));
		list->source[at + --missing] = (struct group_source){ .address = *address };
		old = at;
	}
	return true;
}

void group_drop_unused_sources(struct vlan *vlan, struct group *group)
{
	struct group_sources *list = group->sources;
	uint32_t count = group_source_count(group), kept = 0;

	for (uint32_t i = 0; i < count; i++)
		if (list->source[i].users)
			list->source[kept++] = list->source[i];
	if (kept == count)
		return;
	vlan->core->room.routes -= count - kept;
	list->count = kept;
	if (kept) {
		group->sources = realloc(list, sources_size(kept)) ?: list;
	} else {
		group->sources = NULL;
		free(list);
	}
}

static bool seat_wants(const struct seat *seat, const struct in6_addr *source)
{
	struct filter filter;

	if (!source)
		return seat->any_source;
	filter = member_filter(seat->member);
	return filter_passes(&filter, source);
}

void group_listeners(const struct group *group, const struct in6_addr *source,
		     struct port_bitmap *listeners)
{
	const struct seat *seats = group_seats(group);

	if (!source && group->seat_count > 1) {
		*listeners = group->seats.many->any_source;
		return;
	}
	*listeners = (struct port_bitmap){};
	for (uint32_t i = 0; i < group->seat_count; i++)
		if (seat_wants(&seats[i], source))
			ports_add(listeners, seats[i].port);
}
