// SPDX-License-Identifier: GPL-2.0-or-later
/* Router ports (RFC 4541 section 2.1.1): from Queries, RFC 4286, PIM and the configuration. */
#include <stdio.h>

#include "fixture.h"
#include "show.h"

static void assert_router_port_lasts(mld_time duration)
{
	elapse(duration - 1);
	assert_string_equal(router_ports(), "5");
	elapse(1);
	assert_string_equal(router_ports(), "");
}

static void collect_timer(void *timers, const struct mld_router_view *router)
{
	((mld_time *)timers)[router->origin] = router->timer;
}

TEST(a_router_port_gets_every_group)
{
	start_behind_router();
	hear_record(1, RECORD_ALLOW, G, "a");
	assert_string_equal(receivers_from('a', G), "15");
	assert_string_equal(receivers(G), "5");
	assert_string_equal(receivers(H), "5");
}

TEST(any_query_makes_a_router_port_for_255_s_even_a_losers)
{
	static const struct query queries[] = {
		{ .from = ROUTER },
		{ .from = HIGH_ROUTER, .v1 = true },
		{ .from = HIGH_ROUTER, .group = G },
	};

	for (size_t i = 0; i < ARRAY_SIZE(queries); i++) {
		begin_row("Query %zu", i);
		start_as_querier();
		sim_query(ROUTER_PORT, &queries[i]);
		assert_router_port_lasts(255 * SECOND);
		assert_int_equal(sim.event_count[MLD_EVENT_ROUTER_UP], 1);
		assert_int_equal(sim.event_count[MLD_EVENT_ROUTER_DOWN], 1);
	}
}

TEST(an_advertisement_holds_for_three_intervals_and_their_jitter)
{
	static const uint32_t rows[][2] = { { 20, 61500 }, { 4, 12300 }, { 180, 553500 } };

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("%u s", rows[i][0]);
		start_as_querier();
		hear_mrd(ROUTER_PORT, ROUTER, WIRE_MRD_ADVERTISEMENT, rows[i][0]);
		assert_string_equal(querier(), SWITCH);
		assert_router_port_lasts(rows[i][1]);
	}
}

TEST(a_termination_is_checked_with_a_solicitation)
{
	start_as_querier();
	hear_mrd(ROUTER_PORT, ROUTER, WIRE_MRD_ADVERTISEMENT, 20);
	hear_mrd(ROUTER_PORT, ROUTER, WIRE_MRD_TERMINATION, 0);
	assert_router_port_lasts(61500);
	assert_string_not_equal(solicitations(ROUTER_PORT), "");
}

TEST(a_new_port_is_asked_for_routers_unless_it_can_have_none)
{
	sim.port[2].settings.guard = true;
	sim.port[3].settings.router = MLD_ROUTER_OFF;
	start();
	elapse(300 * SECOND);
	assert_string_equal(solicitations(1), "0");
	assert_string_equal(solicitations(2), "");
	assert_string_equal(solicitations(3), "");
}

TEST(at_most_three_solicitations_go_out_in_a_second)
{
	start_as_querier();
	hear_mrd(ROUTER_PORT, ROUTER, WIRE_MRD_ADVERTISEMENT, 20);
	for (int i = 0; i < 99; i++) {
		hear_mrd(ROUTER_PORT, ROUTER, WIRE_MRD_TERMINATION, 0);
		elapse(10);
	}
	assert_in_range(sim.sent_count, 1, 3);
}

TEST(a_solicitation_or_termination_makes_no_router_port)
{
	start_as_querier();
	hear_mrd(1, ROUTER, WIRE_MRD_SOLICITATION, 0);
	hear_mrd(2, ROUTER, WIRE_MRD_TERMINATION, 0);
	assert_string_equal(router_ports(), "");
}

TEST(a_pim_hello_holds_for_its_holdtime)
{
	start_as_querier();
	hear_pim_hello(ROUTER_PORT, ROUTER, "");
	assert_router_port_lasts(105 * SECOND);
	hear_pim_hello(ROUTER_PORT, ROUTER, "0014 0004 0001 0002 fde9 0001 ff 0001 0002 0007");
	assert_router_port_lasts(7 * SECOND);

	hear_pim_hello(ROUTER_PORT, ROUTER, "0001 0002 ffff");
	elapse(70000 * SECOND);
	assert_string_equal(router_ports(), "5");
	hear_pim_hello(ROUTER_PORT, ROUTER, "0001 0002 0000");
	assert_string_equal(router_ports(), "");
}

TEST(each_kind_of_evidence_and_each_router_has_its_own_timer)
{
	mld_time timers[MLD_ORIGIN_COUNT] = { 0 };

	start_as_querier();
	hear_query(ROUTER_PORT, .from = HIGH_ROUTER);
	hear_mrd(ROUTER_PORT, HIGH_ROUTER, WIRE_MRD_ADVERTISEMENT, 20);
	hear_pim_hello(ROUTER_PORT, HIGH_ROUTER, "");
	mld_view_routers(sim.bridge, 0, collect_timer, timers);
	assert_int_equal(timers[MLD_ORIGIN_QUERY], 255 * SECOND);
	assert_int_equal(timers[MLD_ORIGIN_MRD], 61500);
	assert_int_equal(timers[MLD_ORIGIN_PIM], 105 * SECOND);
	assert_router_port_lasts(255 * SECOND);

	hear_pim_hello(ROUTER_PORT, ROUTER, "");
	hear_pim_hello(ROUTER_PORT, "fe80::2", "");
	hear_pim_hello(ROUTER_PORT, "fe80::2", "0001 0002 0000");
	assert_router_port_lasts(105 * SECOND);
}

TEST(a_crowd_of_false_routers_does_not_push_out_a_real_one)
{
	char from[INET6_ADDRSTRLEN];

	start_as_querier();
	hear_pim_hello(ROUTER_PORT, ROUTER, "");
	for (int i = 0; i < 1000; i++) {
		snprintf(from, sizeof(from), "fe80::1:%x", i);
		hear_pim_hello(1, from, "0001 0002 0005");
		hear_pim_hello(ROUTER_PORT, from, "0001 0002 0005");
	}
	hear_pim_hello(2, "fe80::2", "0001 0002 0005");
	assert_string_equal(router_ports(), "125");
	assert_router_port_lasts(105 * SECOND);
}

TEST(a_port_that_stops_being_a_router_port_is_relearned)
{
	start_as_querier();
	hear_pim_hello(ROUTER_PORT, ROUTER, "0001 0002 0005");
	elapse(5 * SECOND);
	assert_int_equal(port_view(ROUTER_PORT).flooding, MLD_FLOOD_WAS_ROUTER);
	assert_receivers_change(12 * SECOND, G, "5", "");
	assert_string_equal(general_queries(ROUTER_PORT), "5 6");
}

TEST(router_on_and_off_overrule_what_is_heard)
{
	sim.port[1].settings.router = MLD_ROUTER_ON;
	sim.port[ROUTER_PORT].settings.router = MLD_ROUTER_OFF;
	start_behind_router();
	hear_pim_hello(ROUTER_PORT, ROUTER, "");
	elapse(1000 * SECOND);
	assert_string_equal(router_ports(), "1");
	assert_string_equal(querier(), ROUTER);

	sim.port[1].settings.router = MLD_ROUTER_AUTO;
	configure_port(1);
	assert_string_equal(router_ports(), "");
}

TEST(guarding_a_port_forgets_its_routers_and_querier)
{
	start_as_querier();
	hear_query(1, .from = ROUTER);
	hear_pim_hello(1, ROUTER, "0001 0002 ffff");
	join(1, G);
	sim.port[1].settings.guard = true;
	configure_port(1);
	assert_string_equal(router_ports(), "");
	assert_string_equal(querier(), SWITCH);
	assert_string_equal(membership(1, G), "EXCLUDE=270");
}

/* The datapath drops them; these are the ones that were in the ring when the guard went up. */
TEST(a_guarded_port_gains_nothing_by_router_messages)
{
	sim.port[1].settings.guard = true;
	start_as_querier();
	hear_query(1, .from = ROUTER);
	hear_mrd(1, ROUTER, WIRE_MRD_ADVERTISEMENT, 20);
	hear_pim_hello(1, ROUTER, "");
	assert_string_equal(router_ports(), "");
	assert_string_equal(querier(), SWITCH);
}

TEST(silent_routers_are_known_by_the_groups_that_reports_are_sent_to)
{
	start_as_querier();
	join(1, "ff02::16");
	hear_v1_report(2, "ff02::2");
	assert_string_equal(port_digits(table_vlan(0)->v2_routers.word[0]), "1");
	assert_string_equal(port_digits(table_vlan(0)->v1_routers.word[0]), "2");
	assert_string_equal(router_ports(), "");

	elapse(270 * SECOND);
	assert_true(ports_empty(&table_vlan(0)->v2_routers));
	assert_true(ports_empty(&table_vlan(0)->v1_routers));
}

TEST(an_echo_of_our_own_query_makes_no_router_port_and_lowers_no_timer)
{
	start_as_querier();
	join(1, G);
	hear_query(2, .from = SWITCH);
	hear_query(2, .from = SWITCH, .group = G);
	assert_string_equal(router_ports(), "");
	assert_string_equal(membership(1, G), "EXCLUDE=270");

	hear_query(HOST_PORT, .from = SWITCH);
	assert_string_equal(router_ports(), "0");
}
