/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One bridge's snooping on its way back to the kernel, a step at a time. */
#ifndef HOST_HANDBACK_H
#define HOST_HANDBACK_H

#include "host/multicast.h"
#include "host/shield.h"

struct hand_back;

/* Sets the next step and returns the ms until it is due, or returns HAND_BACK_DONE. */
typedef int step_function(struct host *host, struct hand_back *job);
#define HAND_BACK_DONE (-1)

struct hand_back {
	struct identity bridge;
	step_function *step;
	uint64_t due_ms;
	unsigned int attempts;
	int fd;
	struct vlan_bitmap to_query[FAMILIES];
	struct array scopes; /* as they were when snooping came back */
	bool forgotten;
	struct shields shields;
	LIST_ENTRY(hand_back) list;
};

/* Its first step is due at once. NULL if out of memory. */
struct hand_back *hand_back_new(const struct identity *bridge);

/* Takes the shields off. Any setting that is still changed stays in the record. */
void hand_back_free(struct host *host, struct hand_back *job);

#endif
