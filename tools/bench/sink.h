/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the benchmark's sinks count: an array by interface index, mapped by the generator. */
#ifndef BENCH_SINK_H
#define BENCH_SINK_H

#include "types.h"

#define SINK_COUNT 4200

/* A cache line each, so that the sinks of different CPUs do not slow each other. */
struct sink {
	__u64 packets;
	__u64 unused[7];
};
ASSERT_SIZE(struct sink, 64);

#endif
