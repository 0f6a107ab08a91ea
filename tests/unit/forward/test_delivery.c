// SPDX-License-Identifier: GPL-2.0-or-later
/* From a group's listeners to the ports that get it, and to the lanes that can reach them. */
#include "../common/port_list.h"
#include "../common/unit.h"
#include "forward/delivery.h"
#include "lane_rule.h"

#define XDP_PORT (DP_PORT_DIRECT | DP_PORT_XDP)

static struct forward_bridge bridge;
static struct forward_vlan vlan;
static struct delivery delivery;

static void start_afresh(void)
{
	bridge = (struct forward_bridge){ .with[TRAIT_XDP_SOURCE] = ports("1") };
	vlan = (struct forward_vlan){ .rules.members = ports("0 1 2 3 4 5 1023") };
}

struct fixture fixture = { .set_up = start_afresh };

/* With NULL for @listeners, the group is unregistered. */
static const char *deliver_in(bool link_scope, const char *listeners)
{
	struct audience audience = { listeners != NULL, link_scope, ports(listeners ?: "") };

	forward_deliver(&bridge, &vlan, &audience, &delivery);
	return listed(&delivery.ports);
}

static const char *deliver(const char *listeners)
{
	return deliver_in(false, listeners);
}

static const char *report_ports(enum dp_vlan_set kind)
{
	struct port_bitmap takers;

	forward_report_ports(&bridge, &vlan, kind, &takers);
	return listed(&takers);
}

static union dp_plan plan_for(const char *listeners)
{
	deliver(listeners);
	return forward_plan(&bridge, &vlan, &delivery);
}

TEST(listeners_routers_and_flooded_ports_get_a_group)
{
	vlan.learned.routers = ports("2");
	vlan.learned.flooded = ports("3");
	vlan.learned.link_flooded = ports("4");
	assert_string_equal(deliver("1023"), "2 3 1023");
	assert_string_equal(deliver_in(true, "1023"), "2 3 4 1023");
	assert_string_equal(listed(&delivery.because[TO_LISTENER]), "1023");
	assert_string_equal(listed(&delivery.because[TO_ROUTER]), "2");
	assert_string_equal(listed(&delivery.because[TO_FLOODED]), "3");
	assert_string_equal(listed(&delivery.because[TO_LINK_FLOODED]), "4");
}

TEST(a_port_that_answers_no_query_gets_link_scope_unless_that_is_strict)
{
	vlan.learned.silent = ports("4");
	assert_string_equal(deliver("1"), "1");
	assert_string_equal(deliver_in(true, "1"), "1 4");
	vlan.rules.link_scope = LINK_SCOPE_STRICT;
	assert_string_equal(deliver_in(true, "1"), "1");
}

TEST(a_group_is_registered_even_if_nobody_wants_this_source)
{
	bridge.with[TRAIT_WANTS_UNREGISTERED] = ports("5");
	assert_string_equal(deliver(NULL), "5");
	assert_string_equal(deliver(""), "");
}

TEST(only_a_promiscuous_host_gets_a_vlan_that_it_is_not_in)
{
	vlan.rules.members = ports("1 2");
	vlan.learned.routers = ports("3");
	vlan.learned.flooded = ports("4");
	assert_string_equal(deliver("0 2 5"), "2");
	assert_string_equal(report_ports(DP_TO_ROUTERS), "");
	bridge.with[TRAIT_WANTS_ALL] = ports("0");
	assert_string_equal(deliver("2 5"), "0 2");
	assert_string_equal(report_ports(DP_TO_ROUTERS), "0");
}

TEST(a_port_without_flooding_gets_only_what_it_asked_for)
{
	bridge.with[TRAIT_NO_FLOOD] = ports("1 2 3 4 5");
	bridge.with[TRAIT_WANTS_UNREGISTERED] = ports("5");
	vlan.learned.routers = ports("2");
	vlan.learned.flooded = ports("3");
	vlan.learned.link_flooded = ports("4");
	assert_string_equal(deliver_in(true, "1"), "1 2");
	assert_string_equal(deliver_in(true, NULL), "2");
}

static const char *by_kernel(enum kernel_role role)
{
	struct port_bitmap served;

	vlan.rules.kernel = role;
	forward_by_kernel(&bridge, &vlan, &served);
	assert_int_equal(!(forward_vlan_flags(&bridge, &vlan) & DP_VLAN_TWINS),
			 ports_empty(&served));
	return listed(&served);
}

TEST(a_port_in_doubt_that_takes_no_floods_is_left_to_a_kernel_that_prunes)
{
	bridge.with[TRAIT_NO_FLOOD] = ports("1 2 3 4");
	bridge.with[TRAIT_STATICS] = ports("3");
	vlan.learned.routers = ports("2");
	assert_string_equal(by_kernel(KERNEL_WAITS), "");
	assert_string_equal(by_kernel(KERNEL_PRUNES), "1 4");
	vlan.learned.pruning = true;
	vlan.learned.flooded = ports("1 2 3 5");
	assert_string_equal(by_kernel(KERNEL_PRUNES), "1");
	assert_string_equal(deliver(""), "1 2 5");
	assert_string_equal(listed(&delivery.because[TO_KERNEL]), "1");
	assert_false(plan_allows_tc(plan_for("")));
	assert_true(plan_allows_tc(plan_for("1")));
}

TEST(the_kernel_makes_unicast_only_for_a_port_that_is_due_no_more_than_it_joined)
{
	bridge.with[TRAIT_TO_UNICAST] = ports("1 2 3 4 5 64");
	bridge.with[TRAIT_STATICS] = ports("5");
	vlan.learned.routers = ports("2");
	vlan.learned.flooded = ports("3");
	vlan.learned.link_flooded = ports("4");
	assert_string_equal(by_kernel(KERNEL_PRUNES), "");
	vlan.learned.pruning = true;
	assert_string_equal(by_kernel(KERNEL_WAITS), "");
	assert_string_equal(by_kernel(KERNEL_PRUNES), "1");
}

TEST(a_plan_says_what_a_broadcast_would_miss)
{
	bridge.with[TRAIT_NO_FLOOD] = ports("2");
	bridge.with[TRAIT_NO_BROADCAST] = ports("3 4");
	bridge.with[TRAIT_STATICS] = ports("4 5");
	assert_string_equal(by_kernel(KERNEL_FLOODS), "3 4");
	assert_int_equal(plan_for("5").flags, 0);
	assert_int_equal(plan_for("2").flags, DP_SET_NO_FLOOD);
	assert_int_equal(plan_for("3").flags, DP_SET_TWINS);
	assert_int_equal(plan_for("4").flags, DP_SET_TWINS | DP_SET_NEEDS_LOAN);
	vlan.learned.routers = ports("3");
	assert_int_equal(plan_for("").flags, DP_SET_TWINS | DP_SET_NEEDS_LOAN);
}

TEST(a_kernel_that_is_waiting_is_taken_to_prune)
{
	vlan.rules.kernel = KERNEL_FLOODS;
	assert_int_equal(forward_vlan_flags(&bridge, &vlan), 0);
	vlan.rules.kernel = KERNEL_WAITS;
	assert_int_equal(forward_vlan_flags(&bridge, &vlan), DP_VLAN_KERNEL_PRUNES);
}

TEST(a_report_that_the_proxy_could_not_learn_goes_where_the_bridge_would_send_it)
{
	static const struct {
		bool proxy;
		uint16_t from;
		const char *ports;
	} rows[] = { { false, 1, "" }, { true, 1, "2 3" }, { true, 2, "" }, { true, 4, "2" } };
	struct port_bitmap takers;

	bridge.with[TRAIT_ISOLATED] = ports("3 4");
	vlan.learned.routers = ports("2 3");
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		vlan.rules.proxy = rows[i].proxy;
		forward_unlearned_report(&bridge, &vlan, rows[i].from, &takers);
		assert_string_equal(listed(&takers), rows[i].ports);
	}
}

TEST(only_a_change_to_a_port_is_news)
{
	assert_true(forward_set_port(&bridge, 2, 1U << TRAIT_DEAF, 1500));
	assert_false(forward_set_port(&bridge, 2, 1U << TRAIT_DEAF, 1500));
	assert_true(forward_set_port(&bridge, 2, 1U << TRAIT_DEAF, 9000));
	assert_true(forward_set_port(&bridge, 2, 0, 9000));
	assert_string_equal(listed(&bridge.with[TRAIT_DEAF]), "");
}

TEST(v1_reports_never_reach_other_listeners)
{
	bridge.with[TRAIT_DEAF] = ports("1");
	vlan.learned.routers = ports("2");
	vlan.learned.v2_routers = ports("3");
	vlan.learned.v1_routers = ports("4");
	vlan.learned.flooded = ports("5");
	assert_string_equal(report_ports(DP_TO_ROUTERS), "1 2");
	assert_string_equal(report_ports(DP_TO_REPORT_V2), "1 2 3");
	assert_string_equal(report_ports(DP_TO_DONE), "1 2 4");
	vlan.rules.flood_reports = true;
	assert_string_equal(report_ports(DP_TO_ROUTERS), "1 2");
	assert_string_equal(report_ports(DP_TO_REPORT_V2), "0 1 2 3 4 5 1023");
	assert_string_equal(report_ports(DP_TO_DONE), "0 1 2 3 4 5 1023");
}

TEST(a_plan_names_one_target_where_there_is_just_one)
{
	static const struct {
		const char *listeners;
		uint16_t from_1, with_hairpin;
	} rows[] = {
		{ "", DP_NO_PORT, DP_NO_PORT },
		{ "1", DP_NO_PORT, 1 },
		{ "0", 0, 0 },
		{ "1023", 1023, 1023 },
		{ "0 1", 0, DP_MANY_PORTS },
		{ "1 2", 2, DP_MANY_PORTS },
		{ "2 3", DP_MANY_PORTS, DP_MANY_PORTS },
		{ "1 2 3", DP_MANY_PORTS, DP_MANY_PORTS },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		union dp_plan plan = plan_for(rows[i].listeners);

		assert_int_equal(plan_target(plan, 1, 0), rows[i].from_1);
		assert_int_equal(plan_target(plan, 1, DP_PORT_HAIRPIN), rows[i].with_hairpin);
	}
}

TEST(one_port_can_shut_a_lane_for_its_groups)
{
	bridge.with[TRAIT_NO_XDP] = ports("3 4");
	bridge.with[TRAIT_NO_TC] = ports("4");
	assert_int_equal(plan_for("2").flags, 0);
	assert_int_equal(plan_for("2 3").flags, DP_SET_NO_XDP);
	assert_false(plan_allows_xdp(plan_for("3"), 3, XDP_PORT));
	assert_true(plan_allows_tc(plan_for("2 3")));
	assert_false(plan_allows_tc(plan_for("2 4")));
	bridge.with[TRAIT_XDP_SOURCE] = ports("");
	assert_int_equal(plan_for("2").flags, DP_SET_NO_XDP);
}

TEST(the_bridge_takes_over_from_tc_once_most_of_many_ports_listen)
{
	static const char sixteen[] = "1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16";

	vlan.rules.members = ports(sixteen);
	assert_true(plan_allows_tc(plan_for("1 2 3 4 5 6 7 8 9 10 11 12 13 14 15")));
	for (uint32_t port = 17; port <= 24; port++)
		ports_add(&vlan.rules.members, port);
	assert_int_equal(plan_for(sixteen).flags, DP_SET_MANY | DP_SET_NO_TC);
	bridge.with[TRAIT_NO_FLOOD] = ports("12");
	assert_true(plan_allows_tc(plan_for(sixteen)));
	bridge.with[TRAIT_NO_FLOOD] = ports("");
	ports_add(&vlan.rules.members, 25);
	assert_true(plan_allows_tc(plan_for(sixteen)));
}

TEST(xdp_cannot_check_a_policy_but_a_listener_has_passed_it)
{
	bridge.with[TRAIT_POLICY] = ports("2");
	vlan.learned.routers = ports("2");
	assert_int_equal(plan_for("2 3").flags, 0);
	assert_int_equal(plan_for("3").flags, DP_SET_POLICY | DP_SET_NO_XDP);
}

TEST(a_broadcast_needs_a_devmap_and_makes_no_exceptions)
{
	union dp_plan plan;

	bridge.with[TRAIT_ISOLATED] = ports("3");
	plan = plan_for("2 3");
	assert_false(plan_allows_xdp(plan, DP_MANY_PORTS, XDP_PORT));
	plan.devmap = 1;
	assert_true(plan_allows_xdp(plan, DP_MANY_PORTS, XDP_PORT));
	assert_false(plan_allows_xdp(plan, DP_MANY_PORTS, DP_PORT_DIRECT));
	assert_false(plan_allows_xdp(plan, DP_MANY_PORTS, XDP_PORT | DP_PORT_HAIRPIN));
	assert_false(plan_allows_xdp(plan, DP_MANY_PORTS, XDP_PORT | DP_PORT_ISOLATED));
	assert_true(plan_allows_xdp(plan_for("2"), 2, XDP_PORT | DP_PORT_ISOLATED));
}

TEST(a_set_has_its_smallest_mtu)
{
	bridge.mtu[1] = 1280;
	bridge.mtu[2] = 9000;
	bridge.mtu[1023] = 1500;
	deliver("2 1023");
	assert_int_equal(forward_mtu(&bridge, &delivery.ports), 1500);
}
