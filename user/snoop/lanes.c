// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which lanes a bridge and its ports may use, and why. A direct lane skips the kernel bridge, so
 * it is open only where the bridge would have done nothing that the lane does not do too.
 */
#include "snoop/internal.h"

#define BRIDGE(reason) ((struct lane_choice){ LANE_BRIDGE, reason })
#define TC(reason) ((struct lane_choice){ LANE_TC, reason })
#define XDP(reason) ((struct lane_choice){ LANE_XDP, reason })

const char *why_no_fast_path(const struct snoop_bridge *bridge)
{
	const struct link_bridge *kernel = &bridge->dev->bridge;

	if (!is_enforcing(bridge))
		return "mode is observe";
	if (!bridge->in_charge)
		return "the kernel's snooping could not be turned off";
	if (bridge->settings.fast_path == FAST_PATH_OFF)
		return "fast_path is off";
	if (bridge->has_strangers)
		return "a port has not been taken on yet";
	if (bridge->settings.fast_path == FAST_PATH_ON)
		return NULL;
	/* A port that blocked before we heard of it would make a loop. */
	if (kernel->stp)
		return "spanning tree is on (stp_state)";
	if (kernel->mst)
		return "multiple spanning tree is on (mst_enabled)";
	if (kernel->mrp)
		return "the bridge is in an MRP ring";
	if (kernel->vlan_filtering && kernel->vlan_stats)
		return "the bridge counts frames per VLAN (vlan_stats_enabled)";
	/* An entry that we add or refresh would not count towards the limit. */
	if (kernel->fdb_limited)
		return "the bridge limits the addresses that it learns (fdb_max_learned)";
	return link_firewall(bridge->snoop->link, bridge->dev);
}

/* NULL if the port should have our XDP program. */
const char *why_no_xdp_hook(const struct snoop_port *port)
{
	const struct link_dev *dev = port->dev;

	if (port->number == HOST_PORT)
		return "the bridge device has no XDP";
	if (!is_enforcing(port->bridge))
		return "mode is observe";
	if (port->settings.hook != HOOK_AUTO)
		return port->settings.hook == HOOK_TC ? "hook is tc" : NULL;
	if (port->bridge->settings.fast_path == FAST_PATH_OFF)
		return "fast_path is off";
	if (dev->kind == LINK_VETH || dev->kind == LINK_TAP)
		return "XDP on a veth or tap would slow its other traffic";
	if (dev->kind != LINK_HARDWARE && dev->kind != LINK_VIRTIO)
		return "XDP is used on hardware and virtio ports only";
	if (dev->xdp.features_known)
		return dev->xdp.can_redirect ? NULL : "its driver cannot redirect by XDP";
	return dev->kind == LINK_VIRTIO ? NULL :
					  "this kernel does not say what the driver's XDP can do";
}

/* With `fast_path on` the operator accepts that filters are skipped. */
static bool minds_filters(const struct snoop_port *port)
{
	return port->bridge->settings.fast_path != FAST_PATH_ON;
}

static const char *why_only_bridge(const struct snoop_port *port)
{
	if (port->bridge->slow_reason)
		return port->bridge->slow_reason;
	if (port->number == HOST_PORT)
		return "the host's frames always cross the bridge";
	if (port->dev->port.vlan_tunnel)
		return "it maps VLANs to tunnels (vlan_tunnel)";
	return NULL;
}

static const char *why_no_xdp(const struct snoop_port *port)
{
	if (why_no_xdp_hook(port))
		return why_no_xdp_hook(port);
	if (!port->has_xdp)
		return hooks_reason(port);
	return port->status.xdp_intact && hooks_can_hear(port) ? NULL : "our hook was displaced";
}

struct lane_choice lane_from(const struct snoop_port *port)
{
	const struct link_dev *dev = port->dev;

	if (why_only_bridge(port))
		return BRIDGE(why_only_bridge(port));
	if (!hooks_can_hear(port))
		return BRIDGE("our TC hook is not in place");
	if (dev->port.locked)
		return BRIDGE("it is locked");
	if (minds_filters(port) && dev->ingress.netfilter)
		return BRIDGE("it has an nftables ingress chain");
	if (minds_filters(port) && (dev->ingress.other_filter || port->status.other_tcx_ingress))
		return BRIDGE("it has another TC ingress filter");
	if (why_no_xdp(port))
		return TC(why_no_xdp(port));
	if (dev->xdp.features_known && !dev->xdp.can_redirect)
		return TC("its driver cannot redirect by XDP");
	return XDP("it has our XDP program");
}

struct lane_choice lane_to(const struct snoop_port *port)
{
	const struct link_dev *dev = port->dev;

	if (why_only_bridge(port))
		return BRIDGE(why_only_bridge(port));
	/* Only the kernel's snooping would have got round that, so only its stand-in may. */
	if (port_refuses_floods(port) &&
	    !host_took_snooping(port->bridge->snoop->host, port->bridge->ifindex))
		return BRIDGE("the bridge does not flood to it (mcast_flood, proxy_arp)");
	/* A TC redirect goes through the egress filters and the qdisc, but skips this hook. */
	if (minds_filters(port) && dev->egress.netfilter)
		return BRIDGE("it has an nftables egress chain");
	if (why_no_xdp(port))
		return TC(why_no_xdp(port));
	if (dev->shaped)
		return TC("it has a queue discipline, which XDP would skip");
	if (dev->egress.other_filter || port->status.other_tcx_egress)
		return TC("it has another TC egress filter, which XDP would skip");
	if (dev->xdp.features_known && !dev->xdp.can_transmit)
		return TC(dev->kind == LINK_VETH ? "its peer has neither GRO nor an XDP program" :
						   "its driver cannot send XDP frames");
	if (!dev->xdp.features_known && port->settings.hook != HOOK_XDP)
		return TC("this kernel does not say whether its driver can send XDP frames");
	return XDP("it takes XDP frames");
}
