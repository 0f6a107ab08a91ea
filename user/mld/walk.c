// SPDX-License-Identifier: GPL-2.0-or-later
/* Listing the memberships and the routes, a bounded step at a time. */
#include "mld/internal.h"

#define GROUPS_PER_STEP 64
/* A step ends early after this many items, since one group may have a thousand members. */
#define ITEMS_PER_STEP 256

struct walk {
	const struct vlan *vlan;
	const struct mld_filter *filter;
	hash_visitor *visit_group;
	mld_membership_visitor *visit_membership;
	mld_route_visitor *visit_route;
	void *context;
	uint32_t items;
};

static uint32_t view_hosts(const struct member *member, struct mld_host_view *views)
{
	const struct tracker *tracker = member->detail ? member->detail->tracker : NULL;
	uint32_t count = 0;

	if (!tracker || member->vport->port->state.settings.fast_leave != MLD_FAST_LEAVE_TRACKED)
		return 0;
	for (uint32_t i = 0; i < tracker->count; i++) {
		const struct tracked_host *host = &tracker->hosts[i];

		views[count] = (struct mld_host_view){
			.address = host->address,
			.exclude = host->filter.end,
			.timer = time_left(member->vport->vlan, filter_last_end(&host->filter)),
		};
		memcpy(views[count].mac, host->mac, MAC_LEN);
		count += views[count].timer > 0;
	}
	return count;
}

static void view_member(const struct walk *walk, const struct member *member)
{
	struct mld_source_view sources[MLD_MAX_SOURCES];
	struct mld_host_view hosts[TRACKED_HOSTS];
	struct filter filter = member_filter(member);
	const struct mld_membership_view view = {
		.vid = walk->vlan->vid,
		.port = member->vport->port->number,
		.group = member->group->node.address,
		.permanent = member->permanent,
		.held = member->held,
		.exclude = filter.end,
		.timer = time_left(walk->vlan, filter.end ?: filter_last_end(&filter)),
		.version = member_has_v1_host(member) ? 1 : 2,
		.last_reporter = member->last_reporter,
		.source_count = filter.count,
		.sources = sources,
		.host_count = view_hosts(member, hosts),
		.hosts = hosts,
	};

	for (uint32_t i = 0; i < filter.count; i++)
		sources[i] = (struct mld_source_view){ filter.sources[i].address,
						       time_left(walk->vlan, filter.sources[i].end),
						       !filter.sources[i].end };
	walk->visit_membership(walk->context, &view);
}

static void view_members(void *context, struct hash_node *node)
{
	const struct group *group = group_of(node);
	struct walk *walk = context;

	for (uint32_t i = 0; i < group->seat_count; i++)
		if (selects(walk->filter->port, group_seats(group)[i].port))
			view_member(walk, group_seats(group)[i].member);
	walk->items += group->seat_count;
}

static void view_route(const struct walk *walk, struct group *group, struct group_source *source)
{
	struct mld_route route = route_of(walk->vlan, group, source);

	if (walk->filter->port < 0 || ports_has(&route.listeners, walk->filter->port))
		walk->visit_route(walk->context, &route);
}

static void view_routes(void *context, struct hash_node *node)
{
	struct group *group = group_of(node);
	struct walk *walk = context;

	if (group->published)
		view_route(walk, group, NULL);
	for (uint32_t i = 0; i < group_source_count(group); i++)
		if (group->sources->source[i].published)
			view_route(walk, group, &group->sources->source[i]);
	walk->items += 1 + group_source_count(group);
}

/* Returns where in the VLAN's table to go on from. */
static uint64_t walk_vlan(struct walk *walk, uint64_t place)
{
	struct hash_node *node;

	if (!walk->filter->group) {
		for (int i = 0; i < GROUPS_PER_STEP && walk->items < ITEMS_PER_STEP; i++)
			place = hash_walk(&walk->vlan->groups, place, 1, walk->visit_group, walk);
		return place;
	}
	node = hash_find(&walk->vlan->groups, walk->filter->group);
	if (node)
		walk->visit_group(walk, node);
	return HASH_END;
}

/* The cursor counts places through one VLAN's table after another. */
static bool take_step(const struct mld_bridge *bridge, struct walk *walk, uint64_t *cursor)
{
	uint32_t vid = vlans_next(&bridge->started, *cursor / HASH_END);

	while (vid < VID_COUNT && !selects(walk->filter->vid, vid))
		vid = vlans_next(&bridge->started, vid + 1);
	if (vid >= VID_COUNT)
		return false;
	walk->vlan = bridge->vlans[vid];
	*cursor = vid * HASH_END + walk_vlan(walk, later(*cursor, vid * HASH_END) % HASH_END);
	return true;
}

bool mld_walk_memberships(const struct mld_bridge *bridge, const struct mld_filter *filter,
			  uint64_t *cursor, mld_membership_visitor *visit, void *context)
{
	struct walk walk = {
		.filter = filter,
		.visit_group = view_members,
		.visit_membership = visit,
		.context = context,
	};

	return take_step(bridge, &walk, cursor);
}

bool mld_walk_routes(const struct mld_bridge *bridge, const struct mld_filter *filter,
		     uint64_t *cursor, mld_route_visitor *visit, void *context)
{
	struct walk walk = { .filter = filter,
			     .visit_group = view_routes,
			     .visit_route = visit,
			     .context = context };

	return take_step(bridge, &walk, cursor);
}
