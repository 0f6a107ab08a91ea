// SPDX-License-Identifier: GPL-2.0-or-later
/* Source-specific multicast: the router rules of RFC 4604, and mapping any-source joins. */
#include "fixture.h"
#include "show.h"

static void add_map(const char *prefix, uint32_t length, const char *sources)
{
	struct mld_ssm_map *map = &sim.settings.ssm_map.map[sim.settings.ssm_map.count++];

	map->groups = (struct mld_prefix){ address(prefix), length };
	for (; *sources; sources++)
		map->source[map->source_count++] = source_address(*sources);
}

TEST(by_default_an_ssm_group_can_be_joined_for_any_source)
{
	start_as_querier();
	join(1, SSM_GROUP);
	hear_v1_report(2, SSM_GROUP);
	assert_string_equal(receivers(SSM_GROUP), "12");
}

TEST(ssm_strict_covers_ff3x_slash_32_and_nothing_else)
{
	static const char *const rows[][2] = {
		{ "ff3e::1", "" },  { "ff35::1", "" },	{ "ff3e:0:1::1", "" },
		{ "ff2e::1", "1" }, { "ff7e::1", "1" }, { "ff3e:30:2001:db8::1", "1" },
	};

	sim.settings.ssm_strict = true;
	start_as_querier();
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		join(1, rows[i][0]);
		assert_string_equal(receivers(rows[i][0]), rows[i][1]);
	}
	assert_int_equal(port_view(1).refused[MLD_REFUSED_SSM_STRICT], 3);
}

TEST(ssm_strict_ignores_exclude_records_and_mldv1_but_nothing_beside_them)
{
	struct packet packet;

	sim.settings.ssm_strict = true;
	start_as_querier();
	craft_report(&packet, "fe80::2");
	craft_add_record(&packet, RECORD_IS_EX, SSM_GROUP, "b");
	craft_add_record(&packet, RECORD_TO_IN, SSM_GROUP, "a");
	craft_add_record(&packet, RECORD_TO_EX, SSM_GROUP, "");
	hear(1, &packet);
	hear_v1_report(1, SSM_GROUP);
	hear_done(1, SSM_GROUP);
	assert_string_equal(membership(1, SSM_GROUP), "INCLUDE a=270");
}

TEST(turning_ssm_strict_off_relearns_the_joins_it_refused)
{
	sim.settings.ssm_strict = true;
	start_as_querier();
	join(1, SSM_GROUP);
	sim.settings.ssm_strict = false;
	configure_vlan();
	assert_true(table_receivers(0, address(SSM_GROUP), source_address('a')) & 1 << 1);
}

TEST(a_mapped_any_source_join_gets_the_sources_of_the_longest_prefix)
{
	add_map("ff3e::", 16, "c");
	add_map(SSM_GROUP, 120, "ab");
	add_map("ff3e::", 32, "d");
	sim.settings.ssm_strict = true;
	start_as_querier();
	hear_v1_report(1, SSM_GROUP);
	join(2, SSM_GROUP);
	hear_record(3, RECORD_ALLOW, SSM_GROUP, "c");
	join(4, G);
	assert_string_equal(receivers_from('a', SSM_GROUP), "12");
	assert_string_equal(receivers_from('b', SSM_GROUP), "12");
	assert_string_equal(receivers_from('c', SSM_GROUP), "3");
	assert_string_equal(receivers_from('d', SSM_GROUP), "");
	assert_string_equal(receivers(G), "4");
}

TEST(the_queriers_question_about_a_mapped_group_covers_its_sources)
{
	add_map(G, 128, "a");
	start_behind_router();
	hear_v1_report(1, G);
	hear_query(ROUTER_PORT, .group = G);
	assert_string_equal(membership(1, G), "INCLUDE a=2 v1");
}

TEST(a_mapped_mldv1_listener_leaves_with_a_done_and_stays_by_answering)
{
	add_map(G, 128, "a");
	start_as_querier();
	hear_v1_report(1, G);
	hear_v1_report(2, G);
	hear_done(1, G);
	hear_done(2, G);
	assert_string_not_equal(specific_queries(2), "");
	hear_v1_report(2, G);
	elapse(2 * SECOND);
	assert_string_equal(receivers_from('a', G), "2");
}
