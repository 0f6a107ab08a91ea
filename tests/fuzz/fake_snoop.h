/* SPDX-License-Identifier: GPL-2.0-or-later */
/* snoop/snoop.h without a kernel: one bridge, br0, which is the unit tests' simulated switch. */
#ifndef TESTS_FAKE_SNOOP_H
#define TESTS_FAKE_SNOOP_H

#include "snoop/snoop.h"

/* Puts the configuration back to that of the start. */
struct snoop *fake_snoop_reset(void);

#endif
