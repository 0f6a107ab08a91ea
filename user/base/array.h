/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An array that grows. Running out of memory is noted in it, to be checked once at the end. */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as all zeroes. The items are the caller's to free, also after a failure. */
struct array {
	void *items;
	size_t count;
	bool incomplete;
};

void array_add(struct array *array, const void *item, size_t size);

#endif
