/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * cmocka, and a way to declare a test once. Each TEST() starts with a fresh simulated switch and
 * must leave no memory behind. A program's one optional argument is a glob of the tests to run.
 */
#ifndef TESTS_UNIT_H
#define TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name)                                                \
	static void name(void);                                   \
	static __attribute__((constructor)) void add_##name(void) \
	{                                                         \
		unit_add(#name, name);                            \
	}                                                         \
	static void name(void)

void unit_add(const char *name, void (*run)(void));

/* Starts one row of a table afresh, and names it in case it fails. */
void begin_row(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
