// SPDX-License-Identifier: GPL-2.0-or-later
/* Handing out the slots of an array map. */
#include "datapath/slots.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base/clock.h"

/* A wait stalls the agent, so it must win back a good share of the slots, or else be rare. */
#define WORTHWHILE_SHARE 32
#define WAIT_INTERVAL_MS 250

int grace_wait(const struct grace *grace)
{
	uint32_t spare_slot = 0;

	return bpf_map_update_elem(grace->outer_fd, &spare_slot, &grace->inner_fd, BPF_ANY);
}

int slots_open(struct slots *slots, const struct bpf_map *map, const struct grace *grace)
{
	void *memory;

	*slots = (struct slots){
		.grace = grace,
		.value_size = bpf_map__value_size(map),
		.size = bpf_map__max_entries(map),
		.unused = 1,
	};
	memory = mmap(NULL, slots->size * slots->value_size, PROT_READ | PROT_WRITE, MAP_SHARED,
		      bpf_map__fd(map), 0);
	if (memory == MAP_FAILED)
		return -1;
	slots->memory = memory;
	slots->released = calloc(slots->size, sizeof(*slots->released));
	return slots->released ? 0 : -1;
}

void slots_close(struct slots *slots)
{
	if (slots->memory)
		munmap(slots->memory, slots->size * slots->value_size);
	free(slots->released);
}

static void wait_for_released(struct slots *slots)
{
	if (!slots->released_count || (slots->released_count < slots->size / WORTHWHILE_SHARE &&
				       clock_ms() < slots->last_wait_ms + WAIT_INTERVAL_MS))
		return;
	if (!grace_wait(slots->grace))
		slots->safe_count = slots->released_count;
	slots->last_wait_ms = clock_ms();
}

uint32_t slots_take(struct slots *slots)
{
	uint32_t slot;

	if (slots->unused < slots->size)
		return slots->unused++;
	if (!slots->safe_count)
		wait_for_released(slots);
	if (!slots->safe_count) {
		errno = ENOSPC;
		return 0;
	}
	slot = slots->released[slots->oldest];
	slots->oldest = (slots->oldest + 1) % slots->size;
	slots->released_count--;
	slots->safe_count--;
	return slot;
}

void slots_release(struct slots *slots, uint32_t slot)
{
	slots->released[(slots->oldest + slots->released_count++) % slots->size] = slot;
}

uint32_t slots_in_use(const struct slots *slots)
{
	return slots->unused - 1 - slots->released_count;
}
