// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel bridge's own querier, which asks each port separately and is no router. */
#include "fixture.h"
#include "show.h"

#define KERNEL "fe80::5"

static void forget_kernel_querier(void)
{
	mld_forget_kernel_querier(sim.bridge, sim.vid);
	sim_settle();
}

TEST(the_kernels_querier_is_elected_and_shown_on_the_hosts_port)
{
	start_as_querier();
	kernel_query(2, .from = KERNEL, .qrv = 3, .qqic = 60);
	assert_string_equal(querier(), KERNEL);
	assert_int_equal(vlan_view().querier.port, HOST_PORT);
	assert_int_equal(sim.last_event[MLD_EVENT_QUERIER].port, HOST_PORT);
	assert_int_equal(vlan_view().membership_interval, 200 * SECOND);

	kernel_query(2, .from = KERNEL, .v1 = true);
	assert_int_equal(sim.event_count[MLD_EVENT_VERSION_MISMATCH], 1);
	assert_int_equal(sim.last_event[MLD_EVENT_VERSION_MISMATCH].port, HOST_PORT);
	elapse(255 * SECOND);
	assert_string_equal(general_queries(1), "255");
}

TEST(the_kernels_querier_makes_no_router_port)
{
	start_as_querier();
	for (int port = 0; port < SIM_PORTS; port++) {
		kernel_query(port, .from = KERNEL);
		kernel_query(port, .from = KERNEL, .group = G);
	}
	assert_string_equal(router_ports(), "");
	assert_string_equal(receivers(G), "");
}

TEST(each_port_is_pruned_by_the_kernels_query_on_that_port)
{
	sim.settings.querier = false;
	start_as_querier();
	kernel_query(1, .from = KERNEL);
	kernel_query(HOST_PORT, .from = KERNEL);
	elapse(30 * SECOND);
	kernel_query(1, .from = KERNEL);
	assert_receivers_change(11 * SECOND, G, ALL_PORTS, "02345");
	kernel_query(HOST_PORT, .from = KERNEL);
	assert_receivers_change(11 * SECOND, G, "02345", "2345");
}

TEST(the_kernels_specific_query_lowers_timers_on_its_port_alone)
{
	start_as_querier();
	hear_v1_report(1, G);
	hear_v1_report(2, G);
	kernel_query(1, .from = KERNEL, .v1 = true, .group = G, .to = "ff02::1", .delay = 1000);
	assert_receivers_change(2 * SECOND, G, "12", "2");
}

TEST(the_proxy_answers_the_kernels_querier_only_where_a_router_hears_it)
{
	sim.settings.proxy = true;
	sim.port[ROUTER_PORT].settings.router = MLD_ROUTER_ON;
	start_as_querier();
	join(1, G);
	elapse(5 * SECOND);
	sim_mark();
	kernel_query(1, .from = KERNEL);
	kernel_query(1, .from = KERNEL, .group = G, .suppress = true);
	assert_string_equal(reports_after(20 * SECOND), "");
	kernel_query(ROUTER_PORT, .from = KERNEL);
	assert_string_not_equal(reports_after(20 * SECOND), "");
}

TEST(the_hosts_port_has_no_say_over_the_kernels_querier)
{
	start_as_querier();
	kernel_query(1, .from = KERNEL);
	sim.port[HOST_PORT].settings.guard = true;
	configure_port(HOST_PORT);
	assert_string_equal(querier(), KERNEL);
	elapse(100 * SECOND);
	kernel_query(1, .from = KERNEL);
	assert_int_equal(vlan_view().querier.timer, 255 * SECOND);

	set_forwarding(HOST_PORT, false);
	set_forwarding(1, false);
	assert_string_equal(querier(), KERNEL);
	elapse(100 * SECOND);
	kernel_query(2, .from = KERNEL);
	assert_int_equal(vlan_view().querier.timer, 255 * SECOND);
}

TEST(the_switch_takes_over_at_once_when_the_kernels_querier_is_turned_off)
{
	start_as_querier();
	kernel_query(1, .from = KERNEL, .qqic = 60);
	elapse(5 * SECOND);
	forget_kernel_querier();
	assert_string_equal(querier(), SWITCH);
	assert_string_equal(general_queries(2), "5");
	assert_int_equal(vlan_view().query_interval, 125 * SECOND);
}

TEST(the_runner_up_follows_the_kernels_querier)
{
	start_as_querier();
	kernel_query(1, .from = KERNEL);
	hear_query(ROUTER_PORT, .from = "fe80::6");
	forget_kernel_querier();
	assert_string_equal(querier(), "fe80::6");
}

TEST(the_kernels_querier_is_forgotten_as_runner_up_too)
{
	start_as_querier();
	hear_query(ROUTER_PORT, .from = ROUTER);
	kernel_query(1, .from = KERNEL);
	forget_kernel_querier();
	assert_string_equal(querier(), ROUTER);
	set_forwarding(ROUTER_PORT, false);
	assert_string_equal(querier(), SWITCH);
}

TEST(forgetting_the_kernels_querier_leaves_the_hosts_own_alone)
{
	start_as_querier();
	hear_query(HOST_PORT, .from = ROUTER);
	sim_mark();
	forget_kernel_querier();
	mld_forget_kernel_querier(sim.bridge, 10);
	assert_string_equal(querier(), ROUTER);
	assert_int_equal(sim.event_count[MLD_EVENT_QUERIER], 0);
}
