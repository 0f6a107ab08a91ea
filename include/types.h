/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The fixed-width types and the address type that BPF and user space share. */
#ifndef MLDSNOOP_TYPES_H
#define MLDSNOOP_TYPES_H

#ifdef __bpf__
/* A full dump of the kernel's types has names that are ours too. */
#define port_stats kernel_port_stats
#include <vmlinux.h>
#undef port_stats
#else
#include <linux/types.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#endif

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define UNUSED __attribute__((unused))
#define ASSERT_SIZE(type, size) _Static_assert(sizeof(type) == (size), "size of " #type)

/* For code that both sides compile: BPF needs it inlined, and either side may leave it unused. */
#define SHARED_INLINE static inline __attribute__((always_inline, unused))

#ifndef __bpf__
#define container_of(pointer, type, field) ((type *)((char *)(pointer)-offsetof(type, field)))
#endif

#define NSEC_PER_SEC 1000000000ULL
#define MAC_LEN 6
#define VID_COUNT 4096

#endif
