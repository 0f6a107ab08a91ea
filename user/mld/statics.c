// SPDX-License-Identifier: GPL-2.0-or-later
/* Static entries: members that no Report changes and no timer ends. */
#include <errno.h>
#include <stdlib.h>

#include "mld/internal.h"

static int compare_groups(const void *left, const void *right)
{
	const struct mld_static *a = left, *b = right;

	return (a->vid - b->vid) ?: (a->port - b->port) ?: address_compare(&a->group, &b->group);
}

static int compare_entries(const void *left, const void *right)
{
	const struct mld_static *a = left, *b = right;

	return compare_groups(a, b) ?: address_compare(&a->source, &b->source);
}

static struct mld_static key_of(const struct vport *vport, const struct in6_addr *group)
{
	return (struct mld_static){ vport->port->number, vport->vlan->vid, *group, in6addr_any };
}

/* The index of the first entry that does not come before @key. */
static size_t first_from(const struct mld_bridge *bridge, const struct mld_static *key)
{
	size_t low = 0, high = bridge->static_count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (compare_groups(&bridge->statics[middle], key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool is_in_force(const struct vport *vport, const struct in6_addr *group)
{
	const struct mld_bridge *bridge = vport->vlan->bridge;
	struct mld_static key = key_of(vport, group);
	size_t at = first_from(bridge, &key);

	return at < bridge->static_count && !compare_groups(&bridge->statics[at], &key) &&
	       mld_policy_allows(&vport->port->state.settings, group);
}

static void remove_outdated(struct vport *vport)
{
	struct member *member, *next;

	for (member = LIST_FIRST(&vport->statics); member; member = next) {
		next = LIST_NEXT(member, entry);
		if (!is_in_force(vport, &member->group->node.address))
			member_remove(member, "the static entry was removed");
	}
}

/* Drafts the entries for one port and group that begin at @at, and returns where they end. */
static size_t draft_entries(struct draft *draft, const struct mld_bridge *bridge, size_t at)
{
	const struct mld_static *first = &bridge->statics[at];
	struct source_set sources;
	mld_time end = 0;

	source_set_clear(&sources);
	for (; at < bridge->static_count && !compare_groups(&bridge->statics[at], first); at++) {
		if (address_is_unspecified(&bridge->statics[at].source))
			end = MLD_NEVER;
		else
			source_set_add(&sources, &bridge->statics[at].source);
	}
	draft_record(draft, &(struct filter){ .end = end }, RECORD_ALLOW, &sources, MLD_NEVER);
	return at;
}

static void install(struct vport *vport, const struct in6_addr *group, const struct filter *filter)
{
	const struct member_change change = {
		.vport = vport,
		.group = group,
		.permanent = true,
		.filter = filter,
		.reporter = &in6addr_any,
		.reason = "a static entry",
	};
	enum mld_flood_reason failure;

	if (member_store(member_find(vport, group, true), &change, &failure))
		return;
	vport->unlearned_reason = failure;
	vport->statics_retry_due = now_in(vport->vlan) + RETRY_MS;
	flooding_review_vport(vport);
}

void statics_apply(struct vport *vport)
{
	const struct mld_bridge *bridge = vport->vlan->bridge;
	const struct mld_static key = key_of(vport, &in6addr_any);
	size_t at = first_from(bridge, &key);
	struct draft draft;

	vport->statics_retry_due = MLD_NEVER;
	remove_outdated(vport);
	while (at < bridge->static_count && bridge->statics[at].vid == key.vid &&
	       bridge->statics[at].port == key.port) {
		const struct in6_addr *group = &bridge->statics[at].group;

		at = draft_entries(&draft, bridge, at);
		if (mld_policy_allows(&vport->port->state.settings, group))
			install(vport, group, &draft.filter);
	}
	flooding_review_vport(vport);
}

static void for_all_vports(struct mld_bridge *bridge, void (*act)(struct vport *vport))
{
	for_each_vid(vid, &bridge->started)
		for_each_port(number, &bridge->vlans[vid]->members)
			act(bridge->vlans[vid]->vports[number]);
}

int mld_set_statics(struct mld_bridge *bridge, const struct mld_static *entries, size_t count)
{
	struct mld_static *sorted = NULL;

	if (!count && !bridge->static_count)
		return 0;
	if (count) {
		sorted = reallocarray(NULL, count, sizeof(*sorted));
		if (!sorted)
			return -ENOMEM;
		memcpy(sorted, entries, count * sizeof(*sorted));
		qsort(sorted, count, sizeof(*sorted), compare_entries);
	}
	free(bridge->statics);
	bridge->statics = sorted;
	bridge->static_count = count;
	/* All the old ones first, so that no learned state gives way for nothing. */
	for_all_vports(bridge, remove_outdated);
	for_all_vports(bridge, statics_apply);
	return 0;
}
