// SPDX-License-Identifier: GPL-2.0-or-later
/* The querier: start-up, election, timers and settings (RFC 2710 4, 6, 7; RFC 3810 7.6.2, 9). */
#include "fixture.h"
#include "show.h"

TEST(the_switch_starts_as_querier_with_a_burst_of_queries)
{
	start();
	assert_string_equal(querier(), SWITCH);
	assert_int_equal(vlan_view().querier.port, MLD_SELF);
	elapse(300 * SECOND);
	for (int port = 0; port < SIM_PORTS; port++)
		assert_string_equal(general_queries(port), "0 1 31.25 156.25 281.25");
}

TEST(the_query_schedule_follows_the_settings)
{
	static const struct {
		uint32_t robustness, interval, startup_interval, startup_count;
		const char *sent;
	} rows[] = {
		{ 1, 125, 0, 0, "0 125" },
		{ 3, 125, 0, 0, "0 1 2 31.25 62.5 187.5" },
		{ 2, 60, 0, 0, "0 1 15 75 135 195" },
		{ 2, 125, 5, 0, "0 1 5 130" },
		{ 2, 125, 2, 4, "0 1 2 4 6 131" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("%s", rows[i].sent);
		sim.settings.robustness = rows[i].robustness;
		sim.settings.query_interval = rows[i].interval * SECOND;
		sim.settings.startup_interval = rows[i].startup_interval * SECOND;
		sim.settings.startup_count = rows[i].startup_count;
		start();
		elapse(200 * SECOND);
		assert_string_equal(general_queries(1), rows[i].sent);
		assert_int_equal(sim_sent(0)->message.robustness, rows[i].robustness);
	}
}

TEST(the_listening_interval_follows_the_settings_and_the_version)
{
	static const struct {
		uint32_t version, robustness, interval, response, listening;
	} rows[] = {
		{ 2, 2, 125, 10, 270 },
		{ 1, 2, 125, 10, 260 },
		{ 2, 3, 60, 5, 190 },
		{ 1, 7, 20, 1, 141 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		begin_row("%u s", rows[i].listening);
		sim.settings.version = rows[i].version;
		sim.settings.robustness = rows[i].robustness;
		sim.settings.query_interval = rows[i].interval * SECOND;
		sim.settings.response_interval = rows[i].response * SECOND;
		start_as_querier();
		hear_v1_report(1, G);
		assert_receivers_change(rows[i].listening * SECOND, G, "1", "");
	}
}

TEST(the_last_listener_check_follows_the_settings)
{
	static const struct {
		uint32_t robustness, interval, count, time;
		const char *sent;
	} rows[] = {
		{ 2, 1000, 0, 2000, "0:Q(G) 1:Q(G)" },
		{ 3, 1000, 0, 3000, "0:Q(G) 1:Q(G) 2:Q(G)" },
		{ 2, 200, 3, 600, "0:Q(G) 0.2:Q(G) 0.4:Q(G)" },
		{ 2, 5000, 1, 5000, "0:Q(G)" },
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(rows); i++) {
		begin_row("MLDv%zu, %s", 1 + i % 2, rows[i / 2].sent);
		sim.settings.version = 1 + i % 2;
		sim.settings.robustness = rows[i / 2].robustness;
		sim.settings.last_listener_interval = rows[i / 2].interval;
		sim.settings.last_listener_count = rows[i / 2].count;
		start_as_querier();
		hear_v1_report(1, G);
		hear_done(1, G);
		assert_receivers_change(rows[i / 2].time, G, "1", "");
		assert_string_equal(specific_queries(1), rows[i / 2].sent);
		assert_int_equal(sim_sent(0)->message.max_response, rows[i / 2].interval);
	}
}

TEST(any_query_from_a_lower_address_silences_the_switch_for_255_s)
{
	static const struct query queries[] = {
		{ .v1 = false },
		{ .v1 = true },
		{ .group = G },
		{ .group = G, .sources = "a", .suppress = true },
		{ .from = "fe80::ffff:200:0:0" },
		{ .from = "fe80::fffe:ffff:ffff:ffff" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(queries); i++) {
		begin_row("Query %zu", i);
		start_as_querier();
		sim_query(ROUTER_PORT, &queries[i]);
		assert_string_equal(querier(), queries[i].from ?: ROUTER);
		assert_int_equal(vlan_view().querier.port, ROUTER_PORT);
		assert_int_equal(vlan_view().querier.version, queries[i].v1 ? 1 : 2);
		elapse(400 * SECOND);
		assert_string_equal(general_queries(1), "255 256 380");
		assert_string_equal(querier(), SWITCH);
		assert_int_equal(sim.event_count[MLD_EVENT_QUERIER], 2);
	}
}

TEST(a_query_from_a_higher_address_changes_nothing)
{
	static const char *const senders[] = { HIGH_ROUTER, "fe80::ffff:200:0:2", "fe80:0:0:1::1" };

	for (size_t i = 0; i < ARRAY_SIZE(senders); i++) {
		begin_row("%s", senders[i]);
		start_as_querier();
		hear_query(4, .from = senders[i]);
		assert_string_equal(querier(), SWITCH);

		hear_query(ROUTER_PORT, .from = ROUTER);
		elapse(100 * SECOND);
		hear_query(4, .from = senders[i]);
		assert_string_equal(querier(), ROUTER);
		assert_int_equal(vlan_view().querier.timer, 155 * SECOND);
	}
}

TEST(each_query_from_the_querier_restarts_the_wait)
{
	start_behind_router();
	elapse(3600 * SECOND);
	assert_string_equal(general_queries(1), "");
	assert_string_equal(querier(), ROUTER);
	assert_int_equal(sim.event_count[MLD_EVENT_QUERIER], 0);
}

TEST(the_switch_stays_silent_while_any_lower_address_queries)
{
	start_as_querier();
	hear_query(ROUTER_PORT, .from = ROUTER);
	elapse(200 * SECOND);
	hear_query(4, .from = "fe80::2");
	elapse(260 * SECOND);
	assert_string_equal(general_queries(1), "455 456");
}

TEST(losing_the_election_ends_the_startup_queries)
{
	start();
	hear_query(ROUTER_PORT, .from = ROUTER);
	elapse(200 * SECOND);
	assert_string_equal(general_queries(1), "0 1");
}

TEST(the_hosts_own_querier_takes_part)
{
	start_as_querier();
	hear_query(HOST_PORT, .from = ROUTER);
	assert_string_equal(querier(), ROUTER);
	assert_string_equal(router_ports(), "0");
}

TEST(with_the_querier_off_the_lowest_sender_is_the_querier)
{
	sim.settings.querier = false;
	start();
	assert_string_equal(querier(), "none");
	hear_query(4, .from = HIGH_ROUTER);
	assert_string_equal(querier(), HIGH_ROUTER);
	hear_query(ROUTER_PORT, .from = ROUTER);
	hear_query(4, .from = HIGH_ROUTER);
	assert_string_equal(querier(), ROUTER);
	elapse(255 * SECOND);
	assert_string_equal(querier(), "none");
	assert_string_equal(general_queries(1), "");
}

TEST(the_querier_can_be_turned_on_and_off_and_keeps_what_was_learned)
{
	sim.settings.querier = false;
	start_as_querier();
	join(1, G);
	sim.settings.querier = true;
	configure_vlan();
	elapse(20 * SECOND);
	assert_string_equal(receivers(G), "1");

	sim.settings.querier = false;
	configure_vlan();
	assert_string_equal(membership(1, G), "EXCLUDE=250");
	elapse(250 * SECOND);
	assert_string_equal(general_queries(1), "0 1");
	assert_string_equal(receivers(G), ALL_PORTS);
}

TEST(applying_the_same_settings_again_does_nothing)
{
	unsigned long writes;

	start_as_querier();
	join(1, G);
	writes = table_writes();
	configure_vlan();
	configure_port(1);
	assert_int_equal(table_writes(), writes);
	assert_int_equal(sim.sent_count, 0);
}

TEST(a_changed_query_interval_never_outlasts_the_entries)
{
	start_as_querier();
	join(1, G);
	sim.settings.query_interval = 1000 * SECOND;
	configure_vlan();
	while (!general_queries(1)[0])
		elapse(SECOND);
	elapse(10 * SECOND);
	assert_string_not_equal(receivers(G), "");
}

static void assert_timers(uint32_t robustness, uint32_t interval, uint32_t listening)
{
	assert_int_equal(vlan_view().robustness, robustness);
	assert_int_equal(vlan_view().query_interval, interval * SECOND);
	assert_int_equal(vlan_view().membership_interval, listening * SECOND);
}

TEST(the_queriers_timers_are_adopted_until_it_is_gone)
{
	start_as_querier();
	hear_query(ROUTER_PORT, .qrv = 3, .qqic = 0x92, .delay = 20000);
	assert_timers(3, 288, 904);
	join(1, G);
	assert_string_equal(membership(1, G), "EXCLUDE=904");

	elapse(874 * SECOND);
	assert_string_equal(general_queries(1), "874");
	assert_timers(2, 125, 270);
}

TEST(a_qrv_or_qqic_of_zero_and_mldv1_give_the_configured_timers)
{
	sim.settings.robustness = 4;
	start_as_querier();
	hear_query(ROUTER_PORT, .qrv = 3, .qqic = 60);
	hear_query(ROUTER_PORT, .qrv = ZERO, .qqic = ZERO);
	assert_timers(4, 125, 520);

	hear_query(ROUTER_PORT, .qrv = 3, .qqic = 60);
	hear_query(ROUTER_PORT, .v1 = true);
	assert_timers(4, 125, 510);
}

TEST(nothing_is_adopted_from_a_loser_and_no_delay_from_a_specific_query)
{
	start_as_querier();
	hear_query(4, .from = HIGH_ROUTER, .qrv = 1, .qqic = 1, .delay = 1);
	assert_timers(2, 125, 270);

	hear_query(ROUTER_PORT, .from = ROUTER);
	hear_query(4, .from = "fe80::2", .qrv = 1, .qqic = 1, .delay = 1);
	hear_query(ROUTER_PORT, .group = G, .delay = 1);
	assert_timers(2, 125, 270);
}

/* Some hypervisors' switches query like this. */
TEST(a_querier_with_no_qqic_and_a_100_ms_delay_is_followed)
{
	sim.router = (struct query){ .qqic = ZERO, .delay = 100 };
	start_behind_router();
	join(1, G);
	assert_receivers_change(250200, G, "15", "5");
}

TEST(a_query_of_the_other_version_is_warned_of_but_not_each_time)
{
	for (int version = 1; version <= 2; version++) {
		begin_row("set to MLDv%d", version);
		sim.settings.version = version;
		start_as_querier();
		hear_query(4, .from = HIGH_ROUTER, .v1 = version == 1);
		assert_int_equal(sim.event_count[MLD_EVENT_VERSION_MISMATCH], 0);
		for (int i = 0; i < 100; i++)
			hear_query(4, .from = HIGH_ROUTER, .v1 = version == 2);
		assert_int_equal(sim.event_count[MLD_EVENT_VERSION_MISMATCH], 1);
		assert_int_equal(vlan_view().querier.version, version);
	}
}

TEST(the_default_source_is_made_from_the_mac_address)
{
	struct in6_addr source = mld_default_source((uint8_t[]){ 2, 0x11, 0x22, 0x33, 0x44, 0x55 });

	assert_address(source, "fe80::ffff:211:2233:4455");
}
