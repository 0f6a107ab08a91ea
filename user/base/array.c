// SPDX-License-Identifier: GPL-2.0-or-later
/* Adding to an array. */
#include "base/array.h"

#include <stdlib.h>
#include <string.h>

void array_add(struct array *array, const void *item, size_t size)
{
	char *items = array->items;

	/* It doubles at each power of two. */
	if (!(array->count & (array->count - 1)))
		items = reallocarray(items, array->count ? 2 * array->count : 1, size);
	if (!items) {
		array->incomplete = true;
		return;
	}
	array->items = items;
	memcpy(items + array->count++ * size, item, size);
}
