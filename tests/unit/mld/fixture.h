/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Each TEST() of the core starts with a fresh simulated switch, and must leave no memory behind. */
#ifndef TESTS_MLD_FIXTURE_H
#define TESTS_MLD_FIXTURE_H

#include "../common/unit.h"

/* Starts one row of a table afresh, and names it in case it fails. */
void begin_row(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
