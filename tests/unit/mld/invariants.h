/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An audit of the core's private state. */
#ifndef TESTS_INVARIANTS_H
#define TESTS_INVARIANTS_H

#include "mld/mld.h"

/* NULL, or the first of the core's invariants that does not hold. */
const char *mld_check_invariants(const struct mld_core *core);

#endif
