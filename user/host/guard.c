// SPDX-License-Identifier: GPL-2.0-or-later
/* The guard program. It has no skeleton: `mldsnoopd --restore` needs it without the datapath. */
#include "host/guard.h"

#include <bpf/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <netinet/igmp.h>
#include <netinet/ip.h>
#include <stdlib.h>

#include "host/tc.h"
#include "wire.h"

#define GUARD_HANDLE (LINK_OWN_FILTER_HANDLE + 1)

#define HOP_BY_HOP_AT (ETH_HLEN + sizeof(struct wire_ipv6))
#define HOP_BY_HOP_SIZE 8 /* with a Router Alert and nothing else */

/* clang-format off */
/* Loads go from the packet in register 6 to register 0, which all the rest work on. */
#define LOAD(size, offset)	{ .code = BPF_LD | BPF_ABS | (size), .imm = (offset) }
#define LOAD_INDEXED(offset)	{ .code = BPF_LD | BPF_IND | BPF_B, .imm = (offset) }
#define COMPUTE(what, value)	{ .code = BPF_ALU | BPF_K | (what), .imm = (value) }
#define EXIT			{ .code = BPF_JMP | BPF_EXIT }
/* Instruction number @at jumps to number @to. */
#define JUMP(at, test, value, to) \
	[at] = { .code = BPF_JMP | BPF_K | (test), .imm = (value), .off = (to) - (at) - 1 }
/* clang-format on */

enum label {
	IPV6 = 13,
	PASS = 20,
	DROP = 22,
};

static const struct bpf_insn instructions[] = {
	{ .code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = BPF_REG_6, .src_reg = BPF_REG_1 },
	LOAD(BPF_H, offsetof(struct ethhdr, h_proto)),
	JUMP(2, BPF_JNE, ETH_P_IP, IPV6),
	LOAD(BPF_B, ETH_HLEN + offsetof(struct iphdr, protocol)),
	JUMP(4, BPF_JNE, IPPROTO_IGMP, PASS),
	LOAD(BPF_B, ETH_HLEN), /* the header's length */
	COMPUTE(BPF_AND, 0xf),
	COMPUTE(BPF_LSH, 2),
	LOAD_INDEXED(ETH_HLEN),
	JUMP(9, BPF_JEQ, IGMP_V1_MEMBERSHIP_REPORT, DROP),
	JUMP(10, BPF_JEQ, IGMP_V2_MEMBERSHIP_REPORT, DROP),
	COMPUTE(BPF_MOV, TC_ACT_UNSPEC),
	EXIT,

	JUMP(IPV6, BPF_JNE, ETH_P_IPV6, PASS),
	LOAD(BPF_B, ETH_HLEN + offsetof(struct wire_ipv6, next_header)),
	JUMP(15, BPF_JNE, NEXT_HOP_BY_HOP, PASS),
	LOAD(BPF_H, HOP_BY_HOP_AT),
	JUMP(17, BPF_JNE, NEXT_ICMPV6 << 8, PASS),
	LOAD(BPF_B, HOP_BY_HOP_AT + HOP_BY_HOP_SIZE),
	JUMP(19, BPF_JEQ, WIRE_REPORT_V1, DROP),

	[PASS] = COMPUTE(BPF_MOV, TC_ACT_UNSPEC),
	EXIT,
	[DROP] = COMPUTE(BPF_MOV, TC_ACT_SHOT),
	EXIT,
};

struct guard {
	struct tc_hooks tc;
	SLIST_ENTRY(guard) list;
};

int guard_load(struct error *error)
{
	int fd = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, "mldsnoop_guard", "GPL", instructions,
			       ARRAY_SIZE(instructions), NULL);

	return fd < 0 ? fail(error, "cannot load a BPF program: %m") : fd;
}

int guard_add(struct host *host, struct guards *guards, int program_fd, int bridge,
	      const struct identity *dev, struct error *error)
{
	struct guard *guard = malloc(sizeof(*guard));

	if (!guard)
		return fail(error, "out of memory");
	guard->tc = (struct tc_hooks){
		.dev = *dev,
		.program_fd = { -1, -1 },
		.handle = GUARD_HANDLE,
		.bridge = bridge,
	};
	guard->tc.program_fd[dev->ifindex == bridge ? INGRESS : EGRESS] = program_fd;
	if (tc_attach(host, &guard->tc, error)) {
		error_prefix(error, "%s: ", dev->name);
		free(guard);
		return -1;
	}
	SLIST_INSERT_HEAD(guards, guard, list);
	return 0;
}

void guards_remove(struct host *host, struct guards *guards)
{
	struct guard *guard;

	while ((guard = SLIST_FIRST(guards))) {
		SLIST_REMOVE_HEAD(guards, list);
		tc_detach(host, &guard->tc);
		free(guard);
	}
}
