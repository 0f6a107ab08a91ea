// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Times the switch alone. A sender outranks the port's NAPI thread on its CPU while it queues a
 * batch, then drops below it, and runs again only when the switch has nothing left to do.
 */
#include <err.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/param.h>

#include "traffic.h"

/* Real-time work leaves the rest of the machine a share. */
#define WORK_NS (10 * NS_PER_MS)
#define REST_NS (5 * NS_PER_MS)

static atomic_size_t arrivals;
static atomic_bool rest_due;

/* A barrier that spins: waking a thread would take longer than a batch. */
static void meet(const struct job *job)
{
	size_t everyone = (arrivals++ / job->sender_count + 1) * job->sender_count;

	while (arrivals < everyone)
		;
}

/* The kernel may have left the last sinks to ksoftirqd, which needs the CPU. */
static bool await_delivery(const struct job *job, uint64_t expected)
{
	uint64_t deadline = now_ns() + PATIENCE_NS;

	while (delivered(job) < expected) {
		if (now_ns() > deadline)
			return false;
		sleep_ns(20 * NS_PER_US);
	}
	return true;
}

static bool has_unread_events(const struct job *job)
{
	for (size_t slot = 0; slot < job->port_slots; slot++)
		if (job->ports[slot].ring_read != job->ports[slot].ring_written)
			return true;
	return false;
}

/* An agent that is waiting for one of the kernel's locks has left the CPU with work undone. */
static void await_agent(const struct job *job)
{
	uint64_t deadline = now_ns() + 10 * PATIENCE_NS;

	while (has_unread_events(job)) {
		if (now_ns() > deadline)
			errx(1, "the agent has stopped reading its events");
		sleep_ns(100 * NS_PER_US);
	}
}

/* Returns when the switch began. */
static uint64_t pass_batch(const struct job *job, const struct sender *sender, size_t first)
{
	uint64_t start;

	set_priority(ABOVE_SWITCH);
	send_frames(job, sender, first, MIN(job->batch, job->count - first));
	meet(job);
	start = now_ns();
	set_priority(BELOW_SWITCH);
	meet(job);
	return start;
}

static void rest_if_due(const struct job *job)
{
	meet(job);
	if (rest_due)
		sleep_ns(REST_NS);
}

static void *follow(void *argument)
{
	const struct job *job = argument;

	run_on(job->senders[1].cpu);
	for (size_t first = 0; first < job->count; first += job->batch) {
		pass_batch(job, &job->senders[1], first);
		rest_if_due(job);
	}
	return NULL;
}

static void lead(struct job *job)
{
	uint64_t before = delivered(job), rested = now_ns();
	bool complete = true;

	run_on(job->senders[0].cpu);
	for (size_t first = 0; first < job->count; first += job->batch) {
		uint64_t start = pass_batch(job, &job->senders[0], first);

		job->sent += MIN(job->batch, job->count - first) * job->sender_count;
		/* One loss spoils the run, and the sinks' counts will show it: wait no more. */
		if (complete)
			complete = await_delivery(job, before + job->sent * job->listener_count);
		job->times[job->time_count++] = now_ns() - start;
		await_agent(job);

		rest_due = now_ns() - rested > WORK_NS;
		rest_if_due(job);
		if (rest_due)
			rested = now_ns();
	}
}

void send_bursts(struct job *job)
{
	bool paired = job->sender_count > 1;
	pthread_t follower;

	if (paired && job->senders[0].cpu == job->senders[1].cpu)
		errx(1, "two senders need two CPUs");
	if (paired && pthread_create(&follower, NULL, follow, job))
		errx(1, "cannot start the second sender");
	lead(job);
	if (paired)
		pthread_join(follower, NULL);
}
