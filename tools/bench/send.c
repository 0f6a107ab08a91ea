// SPDX-License-Identifier: GPL-2.0-or-later
/* The generator's dealings with the clock, the scheduler, the sockets and the sinks. */
#include <err.h>
#include <sched.h>
#include <sys/socket.h>
#include <time.h>

#include "traffic.h"

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

void sleep_ns(uint64_t duration)
{
	struct timespec time = { duration / NS_PER_SECOND, duration % NS_PER_SECOND };

	nanosleep(&time, NULL);
}

void run_on(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	if (sched_setaffinity(0, sizeof(set), &set))
		err(1, "cannot run on CPU %d", cpu);
}

void set_priority(enum priority priority)
{
	struct sched_param parameter = { .sched_priority = priority };

	if (sched_setscheduler(0, SCHED_FIFO, &parameter))
		err(1, "cannot take a real-time priority");
}

void send_frames(const struct job *job, const struct sender *sender, size_t first, size_t count)
{
	size_t own = sender - job->senders;
	struct mmsghdr messages[MAX_BATCH];

	for (size_t i = 0; i < count; i++) {
		messages[i].msg_hdr = (struct msghdr){
			.msg_iov = &job->frames[((first + i) * job->sender_count + own) %
						job->frame_count],
			.msg_iovlen = 1,
		};
	}
	for (size_t done = 0; done < count;) {
		int sent = sendmmsg(sender->socket, messages + done, count - done, 0);

		if (sent < 0)
			err(1, "cannot send");
		done += sent;
	}
}

uint64_t delivered(const struct job *job)
{
	uint64_t total = 0;

	for (size_t i = 0; i < job->listener_count; i++)
		total += job->sinks[job->listeners[i]].packets;
	return total;
}
