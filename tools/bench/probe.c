// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Times a join, from the Report to the first packet at the listener. The frames come in pairs:
 * the first sender sends a Report, and the second repeats its group's data until some arrives.
 */
#include <err.h>

#include "traffic.h"

/* Past this, a probe is late anyway and stops hogging the CPU. */
#define SPIN_NS (2 * NS_PER_MS)

static uint64_t probe(const struct job *job, size_t pair)
{
	uint64_t before = delivered(job), start = now_ns();

	send_frames(job, &job->senders[0], pair, 1);
	for (;;) {
		uint64_t waited;

		send_frames(job, &job->senders[1], pair, 1);
		waited = now_ns() - start;
		if (delivered(job) > before)
			return waited;
		if (waited > PATIENCE_NS)
			errx(1, "join %zu never took effect", pair);
		if (waited > SPIN_NS)
			sleep_ns(100 * NS_PER_US);
	}
}

void send_probes(struct job *job)
{
	run_on(job->senders[1].cpu);
	set_priority(BELOW_SWITCH);
	for (; job->sent < job->count; job->sent++) {
		job->times[job->time_count++] = probe(job, job->sent);
		sleep_ns(NS_PER_SECOND / job->rate);
	}
}
