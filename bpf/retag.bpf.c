// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The XDP lane's VLAN egress: runs on each copy as it leaves a devmap, and pushes or pops the tag.
 *
 * The kernel queues redirected frames per device and runs the first frame's program on them
 * all. So every redirect to a port of a VLAN-aware bridge goes through this one program, whether
 * or not its tag will change.
 */
#include "retag.h"
#include "tables.h"

char LICENSE[] SEC("license") = "GPL";

struct addresses {
	__u16 word[MAC_LEN];
};

/* Seen as a tagged frame, whether or not it is one. */
struct head {
	struct addresses addresses;
	__be16 type;
	__be16 tci;
	__be16 inner_type;
};

static __always_inline struct head *head_of(const struct xdp_md *context)
{
	struct head *head = packet_pointer(context->data);

	return (void *)(head + 1) <= packet_pointer(context->data_end) ? head : NULL;
}

/* Moves the start of the frame by @delta, and the addresses with it. */
static __always_inline struct head *move_head(struct xdp_md *context, struct head *head, int delta)
{
	struct addresses addresses = head->addresses;

	if (bpf_xdp_adjust_head(context, delta))
		return NULL;
	head = head_of(context);
	if (head)
		head->addresses = addresses;
	return head;
}

static __always_inline int push_tag(struct xdp_md *context, struct head *head, __be16 protocol,
				    __u16 vid)
{
	head = move_head(context, head, -VLAN_HLEN);
	if (!head)
		return XDP_DROP;
	head->type = protocol;
	head->tci = bpf_htons(vid);
	head->inner_type = bpf_htons(ETH_P_IPV6);
	return XDP_PASS;
}

SEC("xdp/devmap")
int mldsnoop_retag(struct xdp_md *context)
{
	struct head *head = head_of(context);
	const struct dp_vlan *vlan;
	struct place at;
	bool marked;
	__u16 vid;

	/* Another program's redirects may share the queue. */
	if (!head || !(head->addresses.word[0] & bpf_htons(0x0100)))
		return XDP_PASS;
	marked = (bpf_ntohs(head->type) & ~VLAN_VID_MASK) == ETHERTYPE_VID_MARK;
	if (!find_place(context->egress_ifindex, &at))
		return XDP_DROP;
	if (!marked &&
	    (head->type != at.bridge->vlan_protocol || head->inner_type != bpf_htons(ETH_P_IPV6)))
		return XDP_PASS;

	vid = bpf_ntohs(marked ? head->type : head->tci) & VLAN_VID_MASK;
	vlan = find_vlan(&at, vid);
	if (!vlan)
		return XDP_DROP;
	if (!ports_has(&vlan->untagged, at.port->number))
		return marked ? push_tag(context, head, at.bridge->vlan_protocol, vid) : XDP_PASS;
	if (!marked)
		return move_head(context, head, VLAN_HLEN) ? XDP_PASS : XDP_DROP;
	head->type = bpf_htons(ETH_P_IPV6);
	return XDP_PASS;
}
