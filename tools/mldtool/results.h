/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a replay came to: its totals, and the queriers, routers and groups that are left. */
#ifndef MLDTOOL_RESULTS_H
#define MLDTOOL_RESULTS_H

#include "base/error.h"
#include "lan.h"

/* As members of the JSON object that is open. */
void results_put(const struct lan *lan, json_t *totals);
int results_print(const struct lan *lan, const json_t *totals, struct error *error);

#endif
