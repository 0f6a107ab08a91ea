/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The product's heap, which the linker routes through here. Fixtures use cmocka's test_malloc(). */
#ifndef TESTS_HEAP_H
#define TESTS_HEAP_H

#include <stddef.h>

struct heap {
	size_t bytes; /* in use */
	unsigned long allocations;
	unsigned long failures;
	/* Allocations numbered from fail_from up to, but not including, fail_until fail. */
	unsigned long fail_from;
	unsigned long fail_until;
};

extern struct heap heap;

#define FOR_GOOD 1000000

/* Lets @spared allocations succeed, and fails the @count after them. */
void heap_fail(unsigned long spared, unsigned long count);

#endif
