// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends at a steady rate, whether or not the switch keeps up. */
#include <poll.h>
#include <unistd.h>

#include "traffic.h"

static bool input_closed(void)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };

	return poll(&input, 1, 0) > 0;
}

/* Without a count, it goes on until its standard input is closed. */
void send_stream(struct job *job)
{
	uint64_t due = now_ns();

	run_on(job->senders[0].cpu);
	while (job->count ? job->sent < job->count : !input_closed()) {
		uint64_t now = now_ns();

		if (now < due)
			sleep_ns(due - now);
		send_frames(job, &job->senders[0], job->sent++, 1);
		due += NS_PER_SECOND / job->rate;
	}
}
