// SPDX-License-Identifier: GPL-2.0-or-later
/* The proxy under an MLDv1 querier: every arc of the listener diagram in RFC 2710 section 5. */
#include "fixture.h"
#include "show.h"

static void start_proxy(void)
{
	sim.settings.proxy = true;
	sim.port[1].settings.fast_leave = MLD_FAST_LEAVE_IMMEDIATE;
	sim.router.v1 = true;
	start_behind_router();
}

/* Idle, and the last Report was ours. */
static void reach_idle(void)
{
	start_proxy();
	hear_v1_report(1, G);
	elapse(30 * SECOND);
	sim_mark();
}

static void query(const char *group, int delay)
{
	hear_query(ROUTER_PORT, .v1 = true, .group = group, .delay = delay);
}

TEST(a_join_is_reported_at_once_and_repeated_within_10_s)
{
	start_proxy();
	hear_v1_report(1, G);
	assert_string_equal(reports(ROUTER_PORT), "Report(G)");
	assert_address(sim_sent(0)->message.destination, G);
	assert_address(sim_sent(0)->message.source, SWITCH);
	assert_string_equal(port_digits(sim_sent(0)->ports), "5");
	assert_string_equal(reports_after(10 * SECOND), "Report(G) Report(G)");
	assert_string_equal(reports_after(60 * SECOND), "Report(G) Report(G)");
}

TEST(a_query_that_applies_is_answered_once_within_its_delay)
{
	static const char *const rows[][2] = { { NULL, "Report(G)" },
					       { G, "Report(G)" },
					       { H, "" } };

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("Query for %s", rows[i][0] ?: "all");
		reach_idle();
		query(rows[i][0], 3000);
		hear_v1_report(1, G);
		assert_string_equal(reports_after(3 * SECOND), rows[i][1]);
		assert_string_equal(reports_after(30 * SECOND), rows[i][1]);
	}
}

TEST(a_query_with_no_delay_is_answered_at_once)
{
	reach_idle();
	query(G, ZERO);
	assert_string_equal(reports(ROUTER_PORT), "Report(G)");
}

TEST(the_delays_are_spread_over_the_whole_range)
{
	unsigned int tenths = 0;

	reach_idle();
	sim.router_due = MLD_NEVER;
	for (int i = 0; i < 200; i++) {
		sim_mark();
		query(NULL, 10000);
		hear_v1_report(1, G);
		assert_string_equal(reports_after(10 * SECOND), "Report(G)");
		tenths |= 1 << (sim_sent(0)->time - sim.mark) / SECOND;
	}
	assert_int_equal(tenths & 0x3ff, 0x3ff);
}

TEST(while_delaying_only_a_shorter_delay_resets_the_timer)
{
	mld_time undisturbed;

	reach_idle();
	query(NULL, 10000);
	elapse(10 * SECOND);
	undisturbed = sim_sent(0)->time;

	begin_row("a longer delay");
	reach_idle();
	query(NULL, 10000);
	query(NULL, 60000);
	assert_string_equal(reports_after(10 * SECOND), "Report(G)");
	assert_int_equal(sim_sent(0)->time, undisturbed);

	begin_row("a shorter delay");
	reach_idle();
	query(NULL, 60000);
	query(NULL, 10);
	assert_string_equal(reports_after(10), "Report(G)");
	assert_string_equal(reports_after(40 * SECOND), "Report(G)");
}

TEST(a_report_from_upstream_suppresses_ours_and_the_done)
{
	reach_idle();
	query(NULL, 10000);
	hear_v1_report(ROUTER_PORT, G);
	assert_string_equal(reports_after(20 * SECOND), "");
	hear_done(1, G);
	assert_string_equal(reports_after(20 * SECOND), "");
}

TEST(a_report_from_downstream_suppresses_nothing)
{
	reach_idle();
	query(NULL, 10000);
	hear_v1_report(2, G);
	assert_string_equal(reports_after(10 * SECOND), "Report(G)");
}

TEST(a_report_heard_while_idle_changes_nothing_and_a_leave_sends_one_done)
{
	reach_idle();
	hear_v1_report(ROUTER_PORT, G);
	hear_done(1, G);
	assert_string_equal(reports_after(30 * SECOND), "Done(G)");
	assert_address(sim_sent(0)->message.destination, "ff02::2");
}

TEST(a_leave_while_delaying_stops_the_timer)
{
	reach_idle();
	query(NULL, 10000);
	hear_done(1, G);
	assert_string_equal(reports_after(30 * SECOND), "Done(G)");
}

TEST(a_non_listener_ignores_queries_reports_and_all_nodes)
{
	start_proxy();
	hear_v1_report(ROUTER_PORT, G);
	hear_v1_report(1, "ff02::1");
	query(G, 1000);
	query(NULL, 1000);
	assert_string_equal(reports_after(30 * SECOND), "");
}

TEST(under_mldv1_only_the_coming_and_going_of_a_group_is_reported)
{
	start_proxy();
	hear_record(1, RECORD_ALLOW, G, "a");
	elapse(30 * SECOND);
	sim_mark();
	hear_record(1, RECORD_ALLOW, G, "b");
	hear_record(1, RECORD_TO_EX, G, "c");
	assert_string_equal(reports_after(10 * SECOND), "");
	leave(1, G);
	assert_string_equal(reports(ROUTER_PORT), "Done(G)");
}
