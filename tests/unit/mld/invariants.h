/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An audit of the core's private state. */
#ifndef TESTS_INVARIANTS_H
#define TESTS_INVARIANTS_H

#include "mld/mld.h"

/* NULL, or the first of the core's invariants that does not hold. */
const char *mld_check_invariants(const struct mld_core *core);

/*
 * Flips a flag of the member's last source in VLAN 0, and returns it. The core never reads it from
 * a stored filter, but sets it afresh in each new one.
 */
bool mld_flip_mark(const struct mld_bridge *bridge, uint16_t port, const struct in6_addr *group);

#endif
