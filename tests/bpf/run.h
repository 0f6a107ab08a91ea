/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Running one frame through one program, by BPF_PROG_TEST_RUN. The outcome is a line of words: the
 * verdict, the stamp that the frame is left with, every packet counter of the port that rose, and
 * every event. So "pass as=data lane=bridge" also says that nothing else was counted or sent.
 */
#ifndef TESTS_RUN_H
#define TESTS_RUN_H

#include "../../bpf/stamp.h"
#include "frame.h"
#include "maps.h"

/* What the last run left besides its words. */
struct aftermath {
	uint16_t stamp;
	size_t length;
	uint8_t frame[sizeof(((struct frame *)0)->bytes)];
	struct dp_event event; /* the last that had a packet */
	size_t packet_length;
	uint8_t packet[DP_MAX_MESSAGE];
};
extern struct aftermath after;

void run_open(void);
void run_reset(void);
void run_close(void);

const char *xdp(uint16_t port, const struct frame *frame);
const char *arrive(uint16_t port, const struct frame *frame);
const char *depart(uint16_t from, uint16_t to, const struct frame *frame, uint16_t stamp);

/* Only the counters and events since the last run. */
const char *news(uint16_t port);

/* Plays the bridge, which floods to all other ports. Lists those that let their copy out. */
const char *bridged(uint16_t from, const struct frame *frame);

#define expect(outcome, words) assert_string_equal(outcome, words)

#endif
