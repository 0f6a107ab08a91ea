// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What each driver can do with XDP, from the "netdev" family of Linux 6.3. Its notifications are
 * not ordered with those of the links, so they only say which device to ask about.
 */
#include <errno.h>
#include <linux/genetlink.h>

#include "link/mirror.h"

/* From linux/netdev.h, which older systems lack. */
#define NETDEV_CMD_DEV_GET 1
#define NETDEV_A_DEV_IFINDEX 1
#define NETDEV_A_DEV_XDP_FEATURES 3
#define NETDEV_XDP_ACT_REDIRECT 2
#define NETDEV_XDP_ACT_NDO_XMIT 4

int xdp_features_open(struct link *link)
{
	uint32_t group;

	link->generic = netlink_open(NETLINK_GENERIC);
	if (!link->generic)
		return -errno;
	link->netdev_family = netlink_family(link->generic, "netdev", "mgmt", &group);
	if (link->netdev_family < 0)
		return link->netdev_family == -ENOENT ? 0 : link->netdev_family;
	link->feeds[FEED_XDP] = feed_open(NETLINK_GENERIC, &group, 1);
	return link->feeds[FEED_XDP] ? 0 : -errno;
}

static uint64_t number_in(const struct nlmsghdr *message, int type)
{
	const struct nlattr *attributes[NETDEV_A_DEV_XDP_FEATURES + 1];

	netlink_parse(message, sizeof(struct genlmsghdr), attributes, NETDEV_A_DEV_XDP_FEATURES);
	return netlink_number(attributes[type], 0);
}

static void read_notification(const struct nlmsghdr *message, void *link)
{
	struct device *device = device_find(link, number_in(message, NETDEV_A_DEV_IFINDEX));

	if (device)
		device_mark_stale(link, device, STALE_XDP_FEATURES);
}

bool xdp_features_poll(struct link *link)
{
	enum feed_state state = feed_read(link->feeds[FEED_XDP], read_notification, link);
	struct device *device;

	if (state == FEED_LOST) {
		feed_discard(link->feeds[FEED_XDP]);
		TAILQ_FOREACH(device, &link->devices, in_link)
			device_mark_stale(link, device, STALE_XDP_FEATURES);
	}
	return state != FEED_BUSY;
}

static void read_features(const struct nlmsghdr *message, void *context)
{
	uint64_t features = number_in(message, NETDEV_A_DEV_XDP_FEATURES);
	struct device *device = context;

	MIRROR(device, xdp.features_known, true);
	MIRROR(device, xdp.can_redirect, features & NETDEV_XDP_ACT_REDIRECT);
	MIRROR(device, xdp.can_transmit, features & NETDEV_XDP_ACT_NDO_XMIT);
}

int xdp_features_read(struct link *link, struct device *device)
{
	struct genlmsghdr header = { .cmd = NETDEV_CMD_DEV_GET, .version = 1 };
	struct nlmsghdr *request;
	int result;

	if (!link->feeds[FEED_XDP])
		return 0;
	request = netlink_begin(link->generic, link->netdev_family, 0, &header, sizeof(header));
	mnl_attr_put_u32(request, NETDEV_A_DEV_IFINDEX, device->dev.ifindex);
	result = netlink_send(link->generic, read_features, device);
	device_publish(link, device);
	return result == -ENODEV ? 0 : result;
}
