// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs one of the TC programs with what BPF_PROG_TEST_RUN cannot pass: a stamp and a VLAN tag. */
#include <vmlinux.h>

#include <bpf/bpf_helpers.h>

#include "maps.h"
#include "shim.h"

#define NOT_RUN 0xbad

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, SHIM_PROGRAMS);
	__type(key, __u32);
	__type(value, __u32);
} programs SEC(".maps");

/* The programs' own. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct dp_state);
} state SEC(".maps");

/* Each test run makes a socket of its own, whose cookie can be known only here. */
static __always_inline void pose_as_agent(struct __sk_buff *skb)
{
	__u32 first = 0;
	struct dp_state *shared = bpf_map_lookup_elem(&state, &first);

	if (shared)
		shared->socket_cookie = bpf_get_socket_cookie(skb);
}

/* A tail call replaces only this function, so the program returns to our caller. */
__noinline int run_program(struct __sk_buff *skb)
{
	volatile int verdict = NOT_RUN;

	bpf_tail_call(skb, &programs, skb->cb[SHIM_PROGRAM]);
	return verdict;
}

SEC("tc")
int shim(struct __sk_buff *skb)
{
	int verdict;

	if (skb->cb[SHIM_TAG_PROTOCOL] &&
	    bpf_skb_vlan_push(skb, skb->cb[SHIM_TAG_PROTOCOL], skb->cb[SHIM_TCI]))
		return NOT_RUN;
	if (skb->cb[SHIM_OWN])
		pose_as_agent(skb);
	skb->tc_index = skb->cb[SHIM_STAMP];
	verdict = run_program(skb);
	skb->cb[SHIM_STAMP] = skb->tc_index;
	return verdict;
}
