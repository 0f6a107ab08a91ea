// SPDX-License-Identifier: GPL-2.0-or-later
/* The timing wheel, by itself: when each timer fires. */
#include <string.h>

#include "fixture.h"
#include "mld/hash.h"
#include "mld/timer.h"

#define ITEMS 5000

static struct wheel wheel;
static struct timer timers[ITEMS];
static mld_time now, fired_at[ITEMS];

static void note_firing(struct timer *timer)
{
	assert_int_equal(fired_at[timer - timers], 0);
	fired_at[timer - timers] = now;
}

static void run_wheel_out(void)
{
	while (wheel_next(&wheel) != MLD_NEVER) {
		now = later(now, wheel_next(&wheel));
		while (wheel_run(&wheel, now, 3))
			;
		assert_true(wheel_next(&wheel) > now);
	}
}

static void reset_wheel(mld_time start)
{
	memset(fired_at, 0, sizeof(fired_at));
	wheel = (struct wheel){ .base = now = start };
	for (int i = 0; i < ITEMS; i++)
		timers[i] = (struct timer){ .fire = note_firing };
}

TEST(every_timer_fires_once_at_its_time_however_far_off)
{
	static const mld_time starts[] = { 1, 4095, (1ULL << 32) - 2, (1ULL << 60) - 2 };

	for (size_t row = 0; row < ARRAY_SIZE(starts); row++) {
		reset_wheel(starts[row]);
		for (int i = 0; i < ITEMS; i++)
			timer_wake_by(&wheel, &timers[i], now + (hash_mix(i) >> (2 + i % 62)));
		run_wheel_out();
		for (int i = 0; i < ITEMS; i++)
			assert_int_equal(fired_at[i], timers[i].due);
	}
}

TEST(a_timer_can_be_brought_forward_or_stopped_but_not_put_off)
{
	reset_wheel(100);
	for (int i = 0; i < 4; i++)
		timer_wake_by(&wheel, &timers[i], 9000);
	timer_wake_by(&wheel, &timers[0], 500);
	timer_wake_by(&wheel, &timers[1], 20000);
	timer_wake_by(&wheel, &timers[2], 50);
	timer_stop(&timers[3]);
	run_wheel_out();
	assert_memory_equal(fired_at, ((mld_time[]){ 500, 9000, 100, 0 }), 4 * sizeof(mld_time));
}
