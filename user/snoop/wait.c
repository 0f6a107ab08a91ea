// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Waiting for the kernel's lock on network configuration, which others may hold for seconds. A
 * thread makes the call, and ours goes on hearing Reports and running timers until it returns.
 *
 * That is only safe because each side keeps to its own. The call may read the mirror and the ports,
 * and use host/. Meanwhile we use the core and the maps, but add or remove no port or bridge, read
 * no notification, and leave host/ alone.
 */
#include <poll.h>
#include <sys/param.h>

#include "base/clock.h"
#include "snoop/internal.h"

/* Most calls are back by then, and a run of them should not pay for a turn each. */
#define QUICK_MS 1
#define LONGEST_SLEEP_MS 100

struct call {
	struct errand errand;
	void (*function)(void *argument);
	void *argument;
	bool done;
};

static void run_call(struct errand *errand, struct netlink *netlink UNUSED)
{
	const struct call *call = container_of(errand, struct call, errand);

	call->function(call->argument);
}

static void end_call(struct errand *errand)
{
	container_of(errand, struct call, errand)->done = true;
}

static bool has_returned(struct snoop *snoop, const struct call *call)
{
	queue_collect(snoop->call_queue);
	queue_acknowledge(snoop->call_queue);
	return call->done;
}

static bool is_readable(int fd, int timeout_ms)
{
	return poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, timeout_ms) > 0;
}

static void sleep_until_needed(const struct snoop *snoop)
{
	struct pollfd watched[] = {
		{ .fd = queue_fd(snoop->call_queue), .events = POLLIN },
		{ .fd = queue_fd(snoop->fdb_queue), .events = POLLIN },
		{ .fd = datapath_event_fd(snoop->datapath), .events = POLLIN },
	};
	uint64_t due = mld_next_timer(snoop->core), now = clock_ms();

	if (due > now)
		poll(watched, ARRAY_SIZE(watched), MIN(due - now, LONGEST_SLEEP_MS));
}

/* What only the tick would notice, such as a legacy firewall, matters to the direct lanes. */
static void serve(struct snoop *snoop)
{
	uint64_t now = clock_ms();
	bool in_step =
		!snoop->changed && !snoop->overflowed && !is_readable(link_fd(snoop->link), 0);

	if (now > snoop->tick_due_ms + TICK_MS) {
		snoop->tick_missed = true;
		datapath_allow_direct(snoop->datapath, false);
	}
	lease_check(snoop);
	if (!loop_serve(snoop, now, in_step))
		sleep_until_needed(snoop);
}

void wait_for(struct snoop *snoop, void (*function)(void *argument), void *argument)
{
	struct call call = { { .run = run_call, .done = end_call }, function, argument, false };

	snoop->waiting = true;
	queue_add(snoop->call_queue, &call.errand);
	is_readable(queue_fd(snoop->call_queue), QUICK_MS);
	while (!has_returned(snoop, &call))
		serve(snoop);
	snoop->waiting = false;
	mld_set_time(snoop->core, clock_ms());
}

void snoop_run_aside(struct snoop *snoop, void (*function)(void *argument), void *argument)
{
	wait_for(snoop, function, argument);
	loop_turn(snoop);
}

static void call_for_mirror(void *snoop, void (*function)(void *argument), void *argument)
{
	wait_for(snoop, function, argument);
}

void wait_for_link_tick(struct snoop *snoop)
{
	link_set_caller(snoop->link, call_for_mirror, snoop);
	link_tick(snoop->link);
	link_set_caller(snoop->link, NULL, NULL);
}

bool wait_for_link_poll(struct snoop *snoop)
{
	bool drained;

	link_set_caller(snoop->link, call_for_mirror, snoop);
	drained = link_poll(snoop->link);
	link_set_caller(snoop->link, NULL, NULL);
	return drained;
}

struct inspection {
	const struct snoop_bridge *bridge;
	struct port_bitmap changed;
};

/* On copies, as the loop's thread reads the ports. port_sync() looks again at those that differ. */
static void inspect_hooks(void *argument)
{
	struct inspection *inspection = argument;

	for_each_port(number, &inspection->bridge->present) {
		struct snoop_port port = *inspection->bridge->ports[number];

		ports_assign(&inspection->changed, number, hooks_check(&port));
	}
}

void wait_for_hooks_check(struct snoop_bridge *bridge)
{
	struct inspection inspection = { .bridge = bridge };

	wait_for(bridge->snoop, inspect_hooks, &inspection);
	for_each_port(number, &inspection.changed)
		port_mark(bridge->ports[number]);
}
