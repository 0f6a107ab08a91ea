/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A hierarchical timing wheel: setting, stopping and running a timer cost the same however many
 * there are, and no step of the work is longer than one timer.
 */
#ifndef MLD_TIMER_H
#define MLD_TIMER_H

#include <sys/queue.h>

#include "mld/settings.h"

#define WHEEL_BITS 6
#define WHEEL_SLOTS (1 << WHEEL_BITS)
#define WHEEL_LEVELS 11 /* enough for 64 bits */

/* All zero but for @fire when it is not running. */
struct timer {
	LIST_ENTRY(timer) entry;
	mld_time due;
	void (*fire)(struct timer *timer);
};

LIST_HEAD(timer_list, timer);

/* A timer's level is the highest digit in which its time and @base differ; its slot, that digit. */
struct wheel {
	mld_time base;
	struct timer_list reached; /* from the slot that begins at @base, to fire or to sort anew */
	uint64_t maybe_used[WHEEL_LEVELS];
	struct timer_list slots[WHEEL_LEVELS][WHEEL_SLOTS];
};

/*
 * Has the timer fire at @due or sooner. It is never put off, which makes a refresh free: its
 * owner keeps the real deadlines, and looks at them when it fires.
 */
void timer_wake_by(struct wheel *wheel, struct timer *timer, mld_time due);
void timer_stop(struct timer *timer);

static inline bool timer_is_running(const struct timer *timer)
{
	return timer->entry.le_prev;
}

/* Handles up to @budget timers. True if more are due. */
bool wheel_run(struct wheel *wheel, mld_time now, uint32_t budget);

/* No timer is due before this. */
mld_time wheel_next(const struct wheel *wheel);

static inline mld_time earlier(mld_time a, mld_time b)
{
	return a < b ? a : b;
}

static inline mld_time later(mld_time a, mld_time b)
{
	return a > b ? a : b;
}

#endif
