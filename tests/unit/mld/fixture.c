// SPDX-License-Identifier: GPL-2.0-or-later
/* Resetting the simulated switch between tests, and between the rows of a table. */
#include "fixture.h"

#include <stdio.h>

#include "sim.h"

static char row[256];

void begin_row(const char *format, ...)
{
	va_list arguments;

	sim_finish();
	sim_reset();
	va_start(arguments, format);
	vsnprintf(row, sizeof(row), format, arguments);
	va_end(arguments);
}

static void finish(void)
{
	sim_finish();
	row[0] = '\0';
}

static void name_failed_row(void)
{
	if (row[0])
		print_error("In the row: %s\n", row);
	row[0] = '\0';
}

struct fixture fixture = { .set_up = sim_reset, .finish = finish, .tear_down = name_failed_row };
