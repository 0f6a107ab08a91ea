// SPDX-License-Identifier: GPL-2.0-or-later
/* Hosts that report when they join, and answer no Query. */
#include "fixture.h"
#include "show.h"

#define LONG (1000 * SECOND)

static void start_holding(void (*start_switch)(void))
{
	sim.port[1].settings.hold_unanswered = true;
	start_switch();
}

TEST(a_host_that_answers_no_query_keeps_its_groups_until_it_falls_silent)
{
	start_holding(start_as_querier);
	join(1, G);
	join(1, H);
	elapse(LONG);
	assert_string_equal(receivers(G), "1");
	assert_int_equal(port_view(1).held, 2);
	assert_false(port_view(1).answers);
	assert_int_equal(sim.event_count[MLD_EVENT_HOLD], 1);

	sim.last_frame = sim.now;
	assert_receivers_change(270 * SECOND, G, "1", "");
	assert_int_equal(port_view(1).held, 0);
}

TEST(nothing_is_held_with_the_setting_off_or_for_a_host_that_only_joined)
{
	start_holding(start_as_querier);
	join(2, G);
	assert_receivers_change(270 * SECOND, G, "2", "");
	join(1, G);
	sim.last_frame = sim.now + SECOND;
	assert_receivers_change(270 * SECOND, G, "1", "");
	assert_int_equal(sim.event_count[MLD_EVENT_HOLD], 0);
}

TEST(a_held_membership_runs_out_once_the_port_answers)
{
	start_holding(start_as_querier);
	join(1, G);
	elapse(270 * SECOND);
	hear_record(1, RECORD_IS_EX, H, "");
	assert_true(port_view(1).answers);
	assert_receivers_change(270 * SECOND, G, "1", "");
}

TEST(a_leave_ends_what_it_names_of_a_held_membership)
{
	start_holding(start_as_querier);
	join(1, H);
	hear_record(1, RECORD_ALLOW, G, "ab");
	elapse(LONG);
	leave(1, H);
	hear_record(1, RECORD_BLOCK, G, "a");
	assert_receivers_change(2 * SECOND, H, "1", "");
	elapse(LONG);
	assert_string_equal(receivers_from('a', G), "");
	assert_string_equal(receivers_from('b', G), "1");
}

TEST(what_is_left_and_joined_again_is_held_again)
{
	start_holding(start_as_querier);
	join(1, H);
	leave(1, H);
	join(1, H);
	hear_record(1, RECORD_ALLOW, G, "a");
	hear_record(1, RECORD_BLOCK, G, "a");
	hear_record(1, RECORD_ALLOW, G, "a");
	elapse(LONG);
	assert_string_equal(receivers(H), "1");
	assert_string_equal(receivers_from('a', G), "1");
}

TEST(a_routers_check_ends_a_held_membership_only_after_a_leave_on_its_port)
{
	start_holding(start_behind_router);
	join(1, G);
	elapse(20 * SECOND);
	hear_query(ROUTER_PORT, .group = G);
	elapse(LONG);
	leave(1, G);
	hear_query(ROUTER_PORT, .group = G);
	assert_receivers_change(2 * SECOND, G, "15", "5");
}

TEST(an_mldv1_hosts_repeated_join_is_no_answer_and_its_done_still_counts)
{
	start_holding(start_as_querier);
	hear_v1_report(1, G);
	elapse(9 * SECOND);
	hear_v1_report(1, G);
	elapse(LONG);
	hear_done(1, G);
	assert_receivers_change(2 * SECOND, G, "1", "");

	hear_v1_report(1, G);
	elapse(125 * SECOND);
	hear_v1_report(1, G);
	assert_receivers_change(270 * SECOND, G, "1", "");
}

TEST(a_membership_lasts_while_nobody_can_say_if_its_host_is_there)
{
	start_holding(start_as_querier);
	join(1, G);
	sim.last_frame = sim.now;
	sim.silence_unknown = true;
	elapse(300 * SECOND);
	sim.silence_unknown = false;
	assert_receivers_change(100, G, "1", "");
	assert_int_equal(sim.event_count[MLD_EVENT_HOLD], 0);
}

TEST(a_port_is_silent_but_for_a_membership_interval_after_each_answer)
{
	start_as_querier();
	join(1, G);
	hear_record(2, RECORD_IS_IN, G, "a");
	hear_v1_report(3, G);
	elapse(270 * SECOND - 1);
	assert_string_equal(port_digits(table_vlan(0)->silent.word[0]), "0145");
	elapse(1);
	assert_string_equal(port_digits(table_vlan(0)->silent.word[0]), ALL_PORTS);
}
