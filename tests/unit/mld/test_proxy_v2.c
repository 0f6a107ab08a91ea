// SPDX-License-Identifier: GPL-2.0-or-later
/* The proxy as an MLDv2 listener (RFC 3810 sections 4.2, 6 and 8.2; RFC 4605 section 4.1). */
#include <stdio.h>

#include "fixture.h"
#include "show.h"

/* With immediate leave, what a port says is its state at once. */
static void start_proxy(void)
{
	sim.settings.proxy = true;
	for (int port = 1; port < ROUTER_PORT; port++)
		sim.port[port].settings.fast_leave = MLD_FAST_LEAVE_IMMEDIATE;
	start_behind_router();
}

static void let_repeats_end(void)
{
	elapse(10 * SECOND);
	sim_mark();
}

static void reach(int type, const char *sources)
{
	start_proxy();
	hear_record(1, type, G, sources);
	let_repeats_end();
}

/* The S flag keeps the Query from lowering the timers downstream, where nobody answers. */
static void query(const char *group, const char *sources, int delay)
{
	hear_query(ROUTER_PORT, .group = group, .sources = sources, .delay = delay,
		   .suppress = true);
}

TEST(each_change_of_state_is_reported_at_once_and_repeated_within_1_s)
{
	static const struct {
		int from_type, type;
		const char *from, *sources, *report;
	} rows[] = {
		{ RECORD_TO_IN, RECORD_TO_EX, "", "", "TO_EX(G)" },
		{ RECORD_TO_IN, RECORD_ALLOW, "", "ab", "ALLOW(G,ab)" },
		{ RECORD_TO_IN, RECORD_TO_IN, "ab", "bc", "ALLOW(G,c)+BLOCK(G,a)" },
		{ RECORD_TO_IN, RECORD_TO_IN, "ab", "", "BLOCK(G,ab)" },
		{ RECORD_TO_IN, RECORD_TO_EX, "ab", "bc", "TO_EX(G,bc)" },
		{ RECORD_TO_EX, RECORD_TO_EX, "ab", "bc", "ALLOW(G,a)+BLOCK(G,c)" },
		{ RECORD_TO_EX, RECORD_TO_IN, "ab", "bc", "TO_IN(G,bc)" },
		{ RECORD_TO_EX, RECORD_TO_IN, "", "", "TO_IN(G)" },
	};
	char twice[128];

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("%s", rows[i].report);
		reach(rows[i].from_type, rows[i].from);
		hear_record(1, rows[i].type, G, rows[i].sources);
		assert_string_equal(reports(ROUTER_PORT), rows[i].report);
		assert_string_equal(port_digits(sim_sent(0)->ports), "5");
		snprintf(twice, sizeof(twice), "%s %s", rows[i].report, rows[i].report);
		assert_string_equal(reports_after(SECOND), twice);
		assert_string_equal(reports_after(20 * SECOND), twice);
	}
}

TEST(the_repeats_follow_the_robustness_and_the_unsolicited_interval)
{
	sim.router.qrv = 3;
	sim.settings.unsolicited_interval = 20;
	start_proxy();
	join(1, G);
	assert_string_equal(reports_after(40), "TO_EX(G) TO_EX(G) TO_EX(G)");
}

TEST(a_change_during_the_repeats_is_merged_with_them)
{
	start_proxy();
	hear_record(1, RECORD_ALLOW, G, "a");
	hear_record(1, RECORD_ALLOW, G, "b");
	assert_string_equal(reports_after(5 * SECOND), "ALLOW(G,a) ALLOW(G,ab) ALLOW(G,b)");

	sim_mark();
	join(1, G);
	hear_record(1, RECORD_BLOCK, G, "c");
	assert_string_equal(reports_after(5 * SECOND), "TO_EX(G) TO_EX(G,c) BLOCK(G,c)");
}

TEST(the_ports_filters_are_merged_into_one)
{
	static const struct {
		int types[3];
		const char *sources[3], *answer;
	} rows[] = {
		{ { RECORD_IS_IN, RECORD_IS_IN, RECORD_IS_IN },
		  { "ab", "bc", "" },
		  "IS_IN(G,abc)" },
		{ { RECORD_IS_EX, RECORD_IS_EX, RECORD_IS_IN },
		  { "abcd", "bcde", "def" },
		  "IS_EX(G,bc)" },
		{ { RECORD_IS_EX, RECORD_IS_EX, RECORD_IS_IN }, { "ab", "", "c" }, "IS_EX(G)" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("%s", rows[i].answer);
		start_proxy();
		for (int port = 1; port <= 3; port++)
			hear_record(port, rows[i].types[port - 1], G, rows[i].sources[port - 1]);
		let_repeats_end();
		query(NULL, "", 5000);
		assert_string_equal(reports(ROUTER_PORT), "");
		assert_string_equal(reports_after(5 * SECOND), rows[i].answer);
	}
}

TEST(the_merged_state_has_static_entries_and_leaves_out_router_ports)
{
	start_proxy();
	join(ROUTER_PORT, G);
	join(ROUTER_PORT, H);
	set_statics(&(struct mld_static){ 1, 0, address(G), source_address('a') }, 1);
	assert_string_equal(reports_after(5 * SECOND), "ALLOW(G,a) ALLOW(G,a)");
}

TEST(a_specific_query_is_answered_with_what_is_wanted_of_it)
{
	static const struct {
		int type;
		const char *group, *asked, *answer;
	} rows[] = {
		{ RECORD_IS_IN, G, "", "IS_IN(G,ab)" },
		{ RECORD_IS_EX, G, "", "IS_EX(G,ab)" },
		{ RECORD_IS_IN, G, "bc", "IS_IN(G,b)" },
		{ RECORD_IS_EX, G, "bc", "IS_IN(G,c)" },
		{ RECORD_IS_IN, G, "c", "" },
		{ RECORD_IS_EX, G, "ab", "" },
		{ RECORD_IS_EX, H, "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("row %zu", i);
		reach(rows[i].type, "ab");
		query(rows[i].group, rows[i].asked, 1000);
		assert_string_equal(reports_after(SECOND), rows[i].answer);
	}
}

TEST(queries_that_overlap_get_one_answer_by_the_earlier_time)
{
	static const struct {
		const char *group, *sources;
		long delay;
		const char *second_group, *second_sources;
		long second_delay;
		const char *answer;
	} rows[] = {
		{ NULL, "", 2, G, "a", 30000, "IS_IN(G,abc)" },
		{ NULL, "", 2, NULL, "", 30000, "IS_IN(G,abc)" },
		{ NULL, "", 30000, NULL, "", 2, "IS_IN(G,abc)" },
		{ G, "a", 2, G, "", 30000, "IS_IN(G,abc)" },
		{ G, "", 30000, G, "a", 2, "IS_IN(G,abc)" },
		{ G, "a", 2, G, "b", 30000, "IS_IN(G,ab)" },
		{ G, "a", 30000, G, "b", 2, "IS_IN(G,ab)" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("row %zu", i);
		reach(RECORD_IS_IN, "abc");
		query(rows[i].group, rows[i].sources, rows[i].delay);
		query(rows[i].second_group, rows[i].second_sources, rows[i].second_delay);
		assert_string_equal(reports_after(2), rows[i].answer);
		assert_string_equal(reports_after(40 * SECOND), rows[i].answer);
	}
}

TEST(no_report_suppresses_an_mldv2_answer)
{
	reach(RECORD_IS_EX, "");
	query(G, "", 1000);
	hear_record(ROUTER_PORT, RECORD_IS_EX, G, "");
	hear_v1_report(ROUTER_PORT, G);
	assert_string_equal(reports_after(SECOND), "IS_EX(G)");
}

static uint32_t count_sent(int type, bool sources)
{
	struct mld_record record;
	uint32_t count = 0;

	for (size_t i = 0; i < sim.sent_count; i++) {
		const struct mld_message *report = &sim_sent(i)->message;
		const uint8_t *at = report->items;

		for (uint32_t j = 0; report->type == MESSAGE_REPORT_V2 && j < report->count; j++) {
			at = mld_read_record(at, &record);
			if (record.type == type)
				count += sources ? record.source_count : 1;
		}
	}
	return count;
}

TEST(a_general_answer_is_packed_into_few_reports)
{
	sim.large = true;
	start_proxy();
	for (int first = 0; first < 1000; first += 100) {
		join_many(1, first, 100);
		elapse(SECOND);
	}
	let_repeats_end();
	query(NULL, "", 10000);
	elapse(10 * SECOND);
	assert_int_equal(count_sent(RECORD_IS_EX, false), 1000);
	assert_in_range(sim.sent_count, 17, 50);
}

TEST(an_oversized_record_is_split_unless_it_excludes)
{
	for (int type = RECORD_IS_IN; type <= RECORD_IS_EX; type++) {
		begin_row("record type %d", type);
		start_proxy();
		hear_many_sources(1, type, 0, 200);
		let_repeats_end();
		query(G, "", 1000);
		elapse(SECOND);
		assert_int_equal(count_sent(type, false), type == RECORD_IS_IN ? 3 : 1);
		assert_int_equal(count_sent(type, true), type == RECORD_IS_IN ? 200 : 75);
	}
}

TEST(an_mldv1_general_query_turns_the_proxy_to_mldv1_for_260_s)
{
	start_proxy();
	join(1, G);
	sim_mark();
	hear_query(ROUTER_PORT, .from = HIGH_ROUTER, .v1 = true);
	assert_string_equal(reports_after(10 * SECOND), "Report(G)");

	elapse_to(260 * SECOND - 1);
	sim_mark();
	leave(1, G);
	elapse(1);
	join(1, H);
	assert_string_equal(reports(ROUTER_PORT), "Done(G) TO_EX(H)");
}

TEST(an_mldv1_specific_query_does_not_change_the_version)
{
	start_proxy();
	hear_query(ROUTER_PORT, .v1 = true, .group = H);
	join(1, G);
	assert_string_equal(reports(ROUTER_PORT), "TO_EX(G)");
}

TEST(a_thousand_hosts_cost_the_router_one_join_and_one_leave)
{
	sim.settings.proxy = true;
	start_behind_router();
	for (sim.host = 0; sim.host < 1000; sim.host++) {
		join(1 + sim.host % 4, G);
		elapse(10);
	}
	assert_string_equal(reports(ROUTER_PORT), "TO_EX(G) TO_EX(G)");

	/* The router hears no leave from a host, so it is the proxy that has to ask. */
	sim_mark();
	for (int port = 1; port <= 4; port++)
		leave(port, G);
	assert_string_equal(reports_after(10 * SECOND), "TO_IN(G) TO_IN(G)");
}

TEST(a_router_that_appears_learns_the_state_from_its_first_query)
{
	sim.settings.proxy = true;
	start_as_querier();
	join(1, G);
	elapse(10 * SECOND);
	assert_int_equal(sim.sent_count, 0);
	query(NULL, "", 10000);
	elapse(10 * SECOND);
	assert_int_equal(count_sent(RECORD_IS_EX, false), 1);
}

TEST(a_silent_router_hears_the_proxy_until_its_port_is_gone)
{
	start_proxy();
	join(2, "ff02::16");
	let_repeats_end();
	join(1, G);
	assert_string_equal(reports(2), "TO_EX(G)");

	mld_port_remove(sim.bridge, 2);
	sim.now += SECOND;
	mld_set_time(sim.core, sim.now);
	sim_settle();
	assert_string_equal(reports(2), "TO_EX(G)");
}

TEST(as_querier_the_proxy_tells_a_new_router_within_1_s)
{
	sim.settings.proxy = true;
	start_as_querier();
	join(1, G);
	let_repeats_end();
	hear_pim_hello(ROUTER_PORT, ROUTER, "");
	assert_string_equal(reports_after(SECOND), "IS_EX(G)");
}

TEST(as_querier_the_proxy_answers_its_own_queries_for_the_routers)
{
	sim.settings.proxy = true;
	sim.port[ROUTER_PORT].settings.router = MLD_ROUTER_ON;
	start_as_querier();
	join(1, G);
	let_repeats_end();
	assert_string_equal(reports_after(125 * SECOND), "IS_EX(G)");
}

TEST(the_proxy_is_off_by_default_and_can_be_turned_on_and_off)
{
	start_behind_router();
	join(1, G);
	assert_string_equal(reports_after(100 * SECOND), "");
	sim.settings.proxy = true;
	configure_vlan();
	let_repeats_end();
	query(G, "", 1000);
	assert_string_equal(reports_after(SECOND), "IS_EX(G)");

	/* The hosts speak for themselves again, so the router must not hear them leave. */
	sim_mark();
	sim.settings.proxy = false;
	configure_vlan();
	assert_string_equal(reports_after(125 * SECOND), "");
}

TEST(a_report_that_finds_no_room_is_left_for_the_caller_to_pass_on)
{
	bool all_learned = true;

	sim.max_routes = 4;
	start_proxy();
	for (int i = 0; i < 10; i++)
		all_learned &= join(1, numbered_group(i));
	assert_false(all_learned);
}
