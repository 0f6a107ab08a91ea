// SPDX-License-Identifier: GPL-2.0-or-later
/* The hash table, by itself: finding, resizing, and walking it while it changes. */
#include "../common/heap.h"
#include "fixture.h"
#include "mld/hash.h"
#include "sim.h"

#define ITEMS 5000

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
