// SPDX-License-Identifier: GPL-2.0-or-later
/* A record that tells nothing new must not cost a pass over the sources that its port holds. */
#include "fixture.h"
#include "invariants.h"
#include "show.h"

static void fill(enum record_type type)
{
	if (type == RECORD_BLOCK)
		join(1, G);
	for (uint32_t first = 0; first < MLD_MAX_SOURCES; first += 64)
		hear_many_sources(1, type, first, 64);
}

static void assert_repeat_is_cheap(enum record_type type, uint32_t first, uint32_t count)
{
	const struct in6_addr group = address(G);
	bool mark;

	hear_many_sources(1, type, first, count);
	mark = mld_flip_mark(sim.bridge, 1, &group);
	hear_many_sources(1, type, first, count);
	assert_int_not_equal(mld_flip_mark(sim.bridge, 1, &group), mark);
}

TEST(a_repeated_record_drafts_no_filter)
{
	static const struct {
		enum record_type type;
		uint32_t first, count;
	} records[] = {
		{ RECORD_ALLOW, 0, 0 }, { RECORD_IS_IN, 0, 0 }, { RECORD_BLOCK, 0, 0 },
		{ RECORD_TO_IN, 0, 0 }, { RECORD_ALLOW, 0, 1 }, { RECORD_IS_IN, 0, 2 },
		{ RECORD_BLOCK, 0, 1 }, { RECORD_TO_IN, 0, 1 }, { RECORD_BLOCK, 1000, 1 },
	};

	for (size_t i = 0; i < 4 * ARRAY_SIZE(records); i++) {
		begin_row("record %zu, excluding %zu, behind a router %zu", i / 4, i & 1, i & 2);
		(i & 2 ? start_behind_router : start_as_querier)();
		fill(i & 1 ? RECORD_BLOCK : RECORD_ALLOW);
		assert_repeat_is_cheap(records[i / 4].type, records[i / 4].first,
				       records[i / 4].count);
	}
}

TEST(a_tracked_hosts_repeated_record_drafts_no_filter)
{
	sim.port[1].settings.fast_leave = MLD_FAST_LEAVE_TRACKED;
	start_as_querier();
	fill(RECORD_ALLOW);
	assert_repeat_is_cheap(RECORD_ALLOW, 0, 0);
	assert_repeat_is_cheap(RECORD_ALLOW, 0, 1);
	assert_repeat_is_cheap(RECORD_BLOCK, 0, 1);
	sim.host = 2;
	assert_repeat_is_cheap(RECORD_BLOCK, 1, 1);
	assert_repeat_is_cheap(RECORD_TO_IN, 1, 1);
	assert_repeat_is_cheap(RECORD_TO_IN, 0, 0);
}
