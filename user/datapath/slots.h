/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An array map, mapped into our memory, and the bookkeeping of its slots. A packet may still be
 * reading a slot that has been released, so it is not handed out again before a grace period.
 */
#ifndef DATAPATH_SLOTS_H
#define DATAPATH_SLOTS_H

#include <stddef.h>
#include <stdint.h>

struct bpf_map;

/* Storing a map in a map of maps returns only when every running program has finished. */
struct grace {
	int outer_fd;
	int inner_fd;
};

int grace_wait(const struct grace *grace);

struct slots {
	const struct grace *grace;
	void *memory;
	size_t value_size;
	uint32_t size;
	uint32_t unused; /* the first slot that has never been taken */
	/* Released slots, oldest first. The first safe_count have had their grace period. */
	uint32_t *released;
	uint32_t oldest;
	uint32_t released_count;
	uint32_t safe_count;
	uint64_t last_wait_ms;
};

int slots_open(struct slots *slots, const struct bpf_map *map, const struct grace *grace);
void slots_close(struct slots *slots);

/* Returns 0, and sets errno, if there is none. What the slot held before is still there. */
uint32_t slots_take(struct slots *slots);
void slots_release(struct slots *slots, uint32_t slot);
uint32_t slots_in_use(const struct slots *slots);

static inline void *slots_at(const struct slots *slots, uint32_t slot)
{
	return (char *)slots->memory + slot * slots->value_size;
}

/* One store, after all that came before it. */
#define publish(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELEASE)

#endif
