// SPDX-License-Identifier: GPL-2.0-or-later
/* Test runs of the programs, and their outcomes in words. */
#include "run.h"

#include <bpf/bpf.h>
#include <err.h>
#include <linux/pkt_cls.h>
#include <stdio.h>
#include <string.h>

#include "rig.h"
#include "shim.skel.h"
#include "shim/shim.h"

struct aftermath after;

static struct shim_bpf *shim;
static struct port_stats told[PORT_COUNT];
static char words[512];

__attribute__((format(printf, 1, 2))) static void say(const char *format, ...)
{
	size_t length = strlen(words);
	va_list args;

	if (length && length + 1 < sizeof(words))
		words[length++] = ' ';
	va_start(args, format);
	vsnprintf(words + length, sizeof(words) - length, format, args);
	va_end(args);
}

static void say_risen(const char *kind, const char *const *names, size_t count, const __u64 *now,
		      const __u64 *before)
{
	for (size_t i = 0; i < count; i++) {
		if (now[i] == before[i] || strstr(names[i], "_bytes"))
			continue;
		if (now[i] == before[i] + 1)
			say("%s%s", kind, names[i]);
		else
			say("%s%s*%llu", kind, names[i], now[i] - before[i]);
	}
}

static void say_counters(uint16_t port)
{
	static const char *const lanes[] = { LANES(AS_NAME) };
	static const char *const messages[] = { MESSAGE_TYPES(AS_NAME) };
	static const char *const drops[] = { DROP_REASONS(AS_NAME) };
	static const char *const prunes[] = { PRUNE_REASONS(AS_NAME) };
	static const char *const others[] = { PORT_COUNTERS(AS_NAME) };
	struct port_stats now, *before = &told[port];

	datapath_port_stats(rig.bridge, port, &now);
	say_risen("lane=", lanes, LANE_COUNT, now.lane_packets, before->lane_packets);
	say_risen("message=", messages, MESSAGE_COUNT, now.messages, before->messages);
	say_risen("drop=", drops, DROP_COUNT, now.drops, before->drops);
	say_risen("pruned=", prunes, PRUNE_COUNT, now.pruned, before->pruned);
	say_risen("", others, COUNTER_COUNT, now.counters, before->counters);
	*before = now;
}

static void say_event(void *context UNUSED, const struct dp_event *event, const uint8_t *packet,
		      size_t length)
{
	static const char *const names[] = {
		[DP_EVENT_MESSAGE] = "message", [DP_EVENT_QUERY_LEFT] = "query_left",
		[DP_EVENT_SENDER] = "sender",	[DP_EVENT_NEW_VLAN] = "new_vlan",
		[DP_EVENT_LOSS] = "loss",
	};

	say("event=%s", names[event->type]);
	after.event = *event;
	after.packet_length = length;
	memcpy(after.packet, packet, length);
}

static void say_loss(void *context UNUSED, int ifindex)
{
	say("reports_lost=%d", ifindex - port_ifindex(0));
}

static const char *say_news(uint16_t port)
{
	static const struct datapath_reader reader = { say_event, say_loss, NULL };

	say_counters(port);
	datapath_read_events(rig.datapath, &reader, SIZE_MAX);
	return words;
}

const char *news(uint16_t port)
{
	words[0] = '\0';
	return say_news(port);
}

static void say_stamp(uint16_t stamp)
{
	static const char *const kinds[] = {
		"unplaced", "data", "report", "query", "drop", "pass"
	};
	uint16_t vid = stamp & ~STAMP_KIND_MASK;

	if (stamp >= STAMP_UNPLACED && vid)
		say("as=%s/%u", kinds[(stamp - STAMP_UNPLACED) >> 12], vid);
	else if (stamp >= STAMP_UNPLACED)
		say("as=%s", kinds[(stamp - STAMP_UNPLACED) >> 12]);
	else if (stamp)
		say("tc_index=%u", stamp);
}

static int test_run(int program, const void *bytes, size_t length, void *context, size_t size)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = bytes, .data_size_in = length,
		    .data_out = after.frame, .data_size_out = sizeof(after.frame),
		    .ctx_in = context, .ctx_size_in = size, .ctx_out = context,
		    .ctx_size_out = size);

	assert_int_equal(bpf_prog_test_run_opts(program, &run), 0);
	after.length = run.data_size_out;
	return run.retval;
}

const char *xdp(uint16_t port, const struct frame *frame)
{
	static const char *const verdicts[] = { "aborted", "drop", "pass", "tx", "redirect" };
	static uint8_t wire[sizeof(frame->bytes) + 4];
	size_t length = frame_on_wire(frame, wire);
	struct xdp_md context = { .data_end = length, .ingress_ifindex = port_ifindex(port) };
	int verdict = test_run(rig.xdp_fd, wire, length, &context, sizeof(context));

	assert_in_range(verdict, XDP_ABORTED, XDP_REDIRECT);
	/* The TC program starts again, so it must find the frame as it was. */
	if (verdict == XDP_PASS) {
		assert_int_equal(after.length, length);
		assert_memory_equal(after.frame, wire, length);
	}
	words[0] = '\0';
	say("%s", verdicts[verdict]);
	return say_news(port);
}

static int run_tc(enum shim_program program, uint16_t from, uint16_t at, const struct frame *frame,
		  uint16_t stamp)
{
	struct __sk_buff skb = {
		.ingress_ifindex = from == HOST_PORT ? 0 : port_ifindex(from),
		.ifindex = port_ifindex(at),
		.cb[SHIM_PROGRAM] = program,
		.cb[SHIM_STAMP] = stamp,
		.cb[SHIM_TAG_PROTOCOL] = htons(frame->tag_protocol),
		.cb[SHIM_TCI] = frame->tci,
	};
	int verdict = test_run(bpf_program__fd(shim->progs.shim), frame->bytes, frame->length, &skb,
			       sizeof(skb));

	after.stamp = skb.cb[SHIM_STAMP];
	return verdict;
}

static const char *say_tc(int verdict, uint16_t port)
{
	words[0] = '\0';
	if (verdict == TC_ACT_UNSPEC) {
		say("pass");
		say_stamp(after.stamp);
	} else if (verdict == TC_ACT_REDIRECT) {
		say("redirect");
	} else {
		assert_int_equal(verdict, TC_ACT_SHOT);
		say("drop");
	}
	return say_news(port);
}

const char *arrive(uint16_t port, const struct frame *frame)
{
	return say_tc(run_tc(SHIM_ARRIVE, port, port, frame, 0), port);
}

const char *depart(uint16_t from, uint16_t to, const struct frame *frame, uint16_t stamp)
{
	return say_tc(run_tc(SHIM_DEPART, from, to, frame, stamp), to);
}

const char *bridged(uint16_t from, const struct frame *frame)
{
	struct port_bitmap others = ports(ALL_PORTS), reached = {};
	uint16_t stamp;

	assert_int_equal(run_tc(SHIM_ARRIVE, from, from, frame, 0), TC_ACT_UNSPEC);
	stamp = after.stamp;
	news(from);
	ports_remove(&others, from);
	for_each_port(to, &others) {
		ports_assign(&reached, to,
			     run_tc(SHIM_DEPART, from, to, frame, stamp) == TC_ACT_UNSPEC);
		assert_int_equal(after.stamp, 0);
		news(to);
	}
	return listed(&reached);
}

static int set_program(uint32_t place, int fd)
{
	return bpf_map_update_elem(bpf_map__fd(shim->maps.programs), &place, &fd, BPF_ANY);
}

void run_open(void)
{
	shim = shim_bpf__open_and_load();
	if (!shim || set_program(SHIM_ARRIVE, datapath_arrive_fd(rig.datapath)) ||
	    set_program(SHIM_DEPART, datapath_depart_fd(rig.datapath)))
		err(1, "cannot load the shim");
}

void run_reset(void)
{
	news(HOST_PORT);
	memset(told, 0, sizeof(told));
}

void run_close(void)
{
	shim_bpf__destroy(shim);
}
