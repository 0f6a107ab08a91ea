// SPDX-License-Identifier: GPL-2.0-or-later
/* The timing wheel. */
#include "mld/timer.h"

static void place(struct wheel *wheel, struct timer *timer)
{
	mld_time due = later(timer->due, wheel->base);
	int level = (63 - __builtin_clzll((due ^ wheel->base) | 1)) / WHEEL_BITS;
	unsigned int slot = (due >> (level * WHEEL_BITS)) % WHEEL_SLOTS;

	LIST_INSERT_HEAD(&wheel->slots[level][slot], timer, entry);
	wheel->maybe_used[level] |= 1ULL << slot;
}

void timer_stop(struct timer *timer)
{
	if (!timer_is_running(timer))
		return;
	LIST_REMOVE(timer, entry);
	timer->entry.le_prev = NULL;
}

void timer_wake_by(struct wheel *wheel, struct timer *timer, mld_time due)
{
	if (due == MLD_NEVER || (timer_is_running(timer) && timer->due <= due))
		return;
	timer_stop(timer);
	timer->due = due;
	place(wheel, timer);
}

static int first_level(const struct wheel *wheel)
{
	int level = 0;

	while (level < WHEEL_LEVELS && !wheel->maybe_used[level])
		level++;
	return level;
}

mld_time wheel_next(const struct wheel *wheel)
{
	int level = first_level(wheel), shift = level * WHEEL_BITS;
	mld_time digits;

	if (!LIST_EMPTY(&wheel->reached))
		return wheel->base;
	if (level == WHEEL_LEVELS)
		return MLD_NEVER;
	digits = (wheel->base >> shift) & ~(mld_time)(WHEEL_SLOTS - 1);
	return (digits | __builtin_ctzll(wheel->maybe_used[level])) << shift;
}

static void reach_first_slot(struct wheel *wheel)
{
	int level = first_level(wheel), slot = __builtin_ctzll(wheel->maybe_used[level]);
	struct timer *first = LIST_FIRST(&wheel->slots[level][slot]);

	wheel->base = wheel_next(wheel);
	wheel->maybe_used[level] &= ~(1ULL << slot);
	LIST_INIT(&wheel->slots[level][slot]);
	wheel->reached.lh_first = first;
	if (first)
		first->entry.le_prev = &wheel->reached.lh_first;
}

bool wheel_run(struct wheel *wheel, mld_time now, uint32_t budget)
{
	while (wheel_next(wheel) <= now) {
		struct timer *timer = LIST_FIRST(&wheel->reached);

		if (!timer) {
			reach_first_slot(wheel);
			continue;
		}
		if (!budget--)
			return true;
		timer_stop(timer);
		if (timer->due <= wheel->base)
			timer->fire(timer);
		else
			place(wheel, timer);
	}
	wheel->base = later(wheel->base, now);
	return false;
}
