// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The TC programs. A frame arrives at the bridge by a port's ingress or, from the host, by the
 * bridge device's egress; it departs by a port's egress or the bridge device's ingress. Both
 * programs run first and go on with TC_ACT_UNSPEC, so that other filters keep their force.
 */
#include "bridge_lane.h"
#include "hear.h"
#include "tc_lane.h"
#include "unsnooped.h"

char LICENSE[] SEC("license") = "GPL";

static __always_inline long load_bytes(void *context, __u32 offset, void *to, __u32 length)
{
	return bpf_skb_load_bytes(context, offset, to, length);
}

static __always_inline bool parse_skb(struct __sk_buff *skb, struct frame *frame)
{
	frame->context = skb;
	frame->data = packet_pointer(skb->data);
	frame->data_end = packet_pointer(skb->data_end);
	frame->length = skb->len;
	frame->tag_protocol = 0;
	frame->tci = 0;
	if (skb->vlan_present) {
		frame->tag_protocol = skb->vlan_proto;
		frame->tci = skb->vlan_tci;
	}
	return parse_multicast(frame);
}

static __always_inline int to_bridge(struct __sk_buff *skb, __u32 stamp)
{
	skb->tc_index = stamp;
	return TC_ACT_UNSPEC;
}

/*
 * The host's frames are dropped later, as they depart, so that the sender sees no error. So are
 * frames that may be meant for a VLAN device on the port, and not for the bridge at all.
 */
static __always_inline int drop(struct __sk_buff *skb, const struct arrival *in,
				enum drop_reason reason)
{
	const struct dp_port *port = in->at.port;

	count_drop(in, reason);
	if (port->number == HOST_PORT || (in->at.bridge->flags & DP_BRIDGE_OBSERVE) ||
	    (in->frame.tag_protocol && (port->flags & DP_PORT_VLAN_DEVICES)))
		return to_bridge(skb, STAMP_DROP);
	return TC_ACT_SHOT;
}

static __always_inline int forward_data(struct __sk_buff *skb, const struct arrival *in)
{
	struct decision decision = {};

	if (in->vlan)
		decision = decide_data(in->vlan, &in->frame.ip);
	else
		notify(&in->at, DP_EVENT_NEW_VLAN, &in->frame, in->vid, in->now);
	count_entry(in, decision.entry);

	if (decision.set && data_may_bypass(in)) {
		union dp_plan plan = read_plan(decision.set);
		__u16 target = target_of(in, plan);
		bool fits = fits_mtu(&in->frame, decision.set) || skb->gso_size;

		if ((target == DP_NO_PORT || (plan_allows_tc(plan) && fits)) &&
		    take_from_bridge(in)) {
			skb->tc_index = STAMP_PASS;
			return send_by_tc(skb, in, decision.set, target);
		}
	}
	count_lane(in, LANE_BRIDGE);
	return to_bridge(skb, STAMP_DATA | in->vid);
}

/* The proxy speaks for what it has learned, except on router ports, whose state it leaves out. */
static __always_inline bool proxy_speaks_for(const struct arrival *in)
{
	const struct dp_set *routers;

	if (!in->vlan || !(in->vlan->flags & DP_VLAN_PROXY))
		return false;
	routers = find_set(in->vlan->set[DP_TO_ROUTERS]);
	return routers && !ports_has(&routers->ports, in->at.port->number);
}

static __always_inline int forward_report(struct __sk_buff *skb, const struct arrival *in,
					  enum message_type type, bool heard)
{
	enum drop_reason reason;

	if (report_has_no_taker(in, type))
		reason = DROP_NO_ROUTER;
	else if (heard && proxy_speaks_for(in))
		reason = DROP_PROXIED;
	else
		return to_bridge(skb, STAMP_REPORT | in->vid);

	/* There is nothing wrong with it, so the bridge and its firewall may have a claim on it. */
	count_drop(in, reason);
	if (may_bypass(in) && take_from_bridge(in))
		return TC_ACT_SHOT;
	return to_bridge(skb, reason == DROP_PROXIED ? STAMP_DROP : STAMP_REPORT | in->vid);
}

static __always_inline int forward(struct __sk_buff *skb, const struct arrival *in)
{
	enum message_type type = frame_message(&in->frame);
	enum drop_reason fault = DROP_NONE;
	bool heard = false;

	if (type != MESSAGE_NONE)
		fault = hear_message(in, type, &heard);
	/* We only overhear PIM. Good or bad, a Hello travels as data. */
	if (type == MESSAGE_NONE || type == MESSAGE_PIM_HELLO)
		return forward_data(skb, in);
	if (fault != DROP_NONE)
		return drop(skb, in, fault);
	if (is_report(type))
		return forward_report(skb, in, type, heard);
	return to_bridge(skb, is_query(type) && heard ? STAMP_QUERY | in->vid : STAMP_PASS);
}

/* A frame with just a priority reaches the same sockets as one with no tag, so policy must hold. */
static __always_inline int leave_unsnooped(struct __sk_buff *skb, const struct arrival *in)
{
	if (!filters_vlans(&in->at) && !in->vid)
		skb->tc_index = STAMP_DATA | STAMP_NO_VLAN;
	return guard_unsnooped(skb);
}

SEC("tc")
int mldsnoop_arrive(struct __sk_buff *skb)
{
	enum drop_reason fault;
	struct arrival in;
	bool header_valid;

	if (!parse_skb(skb, &in.frame)) {
		/* Once a port has taken the outer tag off, it would pass for a frame of ours. */
		if (has_two_tags(&in.frame, skb->vlan_present))
			skb->tc_index = STAMP_PASS;
		return guard_unsnooped(skb);
	}
	skb->tc_index = STAMP_PASS;
	in.state = array_at(&state, 0);
	if (!in.state || !find_place(skb->ifindex, &in.at))
		return TC_ACT_UNSPEC;
	/* What the agent sends on the bridge device is for the host alone: turn it round. */
	if (in.at.port->number == HOST_PORT &&
	    bpf_get_socket_cookie(skb) == in.state->socket_cookie)
		return bpf_redirect(skb->ifindex, BPF_F_INGRESS);
	if (!lease_holds(in.state, &in.now)) {
		count(&in.at, COUNTER_LEASE_LAPSED);
		return TC_ACT_UNSPEC;
	}
	/* The bridge drops such a frame, and nothing is to be learned from it. */
	if (!source_mac_is_valid(&in.frame))
		return TC_ACT_UNSPEC;

	header_valid = parse_packet(&in.frame);
	if (in.at.port->flags & DP_PORT_TUNNEL) {
		fault = screen(&in, header_valid);
		return fault == DROP_NONE ? to_bridge(skb, STAMP_UNPLACED) : drop(skb, &in, fault);
	}
	if (!assign_vlan(&in))
		return leave_unsnooped(skb, &in);
	fault = screen(&in, header_valid);
	return fault == DROP_NONE ? forward(skb, &in) : drop(skb, &in, fault);
}

SEC("tc")
int mldsnoop_depart(struct __sk_buff *skb)
{
	const struct dp_state *shared;
	__u32 stamp = skb->tc_index;
	struct departure out;

	/* First, as every copy of the TC lane comes this way. */
	if (stamp == STAMP_PASS) {
		skb->tc_index = 0;
		return TC_ACT_UNSPEC;
	}
	if (!parse_skb(skb, &out.frame) || skb->pkt_type == PACKET_LOOPBACK)
		return TC_ACT_UNSPEC;
	if (stamp >= STAMP_UNPLACED)
		skb->tc_index = 0;
	shared = array_at(&state, 0);
	if (!shared || !lease_holds(shared, &out.now) || !find_place(skb->ifindex, &out.at))
		return TC_ACT_UNSPEC;
	parse_packet(&out.frame);
	out.from_ifindex = skb->ingress_ifindex;
	return prune_copy(&out, stamp);
}
