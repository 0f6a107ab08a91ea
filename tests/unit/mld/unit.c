// SPDX-License-Identifier: GPL-2.0-or-later
/* The main() of every test program in this folder. */
#include "unit.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "sim.h"

#define MAX_TESTS 64

typedef void test_body(void);

static struct CMUnitTest tests[MAX_TESTS];
static test_body *bodies[MAX_TESTS];
static size_t test_count;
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

static void run_body(void **state)
{
	test_body **body = *state;

	sim_reset();
	(*body)();
	sim_finish();
	row[0] = '\0';
}

static int name_failed_row(void **state)
{
	(void)state;
	if (row[0])
		print_error("In the row: %s\n", row);
	row[0] = '\0';
	return 0;
}

void unit_add(const char *name, void (*run)(void))
{
	if (test_count == MAX_TESTS) {
		fprintf(stderr, "More than %d tests in one file: split it.\n", MAX_TESTS);
		exit(EXIT_FAILURE);
	}
	bodies[test_count] = run;
	tests[test_count] = (struct CMUnitTest){
		.name = name,
		.test_func = run_body,
		.teardown_func = name_failed_row,
		.initial_state = &bodies[test_count],
	};
	test_count++;
}

int main(int argc, char **argv)
{
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return _cmocka_run_group_tests(program_invocation_short_name, tests, test_count, NULL,
				       NULL) != 0;
}
