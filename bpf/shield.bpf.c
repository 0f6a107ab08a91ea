// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps MLDv1, IGMPv1 and IGMPv2 Reports from a port while snooping is handed back to the kernel;
 * user/host/shield.h says why. It has no maps, so `mldsnoopd --restore` can load it by itself.
 */
#include "kernel.h"
#include "wire.h"

char LICENSE[] SEC("license") = "GPL";

#define IPV4_PROTOCOL_OFFSET 9
#define PROTOCOL_IGMP 2
#define IGMP_REPORT_V1 0x12
#define IGMP_REPORT_V2 0x16

/* Of the IP packet; -1 past its end. */
static __always_inline int byte_at(struct __sk_buff *skb, __u32 offset)
{
	__u8 byte;

	return bpf_skb_load_bytes(skb, ETH_HLEN + offset, &byte, sizeof(byte)) ? -1 : byte;
}

static __always_inline bool is_old_igmp_report(struct __sk_buff *skb)
{
	int type;

	if (byte_at(skb, IPV4_PROTOCOL_OFFSET) != PROTOCOL_IGMP)
		return false;
	type = byte_at(skb, (byte_at(skb, 0) & 0xf) * 4);
	return type == IGMP_REPORT_V1 || type == IGMP_REPORT_V2;
}

static __always_inline bool is_old_mld_report(struct __sk_buff *skb)
{
	int protocol = byte_at(skb, offsetof(struct wire_ipv6, next_header));
	__u32 offset = sizeof(struct wire_ipv6);

	if (protocol == NEXT_HOP_BY_HOP) {
		protocol = byte_at(skb, offset);
		offset += (byte_at(skb, offset + 1) + 1) * 8;
	}
	return protocol == NEXT_ICMPV6 && byte_at(skb, offset) == WIRE_REPORT_V1;
}

SEC("tc")
int mldsnoop_shield(struct __sk_buff *skb)
{
	__be16 type;

	if (bpf_skb_load_bytes(skb, ETH_HLEN - sizeof(type), &type, sizeof(type)))
		return TC_ACT_UNSPEC;
	if (type == bpf_htons(ETH_P_IP) && is_old_igmp_report(skb))
		return TC_ACT_SHOT;
	if (type == bpf_htons(ETH_P_IPV6) && is_old_mld_report(skb))
		return TC_ACT_SHOT;
	return TC_ACT_UNSPEC;
}
