/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The values of one scrape. Prometheus wants each metric in one block, and the snooper tells of
 * one port at a time, so all are copied first; ports may then come and go as the text is written.
 */
#ifndef CONTROL_SAMPLES_H
#define CONTROL_SAMPLES_H

#include <sys/queue.h>

#include "control/request.h"

/* Every value has 64 bits. */
struct agent_values {
	uint64_t entries;
	uint64_t max_entries;
	uint64_t evictions;
	uint64_t port_sets;
	uint64_t max_port_sets;
	uint64_t counters[SNOOP_COUNTER_COUNT];
	uint64_t changes[MLD_EVENT_COUNT];
};

struct bridge_values {
	uint64_t attached;
	uint64_t observing;
	uint64_t fast_path_active;
};

struct vlan_values {
	uint64_t pruning;
	uint64_t groups;
	uint64_t has_querier;
	uint64_t is_querier;
	uint64_t routers;
};

struct port_values {
	uint64_t hooked;
	uint64_t xdp;
	uint64_t flooding;
	uint64_t groups;
	uint64_t refused[MLD_REFUSED_COUNT];
	uint64_t sent[MESSAGE_COUNT];
	struct port_stats stats;
};

enum subject {
	SUBJECT_AGENT,
	SUBJECT_BRIDGE,
	SUBJECT_VLAN,
	SUBJECT_PORT,
	SUBJECT_COUNT,
};

struct sample {
	STAILQ_ENTRY(sample) link;
	char *labels;		/* as they go between the braces */
	unsigned char values[]; /* the subject's struct */
};

struct samples {
	STAILQ_HEAD(, sample) of[SUBJECT_COUNT];
	/* Where the collection has got to. */
	char bridge[IF_NAMESIZE];
	uint32_t next_vid;
	uint32_t next_port;
};

void samples_init(struct samples *samples);
void samples_release(struct samples *samples);

/* Collects some more. Fails only for want of memory. */
enum progress samples_collect(struct samples *samples, const struct agent *agent);

#endif
