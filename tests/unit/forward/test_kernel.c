// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules for working beside the kernel's snooping. */
#include <stdio.h>
#include <string.h>

#include "../common/craft.h"
#include "../common/port_list.h"
#include "../common/unit.h"
#include "forward/kernel.h"

#define SNOOPS (DP_BRIDGE_KERNEL_SNOOPS | DP_BRIDGE_BROADCASTS)

static struct link_dev dev;
static struct bridge_settings settings;
static struct bridge_facts facts;
static struct forward_bridge bridge;
static struct forward_vlan vlan;
static struct loan_facts loan;

static void start_afresh(void)
{
	dev = (struct link_dev){ .bridge.snooping = true };
	settings = (struct bridge_settings){};
	facts = (struct bridge_facts){ .dev = &dev, .settings = &settings };
	bridge = (struct forward_bridge){};
	vlan = (struct forward_vlan){
		.rules = { .members = ports("0 1 2 3 4 5"), .kernel = KERNEL_PRUNES },
		.learned.pruning = true,
	};
	loan = (struct loan_facts){};
}

struct fixture fixture = { .set_up = start_afresh };

static uint16_t flags(void)
{
	return forward_bridge_flags(&facts, &bridge, true, false);
}

#define assert_says(reason, words) assert_non_null(strstr((reason) ?: "", words))

TEST(frames_are_readdressed_only_where_the_kernel_is_in_the_way_and_all_is_hooked)
{
	assert_int_equal(flags(), SNOOPS);
	assert_int_equal(forward_bridge_flags(&facts, &bridge, false, false),
			 DP_BRIDGE_KERNEL_SNOOPS);
	dev.bridge.snooping = false;
	assert_int_equal(flags(), 0);
	assert_int_equal(forward_bridge_flags(&facts, &bridge, true, true),
			 DP_BRIDGE_KERNEL_PRUNES | DP_BRIDGE_BROADCASTS);
}

TEST(a_rule_on_the_address_stops_broadcasts_and_queries_unless_overruled)
{
	facts.firewall_on_address = "a rule";
	assert_int_equal(flags(), DP_BRIDGE_KERNEL_SNOOPS);
	assert_says(forward_why_no_queries(&facts, 0), "destination MAC");
	dev.bridge.snooping = false;
	assert_null(forward_why_no_queries(&facts, 0));
	dev.bridge.snooping = true;
	settings.fast_path = FAST_PATH_ON;
	assert_int_equal(flags(), SNOOPS);
	assert_null(forward_why_no_queries(&facts, 0));
}

TEST(observing_readdresses_nothing)
{
	settings.mode = MODE_OBSERVE;
	assert_int_equal(flags(), DP_BRIDGE_KERNEL_SNOOPS | DP_BRIDGE_OBSERVE);
	assert_null(forward_why_no_queries(&facts, 0));
}

TEST(queries_that_must_pass_the_firewall_need_the_bridge_device_in_their_vlan)
{
	dev.bridge.vlan_filtering = true;
	vlans_assign(&dev.port.member, 10, true);
	assert_null(forward_why_no_queries(&facts, 20));
	facts.firewall_on_output = "a rule";
	assert_true(forward_sends_through_bridge(&facts));
	assert_null(forward_why_no_queries(&facts, 10));
	assert_says(forward_why_no_queries(&facts, 20), "must be in the VLAN");
	settings.fast_path = FAST_PATH_ON;
	assert_false(forward_sends_through_bridge(&facts));
	assert_null(forward_why_no_queries(&facts, 20));
}

TEST(a_ports_traits_decide_what_the_kernel_is_needed_for)
{
	static const struct {
		uint32_t traits;
		uint16_t flags;
		bool needs_kernel;
		const char *no_querier;
	} rows[] = {
		{ 0, 0, false, NULL },
		{ 1U << TRAIT_NO_FLOOD, DP_BRIDGE_KERNEL_PORTS | DP_BRIDGE_NO_FLOOD_PORTS, false,
		  NULL },
		{ 1U << TRAIT_NO_BROADCAST, DP_BRIDGE_KERNEL_PORTS, false, "bcast_flood" },
		{ 1U << TRAIT_NO_FLOOD | 1U << TRAIT_NO_BROADCAST,
		  DP_BRIDGE_KERNEL_PORTS | DP_BRIDGE_NO_FLOOD_PORTS, true, NULL },
		{ 1U << TRAIT_TO_UNICAST, DP_BRIDGE_KERNEL_PORTS, true, NULL },
		{ 1U << TRAIT_VLAN_DEVICES, 0, false, "VLAN devices" },
	};
	const struct link_snooper snooper = { .membership_interval = 1 };

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		const char *reason;

		forward_set_port(&bridge, 2, rows[i].traits, 1500);
		reason = forward_why_no_querier_for_kernel(&bridge, &snooper,
							   &(struct mld_vlan_view){});
		assert_int_equal(flags(), SNOOPS | rows[i].flags);
		assert_int_equal(forward_needs_kernel(&bridge, &vlan), rows[i].needs_kernel);
		assert_int_equal(!reason, !rows[i].no_querier);
		assert_says(reason, rows[i].no_querier ?: "");
	}
}

TEST(the_kernel_is_told_of_no_querier_that_it_could_not_keep_up_with)
{
	const struct mld_vlan_view view = { .query_interval = 125000, .response_interval = 10000 };
	struct link_snooper snooper = { .membership_interval = 135000 };

	assert_says(forward_why_no_querier_for_kernel(&bridge, &snooper, &view), "run out");
	snooper.membership_interval++;
	assert_null(forward_why_no_querier_for_kernel(&bridge, &snooper, &view));
	snooper.own_querier = true;
	assert_says(forward_why_no_querier_for_kernel(&bridge, &snooper, &view), "mcast_querier");
}

/* As "entries/served/unsure". With NULL for @members, the group is unregistered. */
static const char *lend(const char *group, const char *members)
{
	static char text[128];
	struct loan_plan plan;
	int length;

	loan.group = address(group);
	loan.registered = members;
	loan.members = ports(members ?: "");
	forward_loan(&bridge, &vlan, &loan, &plan);
	length = sprintf(text, "%s/", listed(&plan.entries));
	length += sprintf(text + length, "%s/", listed(&plan.served));
	sprintf(text + length, "%s", listed(&plan.unsure));
	return text;
}

TEST(every_port_that_could_want_a_group_is_lent_an_entry)
{
	vlan.learned.routers = ports("2");
	vlan.learned.flooded = ports("3");
	vlan.learned.link_flooded = ports("4");
	bridge.with[TRAIT_WANTS_UNREGISTERED] = ports("5");
	assert_string_equal(lend(G, "0 1 64"), "0 1 2 3//");
	assert_string_equal(lend(G, NULL), "2 3 5//");
	assert_string_equal(lend(LINK_GROUP, "1"), "1 2 3 4//");
}

TEST(a_flooded_group_is_lent_every_port_that_takes_floods_or_asked)
{
	bridge.with[TRAIT_NO_FLOOD] = ports("4 5");
	assert_string_equal(lend(LINK_GROUP, NULL), "0 1 2 3/4 5/");
	assert_string_equal(lend("ff02::fb", "4"), "0 1 2 3 4/5/");
	vlan.learned.pruning = false;
	assert_string_equal(lend(G, "4"), "0 1 2 3 4/5/");
}

TEST(an_entry_reaches_a_port_without_flooding_only_while_the_kernel_prunes)
{
	bridge.with[TRAIT_NO_FLOOD] = ports("2 3");
	vlan.learned.flooded = ports("3");
	assert_string_equal(lend(G, "1 2"), "1 2/3/");
	assert_string_equal(lend(G, "3"), "3//");
	vlan.rules.kernel = KERNEL_WAITS;
	assert_string_equal(lend(G, "1 2"), "1 2//2 3");
}

TEST(a_port_without_broadcasts_is_lent_an_entry_like_any_other)
{
	bridge.with[TRAIT_NO_BROADCAST] = ports("2 3");
	assert_string_equal(lend(G, "2"), "2//");
	assert_string_equal(lend(LINK_GROUP, NULL), "0 1 2 3 4 5//");
}

TEST(a_port_that_gets_unicast_is_never_lent_an_entry)
{
	bridge.with[TRAIT_TO_UNICAST] = ports("2 3 4");
	vlan.learned.routers = ports("3");
	assert_string_equal(lend(G, "1 2 3"), "1/2/");
	vlan.rules.kernel = KERNEL_WAITS;
	assert_string_equal(lend(G, "1 2 3"), "1//");
}

TEST(the_operators_entries_are_left_to_serve_their_ports)
{
	loan.theirs = ports("2");
	assert_string_equal(lend(G, "1 2"), "1/2/");
	loan.their_sources = true;
	assert_string_equal(lend(G, "1 2"), "//");
}

TEST(learned_entries_stay_where_replacing_them_would_cost_a_port_without_broadcasts)
{
	loan.delicate = true;
	bridge.with[TRAIT_NO_BROADCAST] = ports("4");
	assert_string_equal(lend(G, "1 2 3"), "1 2 3//");
	assert_string_equal(lend(G, "1 2 3 4"), "//");
	loan.held = ports("1");
	bridge.with[TRAIT_STATICS] = ports("2");
	assert_string_equal(lend(G, "1 2 3 4"), "1 2//");
}
