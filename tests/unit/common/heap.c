// SPDX-License-Identifier: GPL-2.0-or-later
/* The wrappers that HEAP_WRAPS, of cmocka.mk, puts around the allocator. */
#include "heap.h"

#include <errno.h>
#include <malloc.h>
#include <stdbool.h>

void *__real_realloc(void *block, size_t size);
void *__real_calloc(size_t count, size_t size);
void __real_free(void *block);

void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *block, size_t size);
void *__wrap_reallocarray(void *block, size_t count, size_t size);
void __wrap_free(void *block);

struct heap heap;

void heap_fail(unsigned long spared, unsigned long count)
{
	heap.fail_from = heap.allocations + spared;
	heap.fail_until = heap.fail_from + count;
}

static bool must_fail(void)
{
	unsigned long number = heap.allocations++;

	if (number < heap.fail_from || number >= heap.fail_until)
		return false;
	heap.failures++;
	errno = ENOMEM;
	return true;
}

void *__wrap_calloc(size_t count, size_t size)
{
	void *block = must_fail() ? NULL : __real_calloc(count, size);

	heap.bytes += malloc_usable_size(block);
	return block;
}

void *__wrap_realloc(void *block, size_t size)
{
	size_t old_size = malloc_usable_size(block);
	void *moved = must_fail() ? NULL : __real_realloc(block, size);

	if (moved)
		heap.bytes += malloc_usable_size(moved) - old_size;
	return moved;
}

void *__wrap_malloc(size_t size)
{
	return __wrap_realloc(NULL, size);
}

void *__wrap_reallocarray(void *block, size_t count, size_t size)
{
	size_t bytes;

	return __builtin_mul_overflow(count, size, &bytes) ? NULL : __wrap_realloc(block, bytes);
}

void __wrap_free(void *block)
{
	heap.bytes -= malloc_usable_size(block);
	__real_free(block);
}
