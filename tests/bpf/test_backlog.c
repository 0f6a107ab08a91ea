// SPDX-License-Identifier: GPL-2.0-or-later
/* A port that sends more Reports than the agent can read, and what that costs the others. */
#include <bpf/bpf.h>
#include <time.h>

#include "rig.h"
#include "run.h"

#define LONG_REPORT 3000
/* More than a port's turn, and worth twenty Reports. */
#define WORK_US 2000

static struct tally {
	int read[PORT_COUNT];
	int lost[PORT_COUNT];
	uint64_t work_us;
	size_t last_length;
} tally;

static uint64_t cpu_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static void on_event(void *context UNUSED, const struct dp_event *event,
		     const uint8_t *packet UNUSED, size_t length)
{
	uint64_t end = cpu_us() + tally.work_us;

	if (event->type != DP_EVENT_MESSAGE)
		return;
	tally.read[event->ifindex - port_ifindex(0)]++;
	tally.last_length = length;
	while (cpu_us() < end)
		;
}

static void on_loss(void *context UNUSED, int ifindex)
{
	tally.lost[ifindex - port_ifindex(0)]++;
}

static struct datapath_reading read_some(uint64_t work_us)
{
	static const struct datapath_reader reader = { on_event, on_loss, NULL };

	tally.work_us = work_us;
	return datapath_read_events(rig.datapath, &reader);
}

static void read_all(uint64_t work_us)
{
	while (!read_some(work_us).finished)
		;
}

/* The Reports are left in the ring. */
static void pour(uint16_t port, size_t length, int count)
{
	const struct frame *frame = sealed(resized(report_v2(G), length));
	struct xdp_md context = { .data_end = frame->length,
				  .ingress_ifindex = port_ifindex(port) };
	LIBBPF_OPTS(bpf_test_run_opts, flood, .data_in = frame->bytes,
		    .data_size_in = frame->length, .ctx_in = &context,
		    .ctx_size_in = sizeof(context), .repeat = count);

	assert_int_equal(bpf_prog_test_run_opts(rig.xdp_fd, &flood), 0);
}

static void pour_ringful(uint16_t port)
{
	pour(port, LONG_REPORT, datapath_ring_size(rig.datapath) / LONG_REPORT + 1);
}

static uint64_t counted(uint16_t port, enum port_counter counter)
{
	struct port_stats stats;

	datapath_port_stats(rig.bridge, port, &stats);
	return stats.counters[counter];
}

TEST(one_port_cannot_fill_the_ring)
{
	tally = (struct tally){};
	pour_ringful(1);
	pour(2, LONG_REPORT, 1);
	read_all(0);
	assert_int_equal(tally.read[2], 1);
	assert_int_equal(tally.lost[2], 0);
	assert_int_not_equal(tally.lost[1], 0);
	assert_int_not_equal(counted(1, COUNTER_EVENTS_LOST), 0);
}

TEST(a_report_behind_a_storm_waits_for_one_turn)
{
	tally = (struct tally){};
	pour_ringful(1);
	pour(2, 100, 1);
	while (!tally.read[2])
		assert_false(read_some(WORK_US).finished);
	assert_int_equal(tally.read[1], 1);
	read_all(0);
}

TEST(the_reports_of_a_port_keep_their_order)
{
	tally = (struct tally){};
	pour(1, 101, 1);
	pour(1, 102, 1);
	for (size_t length = 101; length <= 104; length++) {
		pour(1, length + 2, 1);
		read_some(WORK_US);
		assert_int_equal(tally.last_length, length);
	}
	read_all(0);
}

TEST(what_waits_in_the_agent_is_bounded)
{
	struct port_bitmap all = ports("1 2 3 4 5 64 1023");
	size_t ring = datapath_ring_size(rig.datapath), bytes = 0;

	tally = (struct tally){};
	for_each_port(port, &all) {
		for (int i = 0; i < 3; i++) {
			pour_ringful(port);
			bytes += read_some(WORK_US).bytes;
		}
		assert_true(port != 1 || bytes < ring);
	}
	assert_in_range(bytes, 4 * ring, 5 * ring);
	read_all(0);
}

TEST(a_port_whose_reports_wait_too_long_is_flooded_to_and_not_waited_for)
{
	struct datapath_reading reading;

	tally = (struct tally){};
	pour(1, 100, 2000);
	assert_int_not_equal(read_some(WORK_US).oldest_ms, 0);
	do
		reading = read_some(WORK_US);
	while (reading.oldest_ms);
	assert_false(reading.finished);
	assert_int_equal(tally.lost[1], 1);
	read_all(0);
}

TEST(costly_reports_use_up_the_rate_sooner)
{
	rig.port[1].report_rate = rig.port[2].report_rate = 1;
	commit();
	pour(1, 100, 10);
	read_all(WORK_US);
	pour(2, 100, 10);
	read_all(0);

	pour(1, 100, 10);
	pour(2, 100, 10);
	read_all(0);
	assert_int_equal(counted(1, COUNTER_REPORTS_LIMITED), 10);
	assert_int_equal(counted(2, COUNTER_REPORTS_LIMITED), 0);
}
