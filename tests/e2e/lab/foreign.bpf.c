// SPDX-License-Identifier: GPL-2.0-or-later
/* Other people's programs, for tests to put beside the agent's. */
#include "kernel.h"
#include "wire.h"

#define TC_ACT_OK 0
#define NEXT_HEADER_UDP 17
#define OTHER_GROUP_ID 0x202

char LICENSE[] SEC("license") = "GPL";

static __always_inline bool is_data_for_other_group(void *data, void *data_end)
{
	const struct wire_ipv6 *ip = data + ETH_HLEN;

	return (void *)(ip + 1) <= data_end && ip->next_header == NEXT_HEADER_UDP &&
	       ip->destination.in6_u.u6_addr32[3] == bpf_htonl(OTHER_GROUP_ID);
}

SEC("xdp")
int xdp_censor(struct xdp_md *xdp)
{
	if (is_data_for_other_group(packet_pointer(xdp->data), packet_pointer(xdp->data_end)))
		return XDP_DROP;
	return XDP_PASS;
}

SEC("tc")
int tc_censor(struct __sk_buff *skb)
{
	if (is_data_for_other_group(packet_pointer(skb->data), packet_pointer(skb->data_end)))
		return TC_ACT_SHOT;
	return TC_ACT_UNSPEC;
}

/* Ends the chain, so that no later program runs. */
SEC("tc")
int tc_accept(struct __sk_buff *skb __attribute__((unused)))
{
	return TC_ACT_OK;
}

SEC("tc")
int tc_classify(struct __sk_buff *skb)
{
	skb->tc_index = 7;
	return TC_ACT_UNSPEC;
}
