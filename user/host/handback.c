// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The steps of handing snooping back to the kernel.
 *
 * The kernel prunes as soon as it snoops and knows of a querier, however empty its table, and it
 * says whether it remembers one only once it snoops. So every port is made a router port first.
 * If there turns out to be no querier the kernel floods by itself, and that is all. Otherwise:
 *
 * 1. The kernel is made to forget another querier, by a Query that wins its election while
 *    mcast_querier_interval is next to nothing. It then floods until the real querier's next Query
 *    has been answered. Filling the table would not be enough: nothing but that Query tells it
 *    which port the router is on.
 * 2. Its own querier, which was turned off meanwhile, is turned on, and it floods for one response
 *    interval as at any start. The ports get their settings back.
 * 3. Each port is queried, behind a shield, to learn the old hosts that would silence each other
 *    during such a flood.
 *
 * Where step 1 cannot be done, the ports stay router ports to the end of step 3.
 */
#include "host/handback.h"

#include <errno.h>
#include <linux/if_bridge.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "host/frame.h"
#include "host/query.h"
#include "host/setting.h"

#define SHORTEST_QUERIER_INTERVAL 1 /* hundredths of a second */
#define KERNEL_TIMER_MS 40	    /* time enough for a timer that short to fire */
#define FORGET_ATTEMPTS 5
#define LATE_REPORT_MS 300
#define RETRY_MS 200
#define BEGIN_ATTEMPTS 5

static int make_all_routers(struct host *host, const struct hand_back *job, struct error *error)
{
	struct array routers;
	int result = multicast_routers(&host->kernel, job->bridge.ifindex, &routers, error);
	const struct router_setting *router = routers.items;

	for (size_t i = 0; i < routers.count && !result; i++, router++) {
		struct change change =
			setting_of(&job->bridge, CHANGE_ROUTER, router->vlans, router->value);
		struct device port;

		change.dev = router->dev;
		identity_add_serial(&change.dev);
		result = setting_change(host, &change, MDB_RTR_TYPE_PERM, error);
		if (result && device_read(&host->kernel, change.dev.ifindex, &port) == -ENODEV)
			result = 0;
	}
	free(routers.items);
	return result;
}

static int stop_own_queriers(struct host *host, const struct hand_back *job, struct error *error)
{
	struct array scopes;
	int result = multicast_scopes(&host->kernel, job->bridge.ifindex, &scopes, error);
	const struct querier_scope *scope = scopes.items;

	for (size_t i = 0; i < scopes.count && !result; i++, scope++) {
		struct change change =
			setting_of(&job->bridge, CHANGE_QUERIER, scope->vlans, scope->own_querier);

		result = setting_change(host, &change, false, error);
	}
	free(scopes.items);
	return result;
}

static void plan_queries(struct hand_back *job, enum family family, struct vlan_range vlans)
{
	for (int vid = vlans.first; vid <= (vlans.first ? vlans.last : VID_COUNT - 1); vid++)
		vlans_assign(&job->to_query[family], vid, true);
}

static bool queries_planned(const struct hand_back *job, enum family family)
{
	return !vlans_empty(&job->to_query[family]);
}

static int find_queriers(struct host *host, struct hand_back *job, struct error *error)
{
	const struct change *change;
	const struct querier_scope *scope;

	free(job->scopes.items);
	if (multicast_scopes(&host->kernel, job->bridge.ifindex, &job->scopes, error))
		return -1;
	for (enum family family = 0; family < FAMILIES; family++) {
		scope = job->scopes.items;
		for (size_t i = 0; i < job->scopes.count; i++, scope++)
			if (scope->remembers[family])
				plan_queries(job, family, scope->vlans);
		TAILQ_FOREACH(change, &host->record.changes, list)
			if (change->kind == CHANGE_QUERIER && change->bridge == job->bridge.ifindex)
				plan_queries(job, family, change->vlans);
	}
	return 0;
}

static bool leads_to_querier(const struct hand_back *job, int port, enum family family)
{
	const struct querier_scope *scope = job->scopes.items;

	for (size_t i = 0; i < job->scopes.count; i++, scope++)
		if (scope->querier_port[family] == port)
			return true;
	return false;
}

/* Real routers must go on hearing Reports. The other ports are those that we made routers. */
static int shield_ports(struct host *host, struct hand_back *job, struct error *error)
{
	int program_fd = shield_load(error), previous = 0, result = 0;
	const struct change *change;

	if (program_fd < 0)
		return -1;
	TAILQ_FOREACH(change, &host->record.changes, list) {
		int port = change->dev.ifindex;

		if (change->kind != CHANGE_ROUTER || change->bridge != job->bridge.ifindex ||
		    port == previous || leads_to_querier(job, port, FAMILY_IPV4) ||
		    leads_to_querier(job, port, FAMILY_IPV6))
			continue;
		previous = port;
		result |= shield_add(host, &job->shields, program_fd, job->bridge.ifindex,
				     &change->dev, error);
	}
	close(program_fd);
	return result;
}

static int finish(struct host *host, struct hand_back *job)
{
	int bridge = job->bridge.ifindex;

	shields_remove(host, &job->shields);
	undo_for_bridge(host, bridge, KIND(CHANGE_QUERIER_INTERVAL) | KIND(CHANGE_QUERIER));
	undo_for_bridge(host, bridge, ALL_KINDS);
	return HAND_BACK_DONE;
}

static int ask_ports(struct host *host, struct hand_back *job)
{
	const struct link_dev *bridge = link_find(host->link, job->bridge.ifindex), *port = NULL;

	while (bridge && (port = link_next_port(bridge, port)))
		for (enum family family = 0; family < FAMILIES; family++)
			/* A Linux bridge that is querier would give way to any IGMP Query. */
			if (!job->forgotten || !leads_to_querier(job, port->ifindex, family))
				query_port(job->fd, bridge, port, family, &job->to_query[family]);
	job->step = finish;
	return QUERY_RESPONSE_MS + LATE_REPORT_MS;
}

/* Returns whether the kernel remembered a querier in @scope that it may yet be made to forget. */
static bool oust_querier(struct host *host, struct hand_back *job,
			 const struct querier_scope *scope)
{
	const struct link_dev *bridge = link_find(host->link, job->bridge.ifindex);
	struct change change = setting_of(&job->bridge, CHANGE_QUERIER_INTERVAL, scope->vlans,
					  scope->querier_interval);
	struct error error;
	bool sent = false;

	for (enum family family = 0; family < FAMILIES; family++) {
		if (!scope->remembers[family])
			continue;
		job->forgotten = false;
		if (!bridge || setting_change(host, &change, SHORTEST_QUERIER_INTERVAL, &error))
			return false;
		change.value = SHORTEST_QUERIER_INTERVAL;
		sent |= query_bridge(job->fd, bridge, family, scope->vlans);
	}
	return sent;
}

static int forget_queriers(struct host *host, struct hand_back *job)
{
	int bridge = job->bridge.ifindex;
	const struct querier_scope *scope;
	struct array scopes;
	struct error error;
	bool again = false;

	job->forgotten = !multicast_scopes(&host->kernel, bridge, &scopes, &error);
	scope = scopes.items;
	for (size_t i = 0; i < scopes.count; i++, scope++)
		again |= oust_querier(host, job, scope);
	free(scopes.items);
	if (again && ++job->attempts < FORGET_ATTEMPTS)
		return KERNEL_TIMER_MS;

	undo_for_bridge(host, bridge, KIND(CHANGE_QUERIER_INTERVAL));
	undo_for_bridge(host, bridge, KIND(CHANGE_QUERIER));
	if (job->forgotten)
		undo_for_bridge(host, bridge, KIND(CHANGE_ROUTER));
	/* Ours must follow the kernel's own Queries, to cut their long delay short. */
	job->step = ask_ports;
	return KERNEL_TIMER_MS;
}

static int resume_snooping(struct host *host, struct hand_back *job, const struct change *snooping,
			   struct error *error)
{
	if (make_all_routers(host, job, error) || stop_own_queriers(host, job, error) ||
	    setting_write(&host->kernel, snooping, true, error) || find_queriers(host, job, error))
		return -1;
	if (queries_planned(job, FAMILY_IPV4) || queries_planned(job, FAMILY_IPV6)) {
		job->fd = frame_socket(error);
		return job->fd < 0 ? -1 : 0;
	}
	return 0;
}

/* Whatever has been done so far floods, so it stays, and stays in the record for another try. */
static int retry(struct hand_back *job, const char *reason)
{
	if (++job->attempts < BEGIN_ATTEMPTS)
		return RETRY_MS;
	log_error("cannot hand snooping on %s back to the kernel: %s", job->bridge.name, reason);
	return HAND_BACK_DONE;
}

static int begin(struct host *host, struct hand_back *job)
{
	struct change *snooping = record_find(&host->record, CHANGE_SNOOPING, job->bridge.ifindex);
	struct device bridge;
	struct error error;
	int result = snooping ? change_find_device(&host->kernel, snooping, &bridge) : -ENODEV;

	/* A bridge that is down has forgotten its queriers. */
	if (result == -ENODEV || (!result && !bridge.up))
		return finish(host, job);
	if (result)
		return retry(job, netlink_reason(host->kernel.netlink));
	job->bridge = bridge.identity;
	identity_add_serial(&job->bridge);
	if (resume_snooping(host, job, snooping, &error))
		return retry(job, error.text);
	if (job->fd < 0)
		return finish(host, job);

	if (shield_ports(host, job, &error))
		log_warning("MLDv1 and IGMPv2 hosts on %s may go unheard until the next Query: %s",
			    job->bridge.name, error.text);
	/* This passes through the bridge, so it must come before the forgetting. */
	for (enum family family = 0; family < FAMILIES; family++)
		if (queries_planned(job, family))
			query_host(&host->kernel, job->bridge.ifindex, family);
	job->attempts = 0;
	job->step = forget_queriers;
	return 0;
}

struct hand_back *hand_back_new(const struct identity *bridge)
{
	struct hand_back *job = malloc(sizeof(*job));

	if (job)
		*job = (struct hand_back){ .bridge = *bridge, .step = begin, .fd = -1 };
	return job;
}

void hand_back_free(struct host *host, struct hand_back *job)
{
	shields_remove(host, &job->shields);
	if (job->fd >= 0)
		close(job->fd);
	free(job->scopes.items);
	free(job);
}
