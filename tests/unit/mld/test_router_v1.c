// SPDX-License-Identifier: GPL-2.0-or-later
/* Every arc of the two router diagrams in RFC 2710 section 6. */
#include "fixture.h"
#include "show.h"

enum role {
	QUERIER,
	NON_QUERIER
};
enum state {
	NO_LISTENERS,
	PRESENT,
	CHECKING
};
enum event {
	REPORT,
	DONE,
	GROUP_QUERY
};

/* Leaves 160 s on the timer in PRESENT, and 1.5 s in CHECKING. */
static void reach(enum role role, enum state state)
{
	sim.settings.version = 1;
	sim.router.v1 = true;
	if (role == QUERIER)
		start_as_querier();
	else
		start_behind_router();
	if (state != NO_LISTENERS)
		hear_v1_report(1, G);
	elapse(99500);
	if (state == CHECKING && role == QUERIER)
		hear_done(1, G);
	else if (state == CHECKING)
		hear_query(ROUTER_PORT, .v1 = true, .group = G);
	elapse(500);
	sim_mark();
}

static const struct {
	enum role role;
	enum state state;
	enum event event;
	const char *membership;
	const char *queries;
} arcs[] = {
	{ QUERIER, NO_LISTENERS, REPORT, "EXCLUDE=260 v1", "" },
	{ QUERIER, NO_LISTENERS, DONE, "none", "" },
	{ QUERIER, PRESENT, REPORT, "EXCLUDE=260 v1", "" },
	{ QUERIER, PRESENT, DONE, "EXCLUDE=2 v1", "0:Q(G) 1:Q(G)" },
	{ QUERIER, CHECKING, REPORT, "EXCLUDE=260 v1", "" },
	{ QUERIER, CHECKING, DONE, "EXCLUDE=1.5 v1", "0.5:Q(G)" },
	{ NON_QUERIER, NO_LISTENERS, REPORT, "EXCLUDE=260 v1", "" },
	{ NON_QUERIER, NO_LISTENERS, DONE, "none", "" },
	{ NON_QUERIER, NO_LISTENERS, GROUP_QUERY, "none", "" },
	{ NON_QUERIER, PRESENT, REPORT, "EXCLUDE=260 v1", "" },
	{ NON_QUERIER, PRESENT, DONE, "EXCLUDE=160 v1", "" },
	{ NON_QUERIER, PRESENT, GROUP_QUERY, "EXCLUDE=6 v1", "" },
	{ NON_QUERIER, CHECKING, REPORT, "EXCLUDE=260 v1", "" },
	{ NON_QUERIER, CHECKING, DONE, "EXCLUDE=1.5 v1", "" },
	{ NON_QUERIER, CHECKING, GROUP_QUERY, "EXCLUDE=1.5 v1", "" },
};

TEST(each_message_in_each_state_follows_the_router_diagrams)
{
	for (size_t i = 0; i < ARRAY_SIZE(arcs); i++) {
		begin_row("arc %zu", i);
		reach(arcs[i].role, arcs[i].state);
		if (arcs[i].event == REPORT)
			hear_v1_report(1, G);
		else if (arcs[i].event == DONE)
			hear_done(1, G);
		else
			hear_query(ROUTER_PORT, .v1 = true, .group = G, .delay = 3000);
		assert_string_equal(membership(1, G), arcs[i].membership);
		elapse(10 * SECOND);
		assert_string_equal(specific_queries(1), arcs[i].queries);
	}
}

TEST(forwarding_stops_when_the_timer_ends_in_either_state)
{
	for (enum role role = QUERIER; role <= NON_QUERIER; role++) {
		for (enum state state = PRESENT; state <= CHECKING; state++) {
			begin_row("role %d, state %d", role, state);
			reach(role, state);
			assert_receivers_change(state == PRESENT ? 160 * SECOND : 1500, G,
						role == QUERIER ? "1" : "15",
						role == QUERIER ? "" : "5");
			assert_int_equal(sim.event_count[MLD_EVENT_LEAVE], 1);
			assert_int_equal(table_size(), 0);
		}
	}
}

TEST(the_check_is_an_mldv1_query_addressed_to_the_group)
{
	reach(QUERIER, PRESENT);
	hear_done(1, G);
	assert_int_equal(sim_sent(0)->message.type, MESSAGE_QUERY_V1);
	assert_address(sim_sent(0)->message.destination, G);
}

TEST(a_done_never_raises_the_timer)
{
	reach(QUERIER, PRESENT);
	elapse(159500);
	hear_done(1, G);
	assert_string_equal(membership(1, G), "EXCLUDE=0.5 v1");
}

TEST(a_querier_that_loses_the_election_finishes_its_check)
{
	reach(QUERIER, CHECKING);
	hear_v1_report(1, H);
	hear_query(ROUTER_PORT, .v1 = true);
	hear_done(1, H);
	elapse(5 * SECOND);
	assert_string_equal(specific_queries(1), "0.5:Q(G)");
	assert_string_equal(membership(1, G), "none");
	assert_string_equal(membership(1, H), "EXCLUDE=255 v1");
}

TEST(a_non_querier_that_takes_over_sends_nothing_for_a_check_under_way)
{
	sim.settings.version = 1;
	start_as_querier();
	hear_v1_report(1, G);
	hear_query(ROUTER_PORT, .v1 = true);
	elapse(254 * SECOND);
	hear_query(4, .from = HIGH_ROUTER, .v1 = true, .group = G);
	elapse(2 * SECOND);
	assert_string_equal(querier(), SWITCH);
	assert_string_equal(specific_queries(1), "");
	assert_string_equal(membership(1, G), "none");
}
