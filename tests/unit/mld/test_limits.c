// SPDX-License-Identifier: GPL-2.0-or-later
/* What a port may join: invalid groups, the operator's policy and limits, and a full table. */
#include "../common/heap.h"
#include "fixture.h"
#include "show.h"

static void add_prefix(struct mld_prefix_list *list, const char *prefix, uint32_t length)
{
	list->prefix[list->count++] = (struct mld_prefix){ address(prefix), length };
}

TEST(a_group_that_cannot_be_joined_is_skipped_and_the_rest_learned)
{
	static const char *const groups[] = { "ff02::1", "ff00::5", "ff01::5",
					      "ff31::5", "::",	    "2001:db8::5" };
	struct packet packet;

	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		begin_row("%s", groups[i]);
		start_as_querier();
		craft_report(&packet, "fe80::2");
		craft_add_record(&packet, RECORD_TO_EX, groups[i], "");
		craft_add_record(&packet, RECORD_TO_EX, G, "");
		hear(1, &packet);
		hear_v1_report(1, groups[i]);
		assert_string_equal(receivers(G), "1");
		assert_int_equal(table_size(), 1);
		assert_int_equal(port_view(1).refused[MLD_REFUSED_INVALID_GROUP], 2);
	}
}

TEST(a_source_that_is_not_unicast_is_skipped_and_the_rest_learned)
{
	struct packet packet;

	start_as_querier();
	craft_report(&packet, "fe80::2");
	craft_add_record(&packet, RECORD_ALLOW, G, "");
	craft_add_source(&packet, address("::"));
	craft_add_source(&packet, address(H));
	craft_add_source(&packet, source_address('a'));
	hear(1, &packet);
	assert_string_equal(membership(1, G), "INCLUDE a=270");
	assert_int_equal(table_size(), 2);
	assert_int_equal(port_view(1).refused[MLD_REFUSED_INVALID_SOURCE], 2);
}

TEST(deny_wins_over_allow_and_neither_cuts_link_scope)
{
	static const struct {
		const char *group;
		const char *receivers;
	} rows[] = {
		{ "ff0e::1", "1" }, { "ff0e::2", "" }, { "ff0e::3", "" },   { "ff0e::4", "1" },
		{ "ff0f::1", "1" }, { "ff0d::1", "" }, { LINK_GROUP, "1" }, { "ff32::1", "1" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("%s", rows[i].group);
		add_prefix(&sim.port[1].settings.allow, "ff0e::", 15);
		add_prefix(&sim.port[1].settings.deny, "ff0e::2", 127);
		add_prefix(&sim.port[1].settings.deny, "ff02::", 16);
		start_as_querier();
		assert_true(join(1, rows[i].group));
		assert_string_equal(receivers(rows[i].group), rows[i].receivers);
		assert_int_equal(port_view(1).refused[MLD_REFUSED_POLICY], !*rows[i].receivers);
	}
}

TEST(a_new_deny_holds_at_once_and_lifting_it_relearns_the_port)
{
	start_as_querier();
	join(1, G);
	join(1, H);
	add_prefix(&sim.port[1].settings.deny, G, 128);
	configure_port(1);
	assert_int_equal(table_listeners(0, address(G), source_address('a')), 0);
	assert_string_equal(receivers(H), "1");

	elapse(20 * SECOND);
	sim.port[1].settings.deny.count = 0;
	configure_port(1);
	assert_string_equal(receivers(G), "1");
	assert_int_equal(port_view(1).flooding, MLD_FLOOD_SETTINGS);
}

TEST(max_groups_refuses_new_groups_but_refreshes_and_frees_old_ones)
{
	sim.port[1].settings.max_groups = 3;
	start_as_querier();
	join_many(1, 0, 2);
	join(1, G);
	join(1, H);
	join(2, H);
	assert_string_equal(receivers(H), "2");
	assert_int_equal(port_view(1).refused[MLD_REFUSED_MAX_GROUPS], 1);
	assert_int_equal(sim.event_count[MLD_EVENT_REFUSE], 1);

	elapse(10 * SECOND);
	join(1, G);
	assert_string_equal(membership(1, G), "EXCLUDE=270");
	leave(1, G);
	elapse(2 * SECOND);
	join(1, H);
	assert_string_equal(receivers(H), "12");
}

TEST(a_port_over_max_groups_is_flooded_link_scope_instead)
{
	sim.port[1].settings.max_groups = 1;
	start_as_querier();
	join(1, G);
	assert_string_equal(receivers(LINK_GROUP), "");
	join(1, LINK_GROUP);
	assert_true(port_view(1).link_flooded);
	assert_string_equal(receivers(H), "");
	assert_receivers_change(270 * SECOND, LINK_GROUP, "1", "");
}

TEST(link_scope_groups_do_not_use_up_max_groups)
{
	sim.port[1].settings.max_groups = 1;
	start_as_querier();
	join(1, LINK_GROUP);
	join(1, G);
	join(1, H);
	assert_string_equal(receivers(G), "1");
	assert_string_equal(receivers(H), "");
}

TEST(raising_max_groups_relearns_a_port_that_was_refused)
{
	sim.port[1].settings.max_groups = sim.port[2].settings.max_groups = 1;
	start_as_querier();
	join(1, G);
	join(1, H);
	sim.port[1].settings.max_groups = sim.port[2].settings.max_groups = 2;
	configure_port(1);
	configure_port(2);
	assert_string_equal(receivers(H), "1");
	assert_string_equal(general_queries(1), "0");
}

TEST(with_too_many_sources_the_port_gets_them_all)
{
	start_as_querier();
	hear_many_sources(1, RECORD_ALLOW, 0, MLD_MAX_SOURCES);
	assert_string_equal(receivers(G), "");
	hear_many_sources(1, RECORD_ALLOW, MLD_MAX_SOURCES, 1);
	assert_string_equal(membership(1, G), "EXCLUDE=270");
	assert_int_equal(port_view(1).refused[MLD_REFUSED_TOO_MANY_SOURCES], 1);

	hear_many_sources(2, RECORD_IS_EX, 0, MLD_MAX_SOURCES + 1);
	assert_string_equal(membership(2, G), "EXCLUDE=270");
	assert_int_equal(table_size(), 1);
}

TEST(when_the_table_is_full_the_greediest_port_pays)
{
	sim.max_routes = 100;
	start_as_querier();
	join(3, H);
	join_many(1, 0, 99);
	assert_int_equal(core_view().evictions, 0);

	join(2, G);
	assert_string_equal(membership(2, G), "EXCLUDE=270");
	assert_string_equal(receivers(H), "13");
	assert_int_equal(core_view().evictions, 1);
	assert_int_equal(port_view(1).flooding, MLD_FLOOD_TABLE_FULL);
	assert_receivers_change(270 * SECOND, numbered_group(0), "1", "");
}

TEST(one_join_never_waits_for_a_whole_port_to_be_evicted)
{
	sim.max_routes = 20000;
	sim.large = true;
	start_as_querier();
	join_many(1, 0, 20000);
	join(2, G);
	assert_string_equal(receivers(G), "12");
	assert_in_range(sim.event_count[MLD_EVENT_LEAVE], 1, 256);
}

TEST(a_port_that_overfills_the_table_harms_only_itself)
{
	sim.max_routes = 100;
	start_as_querier();
	join(2, G);
	join_many(1, 0, 1000);
	join(3, H);
	assert_string_equal(receivers(G), "12");
	assert_string_equal(receivers(H), "13");
	assert_string_equal(receivers(numbered_group(999)), "1");
	assert_true(port_view(1).refused[MLD_REFUSED_TABLE_FULL] > 0);
}

TEST(a_port_that_never_fits_the_table_never_misses_a_group)
{
	sim.max_routes = 20;
	start_as_querier();
	for (int second = 0; second < 1000; second++) {
		if (second % 125 == 0)
			join_many(1, 0, 30);
		for (int group = 0; group < 30; group++)
			assert_string_equal(receivers(numbered_group(group)), "1");
		elapse(SECOND);
	}
}

TEST(sources_that_do_not_fit_the_table_are_delivered_all_the_same)
{
	sim.max_routes = 4;
	start_as_querier();
	join(2, H);
	hear_record(1, RECORD_ALLOW, G, "abcdef");
	for (const char *source = "abcdef"; *source; source++)
		assert_string_equal(receivers_from(*source, G), "1");
	assert_string_equal(membership(2, H), "EXCLUDE=270");
}

TEST(memory_stays_bounded_however_much_a_port_reports)
{
	size_t when_full;

	sim.max_routes = 1000;
	sim.large = true;
	start_as_querier();
	join_many(1, 0, 1000);
	when_full = heap.bytes;
	for (uint32_t first = 1000; first < 20000; first += 500) {
		join_many(1, first, 500);
		assert_true(heap.bytes < 2 * when_full);
	}
}
