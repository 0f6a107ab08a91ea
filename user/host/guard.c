// SPDX-License-Identifier: GPL-2.0-or-later
/* The guard is classic BPF, so that `mldsnoopd --restore` has no program to load. */
#include "host/guard.h"

#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <netinet/igmp.h>
#include <netinet/ip.h>

#include "host/filter.h"
#include "wire.h"

#define GUARD_HANDLE (LINK_OWN_FILTER_HANDLE + 1)

#define HOP_BY_HOP_AT (ETH_HLEN + sizeof(struct wire_ipv6))
#define HOP_BY_HOP_SIZE 8 /* with a Router Alert and nothing else */

#define LOAD(size, offset) BPF_STMT(BPF_LD | BPF_ABS | (size), offset)
/* Instruction number @at goes on to number @equal or @unequal. */
#define BRANCH(at, value, equal, unequal) \
	[at] = BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, (equal) - (at)-1, (unequal) - (at)-1)

enum label {
	IPV4 = 8,
	DROP = 15,
	PASS,
};

static struct sock_filter instructions[] = {
	LOAD(BPF_H, offsetof(struct ethhdr, h_proto)),
	BRANCH(1, ETH_P_IPV6, 2, IPV4),
	LOAD(BPF_B, ETH_HLEN + offsetof(struct wire_ipv6, next_header)),
	BRANCH(3, NEXT_HOP_BY_HOP, 4, PASS),
	LOAD(BPF_H, HOP_BY_HOP_AT),
	BRANCH(5, NEXT_ICMPV6 << 8, 6, PASS),
	LOAD(BPF_B, HOP_BY_HOP_AT + HOP_BY_HOP_SIZE),
	BRANCH(7, WIRE_REPORT_V1, DROP, PASS),

	BRANCH(IPV4, ETH_P_IP, 9, PASS),
	LOAD(BPF_B, ETH_HLEN + offsetof(struct iphdr, protocol)),
	BRANCH(10, IPPROTO_IGMP, 11, PASS),
	BPF_STMT(BPF_LDX | BPF_MSH | BPF_B, ETH_HLEN),
	BPF_STMT(BPF_LD | BPF_IND | BPF_B, ETH_HLEN),
	BRANCH(13, IGMP_V1_MEMBERSHIP_REPORT, DROP, 14),
	BRANCH(14, IGMP_V2_MEMBERSHIP_REPORT, DROP, PASS),

	[DROP] = BPF_STMT(BPF_RET | BPF_K, TC_ACT_SHOT),
	[PASS] = BPF_STMT(BPF_RET | BPF_K, TC_ACT_UNSPEC),
};

int guard_add(struct host *host, int bridge, const struct identity *dev, struct error *error)
{
	const struct sock_fprog program = { ARRAY_SIZE(instructions), instructions };
	const struct change change = {
		.kind = dev->ifindex == bridge ? CHANGE_INGRESS_FILTER : CHANGE_EGRESS_FILTER,
		.dev = *dev,
		.bridge = bridge,
		.value = GUARD_HANDLE,
	};

	return filter_add(host, &change, &(struct filter){ .classic = &program }, error);
}
