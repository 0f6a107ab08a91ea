// SPDX-License-Identifier: GPL-2.0-or-later
/* The state of the kernel's own snooping of IPv6: of a bridge, or of each of its VLANs. */
#include <errno.h>
#include <linux/if_bridge.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "link/mirror.h"

/* Where a bridge's and a VLAN's options have each field. */
struct layout {
	uint16_t on, own_querier, version, querier_state;
	uint16_t querier_interval, membership_interval, response_interval;
};

static const struct layout of_bridge = {
	IFLA_BR_MCAST_SNOOPING,
	IFLA_BR_MCAST_QUERIER,
	IFLA_BR_MCAST_MLD_VERSION,
	IFLA_BR_MCAST_QUERIER_STATE,
	IFLA_BR_MCAST_QUERIER_INTVL,
	IFLA_BR_MCAST_MEMBERSHIP_INTVL,
	IFLA_BR_MCAST_QUERY_RESPONSE_INTVL,
};

static const struct layout of_vlan = {
	BRIDGE_VLANDB_GOPTS_MCAST_SNOOPING,
	BRIDGE_VLANDB_GOPTS_MCAST_QUERIER,
	BRIDGE_VLANDB_GOPTS_MCAST_MLD_VERSION,
	BRIDGE_VLANDB_GOPTS_MCAST_QUERIER_STATE,
	BRIDGE_VLANDB_GOPTS_MCAST_QUERIER_INTVL,
	BRIDGE_VLANDB_GOPTS_MCAST_MEMBERSHIP_INTVL,
	BRIDGE_VLANDB_GOPTS_MCAST_QUERY_RESPONSE_INTVL,
};

/* The kernel counts in hundredths of a second. */
static uint32_t milliseconds(const struct nlattr *attribute)
{
	return MIN(netlink_number(attribute, 0), UINT32_MAX / 10) * 10;
}

static struct link_snooper parse(const struct nlattr **options, const struct layout *at)
{
	const struct nlattr *state[BRIDGE_QUERIER_MAX + 1];
	struct link_snooper snooper = {
		.on = netlink_number(options[at->on], 0),
		.own_querier = netlink_number(options[at->own_querier], 0),
		.tracks_sources = netlink_number(options[at->version], 1) > 1,
		.querier_interval = milliseconds(options[at->querier_interval]),
		.membership_interval = milliseconds(options[at->membership_interval]),
		.response_interval = milliseconds(options[at->response_interval]),
		.read_at = clock_ms(),
	};
	const void *address;

	netlink_parse_nested(options[at->querier_state], state, BRIDGE_QUERIER_MAX);
	address = netlink_payload(state[BRIDGE_QUERIER_IPV6_ADDRESS], sizeof(snooper.querier));
	if (address)
		memcpy(&snooper.querier, address, sizeof(snooper.querier));
	if (state[BRIDGE_QUERIER_IPV6_OTHER_TIMER])
		snooper.querier_until =
			snooper.read_at + milliseconds(state[BRIDGE_QUERIER_IPV6_OTHER_TIMER]);
	return snooper;
}

static bool is_news(const struct link_snooper *old, const struct link_snooper *fresh)
{
	return old->on != fresh->on || old->own_querier != fresh->own_querier ||
	       !old->querier_until != !fresh->querier_until;
}

void snooper_apply(struct link *link, struct device *bridge, const struct nlattr **options)
{
	struct link_snooper fresh = parse(options, &of_bridge);

	bridge->differs |= is_news(&bridge->snooper, &fresh);
	bridge->snooper = fresh;
	if (bridge->dev.bridge.vlan_snooping)
		device_mark_stale(link, bridge, STALE_SNOOPERS);
}

static void read_range(struct array *found, const struct nlattr *nest)
{
	const struct nlattr *options[BRIDGE_VLANDB_GOPTS_MAX + 1];
	struct vlan_snoopers range;

	netlink_parse_nested(nest, options, BRIDGE_VLANDB_GOPTS_MAX);
	range.first = netlink_number(options[BRIDGE_VLANDB_GOPTS_ID], 0);
	range.last = netlink_number(options[BRIDGE_VLANDB_GOPTS_RANGE], range.first);
	range.snooper = parse(options, &of_vlan);
	/* What it gives is the first VLAN's. */
	range.snooper.querier_hidden = range.last > range.first;
	if (range.snooper.querier_hidden)
		range.snooper.querier_until = 0;
	array_add(found, &range, sizeof(range));
}

static void read_ranges(const struct nlmsghdr *message, void *found)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, sizeof(struct br_vlan_msg))
		if (mnl_attr_get_type(attribute) == BRIDGE_VLANDB_GLOBAL_OPTIONS)
			read_range(found, attribute);
}

static bool ranges_are_news(const struct array *old_ranges, const struct array *fresh_ranges)
{
	const struct vlan_snoopers *old = old_ranges->items, *fresh = fresh_ranges->items;

	for (size_t i = 0; i < old_ranges->count && i < fresh_ranges->count; i++)
		if (old[i].first != fresh[i].first || old[i].last != fresh[i].last ||
		    is_news(&old[i].snooper, &fresh[i].snooper))
			return true;
	return old_ranges->count != fresh_ranges->count;
}

int snooper_read_vlans(struct link *link, struct device *bridge)
{
	struct br_vlan_msg header = { .family = AF_BRIDGE, .ifindex = bridge->dev.ifindex };
	struct array found = {};
	int result;

	if (!bridge->dev.bridge.vlan_snooping)
		return 0;
	mnl_attr_put_u32(
		netlink_begin(link->route, RTM_GETVLAN, NLM_F_DUMP, &header, sizeof(header)),
		BRIDGE_VLANDB_DUMP_FLAGS, BRIDGE_VLANDB_DUMPF_GLOBAL);
	result = netlink_send(link->route, read_ranges, &found);
	if (result || found.incomplete) {
		free(found.items);
		/* The feed is about to say that the bridge has gone. */
		return result == -ENODEV ? 0 : result ?: -ENOMEM;
	}
	bridge->differs |= ranges_are_news(&bridge->vlan_snoopers, &found);
	free(bridge->vlan_snoopers.items);
	bridge->vlan_snoopers = found;
	device_publish(link, bridge);
	return 0;
}

static int compare_vid(const void *key, const void *item)
{
	const struct vlan_snoopers *range = item;
	uint16_t vid = *(const uint16_t *)key;

	return (vid > range->last) - (vid < range->first);
}

const struct link_snooper *link_snooper(const struct link_dev *dev, uint16_t vid)
{
	static const struct link_snooper off;
	const struct device *bridge = (const struct device *)dev;
	const struct array *ranges = &bridge->vlan_snoopers;
	const struct vlan_snoopers *range = NULL;

	if (!dev->bridge.vlan_snooping)
		return &bridge->snooper;
	if (dev->bridge.snooping && ranges->count)
		range = bsearch(&vid, ranges->items, ranges->count, sizeof(*range), compare_vid);
	return range ? &range->snooper : &off;
}

struct link_snooper link_any_snooper(const struct link_dev *dev)
{
	const struct device *bridge = (const struct device *)dev;
	const struct vlan_snoopers *range = bridge->vlan_snoopers.items;
	struct link_snooper any = { .on = dev->bridge.snooping };

	if (!dev->bridge.vlan_snooping)
		return bridge->snooper;
	for (size_t i = 0; i < bridge->vlan_snoopers.count; i++, range++) {
		const struct link_snooper *one = &range->snooper;

		any.own_querier |= one->own_querier;
		any.querier_hidden |= one->querier_hidden;
		any.querier_interval = MAX(any.querier_interval, one->querier_interval);
		any.membership_interval = MAX(any.membership_interval, one->membership_interval);
		any.querier_until = MAX(any.querier_until, one->querier_until);
	}
	return any;
}
