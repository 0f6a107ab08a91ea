/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The simulated switch's state as short strings, which last until the next call. A set of ports
 * is its digits: "13". Times are seconds: left on a timer, or since the mark.
 */
#ifndef TESTS_SHOW_H
#define TESTS_SHOW_H

#include "sim.h"

const char *port_digits(port_mask ports);

/* Who gets the group, from the source given or from one that nobody has named. */
const char *receivers(const char *group);
const char *receivers_from(char source, const char *group);
const char *router_ports(void);

/* What the port has learned: "none", "INCLUDE a=270", "EXCLUDE=270 a=2 b=blocked v1". */
const char *membership(uint16_t port, const char *group);

/* What went out of the port since the mark: "0 31.25", "0:Q(G) 1:Q(G,ab)+S", "Done(G)". */
const char *general_queries(uint16_t port);
const char *specific_queries(uint16_t port);
const char *solicitations(uint16_t port);
const char *reports(uint16_t port); /* "ALLOW(G,a)+BLOCK(G,b) ALLOW(G,a)" is two Reports */

/* Lets time pass, and gives the reports() of ROUTER_PORT. */
const char *reports_after(mld_time duration);

/* The address of the elected querier, or "none". */
const char *querier(void);

struct mld_vlan_view vlan_view(void);
struct mld_port_view port_view(uint16_t port);
struct mld_core_view core_view(void);

/* Lets time pass, and requires that @group goes to @before until the last moment, then @after. */
#define assert_receivers_change(duration, group, before, after) \
	do {                                                    \
		assert_string_equal(receivers(group), before);  \
		elapse((duration)-1);                           \
		assert_string_equal(receivers(group), before);  \
		elapse(1);                                      \
		assert_string_equal(receivers(group), after);   \
	} while (0)

#define assert_address(actual, text) \
	assert_memory_equal(&(actual), (struct in6_addr[]){ address(text) }, sizeof(actual))

#endif
