// SPDX-License-Identifier: GPL-2.0-or-later
/* The benchmark's ends of the wire: what feeds a port, and what counts the frames that leave. */
#include "sink.h"
#include "wire.h"

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define ETHERTYPE_OFFSET (2 * MAC_LEN)
#define ETHERTYPE_VLAN 0x8100
#define ETHERTYPE_IPV6 0x86dd
#define VERDICT_SHOT 2

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, SINK_COUNT);
	__type(key, __u32);
	__type(value, struct sink);
} sinks SEC(".maps");

/* Only the test's data is UDP: Queries and Reports are not counted. */
static __always_inline void count(__u32 ifindex, void *data, void *end)
{
	__be16 *type = data + ETHERTYPE_OFFSET;
	struct wire_ipv6 *ip;
	struct sink *sink;

	if ((void *)(type + 1) > end)
		return;
	if (*type == bpf_htons(ETHERTYPE_VLAN))
		type += 2;
	ip = (void *)(type + 1);
	if ((void *)(ip + 1) > end || *type != bpf_htons(ETHERTYPE_IPV6) ||
	    ip->next_header != NEXT_UDP)
		return;
	sink = bpf_map_lookup_elem(&sinks, &ifindex);
	if (sink)
		__sync_fetch_and_add(&sink->packets, 1);
}

SEC("xdp")
int xdp_sink(struct xdp_md *ctx)
{
	count(ctx->ingress_ifindex, (void *)(long)ctx->data, (void *)(long)ctx->data_end);
	return XDP_DROP;
}

SEC("tc")
int tc_sink(struct __sk_buff *skb)
{
	count(skb->ifindex, (void *)(long)skb->data, (void *)(long)skb->data_end);
	return VERDICT_SHOT;
}

/* Sends out of the interface numbered one lower, so that its peer receives XDP frames. */
SEC("xdp")
int feed(struct xdp_md *ctx)
{
	return bpf_redirect(ctx->ingress_ifindex - 1, 0);
}

SEC("xdp")
int bare_drop(struct xdp_md *ctx __attribute__((unused)))
{
	return XDP_DROP;
}

char LICENSE[] SEC("license") = "GPL";
