// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Taking snooping from the kernel, and handing it back.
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
 * 3. Each port is queried, behind a guard, to learn the old hosts that would silence each other
 *    during such a flood.
 *
 * Where step 1 cannot be done, the ports stay router ports to the end of step 3.
 */
#include <errno.h>
#include <linux/if_bridge.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "host/guard.h"
#include "host/query.h"

#define SHORTEST_QUERIER_INTERVAL 1 /* hundredths of a second */
#define KERNEL_TIMER_MS 40	    /* time enough for a timer that short to fire */
#define FORGET_ATTEMPTS 5
#define LATE_REPORT_MS 300
#define RETRY_MS 200
#define BEGIN_ATTEMPTS 5

struct hand_back;

/* Sets the next step and returns the ms until it is due, or returns DONE. */
typedef int step_function(struct host *host, struct hand_back *job);
#define DONE (-1)

struct hand_back {
	struct identity bridge;
	step_function *step;
	uint64_t due_ms;
	unsigned int attempts;
	int fd;
	struct vlan_bitmap to_query[FAMILIES];
	struct array scopes; /* as they were when snooping came back */
	bool forgotten;
	struct guards guards;
	LIST_ENTRY(hand_back) list;
};

static void undo(struct host *host, int bridge, unsigned int kinds)
{
	undo_selected(host, (struct selection){ .kinds = kinds, .bridge = bridge });
}

/* @change holds the former value. */
static int change_setting(struct host *host, const struct change *change, uint64_t value,
			  struct error *error)
{
	if (change->value == value)
		return 0;
	if (!record_add(&host->record, change, error))
		return -1;
	return multicast_set(&host->kernel, change, value, error);
}

static struct change bridge_change(const struct identity *bridge, enum change_kind kind,
				   struct vlan_range vlans, uint64_t former)
{
	return (struct change){
		.kind = kind,
		.dev = *bridge,
		.bridge = bridge->ifindex,
		.vlans = vlans,
		.value = former,
	};
}

static int make_all_routers(struct host *host, const struct hand_back *job, struct error *error)
{
	struct array routers;
	int result = multicast_routers(&host->kernel, job->bridge.ifindex, &routers, error);
	const struct router_setting *router = routers.items;

	for (size_t i = 0; i < routers.count && !result; i++, router++) {
		struct change change =
			bridge_change(&job->bridge, CHANGE_ROUTER, router->vlans, router->value);
		struct device port;

		change.dev = router->dev;
		identity_add_serial(&change.dev);
		result = change_setting(host, &change, MDB_RTR_TYPE_PERM, error);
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
	const struct scope *scope = scopes.items;

	for (size_t i = 0; i < scopes.count && !result; i++, scope++) {
		struct change change = bridge_change(&job->bridge, CHANGE_QUERIER, scope->vlans,
						     scope->own_querier);

		result = change_setting(host, &change, false, error);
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
	return vlans_next(&job->to_query[family], 0) < VID_COUNT;
}

static int find_queriers(struct host *host, struct hand_back *job, struct error *error)
{
	const struct change *change;
	const struct scope *scope;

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
	const struct scope *scope = job->scopes.items;

	for (size_t i = 0; i < job->scopes.count; i++, scope++)
		if (scope->querier_port[family] == port)
			return true;
	return false;
}

/* Real routers must go on hearing Reports. The other ports are those that we made routers. */
static int guard_ports(struct host *host, struct hand_back *job, struct error *error)
{
	int program_fd = guard_load(error), previous = 0, result = 0;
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
		result |= guard_add(host, &job->guards, program_fd, job->bridge.ifindex,
				    &change->dev, error);
	}
	close(program_fd);
	return result;
}

static int finish(struct host *host, struct hand_back *job)
{
	int bridge = job->bridge.ifindex;

	guards_remove(host, &job->guards);
	undo(host, bridge, KIND(CHANGE_QUERIER_INTERVAL) | KIND(CHANGE_QUERIER));
	undo(host, bridge, ALL_KINDS);
	return DONE;
}

static int ask_ports(struct host *host, struct hand_back *job)
{
	const struct link_dev *bridge = link_find(host->link, job->bridge.ifindex), *port = NULL;

	while (bridge && (port = link_next_port(host->link, bridge, port)))
		for (enum family family = 0; family < FAMILIES; family++)
			/* A Linux bridge that is querier would give way to any IGMP Query. */
			if (!job->forgotten || !leads_to_querier(job, port->ifindex, family))
				query_port(job->fd, bridge, port, family, &job->to_query[family]);
	job->step = finish;
	return QUERY_RESPONSE_MS + LATE_REPORT_MS;
}

/* Returns whether the kernel remembered a querier in @scope that it may yet be made to forget. */
static bool oust_querier(struct host *host, struct hand_back *job, const struct scope *scope)
{
	const struct link_dev *bridge = link_find(host->link, job->bridge.ifindex);
	struct change change = bridge_change(&job->bridge, CHANGE_QUERIER_INTERVAL, scope->vlans,
					     scope->querier_interval);
	struct error error;
	bool sent = false;

	for (enum family family = 0; family < FAMILIES; family++) {
		if (!scope->remembers[family])
			continue;
		job->forgotten = false;
		if (!bridge || change_setting(host, &change, SHORTEST_QUERIER_INTERVAL, &error))
			return false;
		change.value = SHORTEST_QUERIER_INTERVAL;
		sent |= query_bridge(job->fd, bridge, family, scope->vlans);
	}
	return sent;
}

static int forget_queriers(struct host *host, struct hand_back *job)
{
	int bridge = job->bridge.ifindex;
	const struct scope *scope;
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

	undo(host, bridge, KIND(CHANGE_QUERIER_INTERVAL));
	undo(host, bridge, KIND(CHANGE_QUERIER));
	if (job->forgotten)
		undo(host, bridge, KIND(CHANGE_ROUTER));
	/* Ours must follow the kernel's own Queries, to cut their long delay short. */
	job->step = ask_ports;
	return KERNEL_TIMER_MS;
}

static int resume_snooping(struct host *host, struct hand_back *job, const struct change *snooping,
			   struct error *error)
{
	if (make_all_routers(host, job, error) || stop_own_queriers(host, job, error) ||
	    multicast_set(&host->kernel, snooping, true, error) || find_queriers(host, job, error))
		return -1;
	if (queries_planned(job, FAMILY_IPV4) || queries_planned(job, FAMILY_IPV6)) {
		job->fd = query_open(error);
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
	return DONE;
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

	if (guard_ports(host, job, &error))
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

static struct hand_back *find_job(const struct host *host, int bridge)
{
	struct hand_back *job;

	LIST_FOREACH(job, &host->hand_backs, list)
		if (job->bridge.ifindex == bridge)
			break;
	return job;
}

static void free_job(struct host *host, struct hand_back *job)
{
	guards_remove(host, &job->guards);
	LIST_REMOVE(job, list);
	if (job->fd >= 0)
		close(job->fd);
	free(job->scopes.items);
	free(job);
}

/* Returns the ms until the job is next due, or DONE once it has been freed. */
static int advance(struct host *host, struct hand_back *job)
{
	uint64_t now;

	while ((now = clock_ms()) >= job->due_ms) {
		int delay = job->step(host, job);

		if (delay == DONE) {
			free_job(host, job);
			return DONE;
		}
		job->due_ms = clock_ms() + delay;
	}
	return job->due_ms - now;
}

void host_hand_back(struct host *host, int bridge_ifindex)
{
	const struct change *snooping = record_find(&host->record, CHANGE_SNOOPING, bridge_ifindex);
	struct hand_back *job;

	if (find_job(host, bridge_ifindex))
		return;
	if (!snooping) {
		undo(host, bridge_ifindex, ALL_KINDS);
		return;
	}
	job = malloc(sizeof(*job));
	if (!job) {
		log_error("cannot hand snooping on %s back to the kernel: out of memory",
			  snooping->dev.name);
		return;
	}
	*job = (struct hand_back){ .bridge = snooping->dev, .step = begin, .fd = -1 };
	LIST_INSERT_HEAD(&host->hand_backs, job, list);
	advance(host, job);
}

bool host_handing_back(const struct host *host, int bridge_ifindex)
{
	return find_job(host, bridge_ifindex);
}

int host_work(struct host *host)
{
	int soonest = -1;

	for (struct hand_back *job = LIST_FIRST(&host->hand_backs), *next; job; job = next) {
		int delay;

		next = LIST_NEXT(job, list);
		delay = advance(host, job);
		if (delay != DONE && (soonest < 0 || delay < soonest))
			soonest = delay;
	}
	return soonest;
}

void hand_backs_free(struct host *host)
{
	for (struct hand_back *job = LIST_FIRST(&host->hand_backs), *next; job; job = next) {
		next = LIST_NEXT(job, list);
		free_job(host, job);
	}
}

static int stop_snooping(struct host *host, const struct link_dev *bridge, struct error *error)
{
	struct identity identity = identity_of(bridge);
	struct change change =
		bridge_change(&identity, CHANGE_SNOOPING, (struct vlan_range){}, true);
	struct multicast multicast;

	if (multicast_read(&host->kernel, bridge->ifindex, &multicast, error))
		return -1;
	if (!multicast.snooping)
		return 0;
	if (host_took_snooping(host, bridge->ifindex))
		return multicast_set(&host->kernel, &change, false, error);
	if (!change_setting(host, &change, false, error))
		return 0;
	if (host_took_snooping(host, bridge->ifindex))
		record_forget(&host->record,
			      record_find(&host->record, CHANGE_SNOOPING, bridge->ifindex));
	return -1;
}

int host_take_snooping(struct host *host, const struct link_dev *bridge, struct error *error)
{
	struct hand_back *job = find_job(host, bridge->ifindex);

	if (stop_snooping(host, bridge, error)) {
		error_prefix(error, "cannot take over snooping on %s: ", bridge->name);
		return -1;
	}
	if (job)
		free_job(host, job);
	undo(host, bridge->ifindex, ALL_KINDS & ~KIND(CHANGE_SNOOPING) & ~KIND(CHANGE_CLSACT));
	return 0;
}

bool host_took_snooping(const struct host *host, int bridge_ifindex)
{
	return record_find(&host->record, CHANGE_SNOOPING, bridge_ifindex);
}
