/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The benchmark's generator: one job, and what its three ways of sending share. */
#ifndef BENCH_TRAFFIC_H
#define BENCH_TRAFFIC_H

#include <sys/uio.h>

#include "maps.h"
#include "sink.h"

#define MAX_SENDERS 2
#define MAX_BATCH 256

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_SECOND 1000000000ULL

/* How long a frame may take before it is given up as lost. */
#define PATIENCE_NS (5 * NS_PER_SECOND)

/* Real-time priorities on either side of the switch's, which is 2. */
enum priority {
	BELOW_SWITCH = 1,
	ABOVE_SWITCH = 3,
};

struct sender {
	int socket;
	int cpu;
};

struct job {
	struct iovec *frames; /* dealt out to the senders in turn */
	size_t frame_count;
	struct sender senders[MAX_SENDERS];
	size_t sender_count;
	const volatile struct sink *sinks;
	unsigned int listeners[SINK_COUNT]; /* the sinks that are to get every frame */
	size_t listener_count;
	/* The agent's map of ports, if each batch is to wait until its events are read. */
	const volatile struct dp_port *ports;
	size_t port_slots;
	size_t count; /* frames for each sender; the file is repeated as needed */
	size_t batch;
	size_t rate; /* frames a second */

	size_t sent;
	uint64_t *times; /* nanoseconds */
	size_t time_count;
};

/* Any failure ends the program. */
uint64_t now_ns(void);
void sleep_ns(uint64_t duration);
void run_on(int cpu);
void set_priority(enum priority priority);
void send_frames(const struct job *job, const struct sender *sender, size_t first, size_t count);
uint64_t delivered(const struct job *job);

void send_bursts(struct job *job);
void send_stream(struct job *job);
void send_probes(struct job *job);

#endif
