// SPDX-License-Identifier: GPL-2.0-or-later
/* The timing wheel and the hash table, by themselves. */
#include <string.h>

#include "../common/heap.h"
#include "fixture.h"
#include "mld/hash.h"
#include "mld/timer.h"
#include "sim.h"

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

static const struct hash_key key = { { 0x243f6a8885a308d3, 0x13198a2e03707344, 0xa4093822299f31d0,
				       0x082efa98ec4e6c89 } };
static struct hash_node nodes[ITEMS];

static void fill(struct hash_table *table)
{
	for (uint32_t i = 0; i < ITEMS; i++) {
		nodes[i] = (struct hash_node){ .address = address(numbered_group(i)) };
		hash_insert(table, &nodes[i]);
		assert_ptr_equal(hash_find(table, &nodes[i / 2].address), &nodes[i / 2]);
	}
}

TEST(the_hash_table_works_with_or_without_memory_and_gives_it_all_back)
{
	for (int starved = 0; starved <= 1; starved++) {
		struct hash_table table = { .key = &key };

		heap_fail(4, starved ? FOR_GOOD : 0);
		fill(&table);
		for (uint32_t i = 0; i < ITEMS; i++) {
			assert_ptr_equal(hash_find(&table, &nodes[i].address), &nodes[i]);
			hash_remove(&table, &nodes[i]);
			assert_null(hash_find(&table, &nodes[i].address));
			assert_true(heap.bytes <= 4096 + 32 * sizeof(void *) * table.count);
		}
	}
}

static void count_visit(void *context, struct hash_node *node)
{
	(void)context;
	node->value++;
}

TEST(a_walk_misses_and_repeats_nothing_while_the_table_shrinks)
{
	const uint32_t staying = 100;
	struct hash_table table = { .key = &key };
	uint32_t count = ITEMS;

	fill(&table);
	for (uint64_t place = 0; place < HASH_END;) {
		place = hash_walk(&table, place, 1, count_visit, NULL);
		for (int i = 0; i < 9 && count > staying; i++)
			hash_remove(&table, &nodes[--count]);
	}
	assert_int_equal(count, staying);
	while (count--) {
		assert_int_equal(nodes[count].value, 1);
		hash_remove(&table, &nodes[count]);
	}
}
