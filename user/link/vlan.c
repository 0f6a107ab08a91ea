// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The VLANs of bridges and ports. A notification for a range gives only its first VLAN's state,
 * and none says that a VLAN has stopped being the PVID, so a device's VLANs are always read whole.
 * They come in ranges, which keeps a trunk cheap.
 */
#include <errno.h>
#include <linux/if_bridge.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>

#include "link/mirror.h"

void vlan_notified(struct link *link, const struct nlmsghdr *message)
{
	const struct br_vlan_msg *header = mnl_nlmsg_get_payload(message);
	struct device *device = device_find(link, header->ifindex);

	if (device)
		device_mark_stale(link, device, STALE_VLANS | STALE_SNOOPERS);
}

struct reading {
	struct link_port vlans;
	struct array tunnels;
};

/* In a range, the tunnels' ids count up with the VLANs'. */
static void read_tunnels(struct array *tunnels, const struct nlattr *nest, uint32_t first,
			 uint64_t last)
{
	const struct nlattr *info[BRIDGE_VLANDB_TINFO_MAX + 1];
	struct link_tunnel tunnel = { .vid = first };

	netlink_parse_nested(nest, info, BRIDGE_VLANDB_TINFO_MAX);
	tunnel.id = netlink_number(info[BRIDGE_VLANDB_TINFO_ID], 0);
	for (; nest && tunnel.vid <= last && tunnel.vid < VID_COUNT; tunnel.vid++, tunnel.id++)
		array_add(tunnels, &tunnel, sizeof(tunnel));
}

static void read_range(struct reading *reading, const struct nlattr *nest)
{
	struct link_port *vlans = &reading->vlans;
	const struct nlattr *entry[BRIDGE_VLANDB_ENTRY_MAX + 1];
	const struct bridge_vlan_info *info;
	uint64_t last, state, router;

	netlink_parse_nested(nest, entry, BRIDGE_VLANDB_ENTRY_MAX);
	info = netlink_payload(entry[BRIDGE_VLANDB_ENTRY_INFO], sizeof(*info));
	if (!info)
		return;
	last = netlink_number(entry[BRIDGE_VLANDB_ENTRY_RANGE], info->vid);
	state = netlink_number(entry[BRIDGE_VLANDB_ENTRY_STATE], BR_STATE_FORWARDING);
	router = netlink_number(entry[BRIDGE_VLANDB_ENTRY_MCAST_ROUTER], MDB_RTR_TYPE_TEMP_QUERY);
	read_tunnels(&reading->tunnels, entry[BRIDGE_VLANDB_ENTRY_TUNNEL_INFO], info->vid, last);
	if (info->flags & BRIDGE_VLAN_INFO_PVID)
		vlans->pvid = info->vid;
	for (uint32_t vid = info->vid; vid <= last && vid < VID_COUNT; vid++) {
		vlans_assign(&vlans->member, vid, true);
		vlans_assign(&vlans->untagged, vid, info->flags & BRIDGE_VLAN_INFO_UNTAGGED);
		vlans_assign(&vlans->blocked, vid, state != BR_STATE_FORWARDING);
		vlans_assign(&vlans->router, vid, router == MDB_RTR_TYPE_PERM);
	}
}

static void read_ranges(const struct nlmsghdr *message, void *reading)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, sizeof(struct br_vlan_msg))
		if (mnl_attr_get_type(attribute) == BRIDGE_VLANDB_ENTRY)
			read_range(reading, attribute);
}

static bool any_unblocked(const struct link_port *old, const struct link_port *fresh)
{
	for (size_t i = 0; i < ARRAY_SIZE(old->blocked.word); i++)
		if (old->blocked.word[i] & fresh->member.word[i] & ~fresh->blocked.word[i])
			return true;
	return false;
}

/* Leaves the old ones in @fresh. */
static void swap_tunnels(struct device *device, struct array *fresh)
{
	struct array old = device->tunnels;

	device->differs |= old.count != fresh->count ||
			   (old.count && memcmp(old.items, fresh->items,
						old.count * sizeof(struct link_tunnel)) != 0);
	device->tunnels = *fresh;
	*fresh = old;
}

static void apply(struct link *link, struct device *device, const struct link_port *vlans)
{
	struct link_port *port = &device->dev.port;
	bool unblocked = any_unblocked(port, vlans);

	MIRROR(device, port.pvid, vlans->pvid);
	device_mirror_bytes(device, &port->member, &vlans->member, sizeof(port->member));
	device_mirror_bytes(device, &port->untagged, &vlans->untagged, sizeof(port->untagged));
	device_mirror_bytes(device, &port->blocked, &vlans->blocked, sizeof(port->blocked));
	device_mirror_bytes(device, &port->router, &vlans->router, sizeof(port->router));
	device_publish(link, device);
	if (unblocked && device->bridge && device->bridge->dev.bridge.stp)
		TELL(link, topology_changed, &device->bridge->dev, &device->dev);
}

int vlan_read(struct link *link, struct device *device)
{
	struct br_vlan_msg header = { .family = AF_BRIDGE, .ifindex = device->dev.ifindex };
	struct reading reading = {};
	int result;

	if (!device_is_bridged(device))
		return 0;
	netlink_begin(link->route, RTM_GETVLAN, NLM_F_DUMP, &header, sizeof(header));
	result = netlink_send(link->route, read_ranges, &reading);
	if (!result && reading.tunnels.incomplete)
		result = -ENOMEM;
	if (!result) {
		swap_tunnels(device, &reading.tunnels);
		apply(link, device, &reading.vlans);
	}
	free(reading.tunnels.items);

	/* A kernel without VLAN filtering, or a port that has left, as the feed is about to say. */
	return result == -EOPNOTSUPP || result == -ENODEV || result == -EINVAL ? 0 : result;
}

size_t link_tunnels(const struct link_dev *port, const struct link_tunnel **tunnels)
{
	const struct array *all = &((const struct device *)port)->tunnels;

	*tunnels = all->items;
	return all->count;
}
