// SPDX-License-Identifier: GPL-2.0-or-later
/* `group show` and `stats groups`: the listings that grow with the table. */
#include "control/scope.h"

static bool is_selected(const struct scope *scope, const struct mld_membership_view *membership)
{
	const struct selector *select = scope->select;

	if (select->permanent != select->temp && membership->permanent != select->permanent)
		return false;
	return scope_has_source(scope, membership) && scope_has_port(scope, membership->port);
}

static void list_membership(void *context, const struct mld_membership_view *membership)
{
	struct scope *scope = context;

	if (is_selected(scope, membership))
		reply(scope->request, REPLY_ITEM,
		      membership_row(scope->dev, snoop_port_name(scope->bridge, membership->port),
				     membership));
}

static bool list_memberships(struct scope *scope, uint64_t *cursor)
{
	return !ports_empty(&scope->ports) && mld_walk_memberships(scope->view.mld, &scope->filter,
								   cursor, list_membership, scope);
}

enum progress answer_groups(struct request *request)
{
	return list_bridges(request, list_memberships);
}

static void list_route(void *context, const struct mld_route *route)
{
	struct scope *scope = context;
	const struct selector *select = scope->select;
	uint64_t packets, bytes;

	if (*select->port && !ports_overlap(&scope->ports, &route->listeners))
		return;
	if (select->has_source &&
	    !(route->source && IN6_ARE_ADDR_EQUAL(route->source, &select->source)))
		return;
	snoop_route_stats(scope->bridge, route, &packets, &bytes);
	reply(scope->request, REPLY_ITEM,
	      json_pack("{so si so so sI sI}", "dev", json_name(scope->dev), "vid", route->vid,
			"grp", json_address(route->group), "src", json_address(route->source),
			"packets", (json_int_t)packets, "bytes", (json_int_t)bytes));
}

static bool list_routes(struct scope *scope, uint64_t *cursor)
{
	return !ports_empty(&scope->ports) &&
	       mld_walk_routes(scope->view.mld, &scope->filter, cursor, list_route, scope);
}

enum progress answer_group_stats(struct request *request)
{
	return list_bridges(request, list_routes);
}
