// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The snooper's turn of the event loop: netlink, then the ring, then the timers, then the lease.
 * Each does a bounded amount, so that none can starve another, or the control socket.
 */
#include "base/clock.h"
#include "snoop/internal.h"

#define RING_BUDGET_BYTES (64 * 1024)
#define TIMER_BUDGET 1024
#define RECONCILE_BUDGET_MS 10
/* The programs' coarse clock may run a tick behind ours, and then we must not be the later. */
#define CLOCK_SLACK_MS 20

/* Once the lease has lapsed the programs report nothing, so the table cannot be trusted. */
static void notice_stall(struct snoop *snoop)
{
	struct snoop_bridge *bridge;

	if (!snoop->lease.end_ms || clock_ms() + CLOCK_SLACK_MS < snoop->lease.end_ms)
		return;
	snoop->lease.end_ms = 0;
	datapath_set_lease(snoop->datapath, 0);
	snoop->counters[SNOOP_STALLS]++;
	log_limited(LOG_LEVEL_WARNING,
		    "the agent was stalled; flooding until it has learned again");
	TAILQ_FOREACH(bridge, &snoop->bridges, entry)
		if (is_attached(bridge))
			bridge->was_stalled = true;
}

/* Just before the lease is taken up again, so that the answers to the new Queries are heard. */
static void relearn_after_stall(struct snoop *snoop)
{
	struct snoop_bridge *bridge;

	TAILQ_FOREACH(bridge, &snoop->bridges, entry) {
		if (is_attached(bridge) && bridge->was_stalled)
			mld_relearn(bridge->mld, -1, -1, MLD_FLOOD_STALLED);
		bridge->was_stalled = false;
	}
	mld_publish(snoop->core);
}

static void renew_lease(struct snoop *snoop, uint64_t read_until)
{
	uint64_t end = read_until + DATAPATH_LEASE_MS;
	uint64_t now = clock_ms();

	if (end <= now + CLOCK_SLACK_MS)
		return;
	if (!snoop->lease.end_ms)
		relearn_after_stall(snoop);
	datapath_set_lease(snoop->datapath, end - now);
	/* We may have been stopped just before that, while the old lease ran out. */
	if (snoop->lease.end_ms && clock_ms() + CLOCK_SLACK_MS >= snoop->lease.end_ms)
		notice_stall(snoop);
	else
		snoop->lease.end_ms = end;
}

/* Returns a time before which every event has been read, or 0 if there is no news of that. */
static uint64_t read_ring(struct snoop *snoop, uint64_t now, bool *empty)
{
	struct lease *lease = &snoop->lease;
	size_t bytes = receive_events(snoop, RING_BUDGET_BYTES);
	uint64_t read_until = lease->since_ms;

	*empty = bytes < RING_BUDGET_BYTES;
	lease->bytes_read += bytes;
	if (!*empty && lease->bytes_read < datapath_ring_size(snoop->datapath))
		return 0;
	lease->since_ms = *empty ? now : clock_ms();
	lease->bytes_read = 0;
	return *empty ? now : read_until;
}

/* Changes may have been missed altogether: a port that flapped, a hook that was removed. */
static void recover_from_overflow(struct snoop *snoop)
{
	struct snoop_bridge *bridge;

	snoop->overflowed = false;
	TAILQ_FOREACH(bridge, &snoop->bridges, entry) {
		bridge->ports_stale = true;
		bridge_mark(bridge);
		if (is_attached(bridge))
			mld_relearn(bridge->mld, -1, -1, MLD_FLOOD_STALLED);
	}
	reconcile(snoop, clock_ms() + RECONCILE_BUDGET_MS);
	datapath_allow_direct(snoop->datapath, true);
}

/* True if the maps now follow all that netlink has had to say. */
static bool follow_kernel(struct snoop *snoop, uint64_t now)
{
	bool drained;
	int wait;

	if (now >= snoop->host_due_ms) {
		wait = host_work(snoop->host);
		snoop->host_due_ms = wait < 0 ? NO_DEADLINE : now + wait;
	}
	drained = link_poll(snoop->link);
	if (snoop->overflowed && link_in_sync(snoop->link))
		recover_from_overflow(snoop);
	else
		reconcile(snoop, now + RECONCILE_BUDGET_MS);
	return drained && !snoop->overflowed;
}

static void schedule(struct snoop *snoop, bool busy)
{
	uint64_t due = mld_next_timer(snoop->core);
	uint64_t now = clock_ms();
	uint64_t wait;

	if (snoop->host_due_ms < due)
		due = snoop->host_due_ms;
	wait = busy || due <= now ? 0 : due - now;
	/* The tick comes first, and schedules afresh. */
	if (wait > DATAPATH_LEASE_MS)
		wait = DATAPATH_LEASE_MS;
	event_add(snoop->timer, &(struct timeval){ wait / 1000, wait % 1000 * 1000 });
}

void loop_turn(struct snoop *snoop)
{
	uint64_t now = clock_ms(), read_until;
	bool in_step, ring_empty;

	mld_set_time(snoop->core, now);
	notice_stall(snoop);
	in_step = follow_kernel(snoop, now);
	/* That may have waited for the kernel, and no event must seem older than it is. */
	mld_set_time(snoop->core, clock_ms());
	read_until = read_ring(snoop, now, &ring_empty);
	if (read_until && in_step)
		renew_lease(snoop, read_until);
	/* A Report that is waiting in the ring may be what keeps a timer from running out. */
	snoop->timers_due |= read_until != 0;
	if (snoop->timers_due)
		snoop->timers_due = mld_run_timers(snoop->core, TIMER_BUDGET);
	settle(snoop);
	schedule(snoop, !ring_empty || snoop->timers_due || snoop->changed);
}

static void on_wakeup(evutil_socket_t fd __attribute__((unused)),
		      short what __attribute__((unused)), void *context)
{
	loop_turn(context);
}

static void on_devmaps(evutil_socket_t fd __attribute__((unused)),
		       short what __attribute__((unused)), void *context)
{
	struct snoop *snoop = context;

	datapath_use_new_devmaps(snoop->datapath);
}

static void tick_bridge(struct snoop_bridge *bridge)
{
	if (bridge->failed || bridge->handing_back)
		bridge_mark(bridge);
	bridge->failed = false;
	if (!is_attached(bridge))
		return;
	for_each_port(number, &bridge->present) {
		struct snoop_port *port = bridge->ports[number];

		if (hooks_check(port) || port->failed || hooks_need_work(port))
			port_mark(port);
	}
	vlans_repair(bridge);
}

/* Looks at what sends no notification, and tries again what has failed. */
static void on_tick(evutil_socket_t fd __attribute__((unused)), short what __attribute__((unused)),
		    void *context)
{
	struct snoop *snoop = context;
	struct snoop_bridge *bridge;

	mld_set_time(snoop->core, clock_ms());
	link_tick(snoop->link);
	TAILQ_FOREACH(bridge, &snoop->bridges, entry)
		tick_bridge(bridge);
	loop_turn(snoop);
}

int loop_start(struct snoop *snoop, struct event_base *loop)
{
	const short readable = EV_READ | EV_PERSIST;
	struct event **wakeups = snoop->wakeups;

	wakeups[0] = event_new(loop, link_fd(snoop->link), readable, on_wakeup, snoop);
	wakeups[1] =
		event_new(loop, datapath_event_fd(snoop->datapath), readable, on_wakeup, snoop);
	wakeups[2] =
		event_new(loop, datapath_devmap_fd(snoop->datapath), readable, on_devmaps, snoop);
	snoop->timer = evtimer_new(loop, on_wakeup, snoop);
	snoop->tick = event_new(loop, -1, EV_PERSIST, on_tick, snoop);
	for (size_t i = 0; i < ARRAY_SIZE(snoop->wakeups); i++)
		if (!wakeups[i] || event_add(wakeups[i], NULL))
			return -1;
	if (!snoop->timer || !snoop->tick)
		return -1;
	return event_add(snoop->tick, &(struct timeval){ .tv_sec = 1 });
}

static void free_event(struct event *event)
{
	if (event)
		event_free(event);
}

void loop_stop(struct snoop *snoop)
{
	for (size_t i = 0; i < ARRAY_SIZE(snoop->wakeups); i++)
		free_event(snoop->wakeups[i]);
	free_event(snoop->timer);
	free_event(snoop->tick);
}
