/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * cmocka, and a way to declare a test once. A program runs each TEST() of its file, or those that
 * match its one optional argument, a glob.
 */
#ifndef TESTS_UNIT_H
#define TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

/* Both define fail(), and the tests need cmocka's. */
#include "base/error.h"
#undef fail
#include <cmocka.h>

#define UNUSED __attribute__((unused))

#define TEST(name)                                                \
	static void name(void);                                   \
	static __attribute__((constructor)) void add_##name(void) \
	{                                                         \
		unit_add(#name, name);                            \
	}                                                         \
	static void name(void)

void unit_add(const char *name, void (*run)(void));

/* What happens around the tests, in this order. Any step may be left out. */
struct fixture {
	void (*open)(void); /* once for the program */
	void (*set_up)(void);
	void (*finish)(void);	 /* the end of each test that has not failed */
	void (*tear_down)(void); /* after a failure too */
	void (*close)(void);	 /* once for the program */
};

/* A program that needs one defines it, in its own file or in one that its folder shares. */
extern struct fixture fixture;

#endif
