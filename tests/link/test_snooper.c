// SPDX-License-Identifier: GPL-2.0-or-later
/* The state of the kernel's own snooping. test_guest.c has that of each VLAN. */
#include "fixture.h"

#include "../unit/common/craft.h"
#include "base/clock.h"

static const struct link_snooper *snooper(void)
{
	return link_snooper(dev("br0"), 0);
}

TEST(the_snoopers_settings_are_followed)
{
	assert_true(snooper()->on && !snooper()->own_querier && !snooper()->tracks_sources);
	run("ip link set br0 type bridge mcast_querier 1 mcast_mld_version 2 mcast_hash_max 8192 "
	    "mcast_querier_interval 1100 mcast_membership_interval 1200 "
	    "mcast_query_response_interval 300");
	assert_true(heard.changes && snooper()->own_querier && snooper()->tracks_sources);
	assert_int_equal(snooper()->querier_interval, 11000);
	assert_int_equal(snooper()->membership_interval, 12000);
	assert_int_equal(snooper()->response_interval, 3000);
	assert_int_equal(dev("br0")->bridge.hash_max, 8192);
	run("ip link set br0 type bridge mcast_snooping 0");
	assert_true(heard.changes && !snooper()->on && !link_any_snooper(dev("br0")).on);
}

TEST(a_querier_is_news_once_though_the_kernel_tells_nobody)
{
	struct in6_addr router = address(ROUTER);
	uint64_t start = clock_ms();

	run("true");
	assert_int_equal(snooper()->querier_until, 0);
	become_querier(0);
	assert_true(heard.changes);
	assert_memory_equal(&snooper()->querier, &router, sizeof(router));
	assert_in_range(snooper()->querier_until, start + snooper()->querier_interval - 100,
			clock_ms() + snooper()->querier_interval + 100);

	run("true");
	send_query("h1", 0);
	pause_and_tick();
	assert_int_equal(heard.changes, 0);
}

TEST(a_querier_that_falls_silent_is_news)
{
	become_querier(0);
	run("ip link set br0 type bridge mcast_querier_interval 10");
	assert_int_equal(heard.changes, 0);
	send_query("h1", 0);
	tick_until(!snooper()->querier_until);
	assert_true(heard.changes);
}
