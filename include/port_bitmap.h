/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A set of one bridge's ports. A port is known by the kernel bridge's own port number, 1 to
 * 1023. The kernel never hands out 0, so that stands for the host: the bridge device itself.
 */
#ifndef MLDSNOOP_PORT_BITMAP_H
#define MLDSNOOP_PORT_BITMAP_H

#include "types.h"

#define PORT_COUNT 1024
#define PORT_WORDS (PORT_COUNT / 64)
#define HOST_PORT 0

struct port_bitmap {
	__u64 word[PORT_WORDS];
};

SHARED_INLINE bool ports_has(const struct port_bitmap *ports, __u32 port)
{
	return (ports->word[(port / 64) % PORT_WORDS] >> (port % 64)) & 1;
}

#ifndef __bpf__

SHARED_INLINE void ports_add(struct port_bitmap *ports, __u32 port)
{
	ports->word[port / 64] |= 1ULL << (port % 64);
}

SHARED_INLINE void ports_remove(struct port_bitmap *ports, __u32 port)
{
	ports->word[port / 64] &= ~(1ULL << (port % 64));
}

SHARED_INLINE void ports_assign(struct port_bitmap *ports, __u32 port, bool member)
{
	if (member)
		ports_add(ports, port);
	else
		ports_remove(ports, port);
}

SHARED_INLINE void ports_unite(struct port_bitmap *ports, const struct port_bitmap *other)
{
	for (int i = 0; i < PORT_WORDS; i++)
		ports->word[i] |= other->word[i];
}

SHARED_INLINE void ports_intersect(struct port_bitmap *ports, const struct port_bitmap *other)
{
	for (int i = 0; i < PORT_WORDS; i++)
		ports->word[i] &= other->word[i];
}

SHARED_INLINE void ports_subtract(struct port_bitmap *ports, const struct port_bitmap *other)
{
	for (int i = 0; i < PORT_WORDS; i++)
		ports->word[i] &= ~other->word[i];
}

SHARED_INLINE bool ports_overlap(const struct port_bitmap *a, const struct port_bitmap *b)
{
	__u64 common = 0;

	for (int i = 0; i < PORT_WORDS; i++)
		common |= a->word[i] & b->word[i];
	return common != 0;
}

SHARED_INLINE bool ports_empty(const struct port_bitmap *ports)
{
	return !ports_overlap(ports, ports);
}

SHARED_INLINE bool ports_equal(const struct port_bitmap *a, const struct port_bitmap *b)
{
	return __builtin_memcmp(a, b, sizeof(*a)) == 0;
}

SHARED_INLINE __u32 ports_count(const struct port_bitmap *ports)
{
	__u32 count = 0;

	for (int i = 0; i < PORT_WORDS; i++)
		count += __builtin_popcountll(ports->word[i]);
	return count;
}

/* The lowest member that is at least @from, or PORT_COUNT. */
SHARED_INLINE __u32 ports_next(const struct port_bitmap *ports, __u32 from)
{
	for (; from < PORT_COUNT; from = (from / 64 + 1) * 64) {
		__u64 rest = ports->word[from / 64] >> (from % 64);

		if (rest)
			return from + __builtin_ctzll(rest);
	}
	return PORT_COUNT;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare */
#define for_each_port(port, ports)                                 \
	for (__u32 port = ports_next(ports, 0); port < PORT_COUNT; \
	     port = ports_next(ports, port + 1))
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
#endif
