// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the settings of the kernel's own snooping. */
#include "host/multicast.h"

#include <errno.h>
#include <linux/if_bridge.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>

#define DUMP_ATTEMPTS 10

/* Sends the request that has been begun. @reader adds to @array. */
static int collect(struct kernel *kernel, netlink_reader *reader, void *context,
		   struct array *array, struct error *error)
{
	size_t start = array->count;
	int result = -EAGAIN;

	for (int i = 0; result == -EAGAIN && i < DUMP_ATTEMPTS; i++) {
		array->count = start;
		result = netlink_send(kernel->netlink, reader, context);
	}
	if (result)
		return fail(error, "%s", netlink_reason(kernel->netlink));
	return array->incomplete ? fail(error, "out of memory") : 0;
}

static void parse_querier_state(const struct nlattr *nest, struct querier_scope *scope)
{
	const struct nlattr *state[BRIDGE_QUERIER_MAX + 1];

	netlink_parse_nested(nest, state, BRIDGE_QUERIER_MAX);
	scope->remembers[FAMILY_IPV4] = state[BRIDGE_QUERIER_IP_OTHER_TIMER];
	scope->remembers[FAMILY_IPV6] = state[BRIDGE_QUERIER_IPV6_OTHER_TIMER];
	scope->querier_port[FAMILY_IPV4] = netlink_number(state[BRIDGE_QUERIER_IP_PORT], 0);
	scope->querier_port[FAMILY_IPV6] = netlink_number(state[BRIDGE_QUERIER_IPV6_PORT], 0);
}

/* Indexes the IFLA_INFO_DATA or IFLA_INFO_SLAVE_DATA of a link message. */
static void parse_link_info(const struct nlmsghdr *message, int which, const struct nlattr **table,
			    unsigned int max)
{
	const struct nlattr *link[IFLA_MAX + 1], *info[IFLA_INFO_MAX + 1];

	netlink_parse(message, sizeof(struct ifinfomsg), link, IFLA_MAX);
	netlink_parse_nested(link[IFLA_LINKINFO], info, IFLA_INFO_MAX);
	netlink_parse_nested(info[which], table, max);
}

static void take_bridge(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *table[IFLA_BR_MAX + 1];
	const struct br_boolopt_multi *options;
	struct multicast *multicast = context;

	device_parse(message, &multicast->bridge);
	parse_link_info(message, IFLA_INFO_DATA, table, IFLA_BR_MAX);
	options = netlink_payload(table[IFLA_BR_MULTI_BOOLOPT], sizeof(*options));
	multicast->per_vlan = options && (options->optval >> BR_BOOLOPT_MCAST_VLAN_SNOOPING & 1);
	multicast->snooping = netlink_number(table[IFLA_BR_MCAST_SNOOPING], 0);
	multicast->host_router = netlink_number(table[IFLA_BR_MCAST_ROUTER], 0);
	multicast->whole.own_querier = netlink_number(table[IFLA_BR_MCAST_QUERIER], 0);
	multicast->whole.querier_interval = netlink_number(table[IFLA_BR_MCAST_QUERIER_INTVL], 0);
	parse_querier_state(table[IFLA_BR_MCAST_QUERIER_STATE], &multicast->whole);
}

int multicast_read(struct kernel *kernel, int bridge, struct multicast *multicast,
		   struct error *error)
{
	*multicast = (struct multicast){};
	device_request(kernel, bridge);
	if (netlink_send(kernel->netlink, take_bridge, multicast))
		return fail(error, "%s", netlink_reason(kernel->netlink));
	return 0;
}

static struct nlmsghdr *begin_vlan_dump(struct kernel *kernel, int ifindex)
{
	struct br_vlan_msg header = { .family = AF_BRIDGE, .ifindex = ifindex };

	return netlink_begin(kernel->netlink, RTM_GETVLAN, NLM_F_DUMP, &header, sizeof(header));
}

/* Calls @take for each attribute of @type in an RTM_NEWVLAN message. */
static void each_vlan_entry(const struct nlmsghdr *message, uint16_t type,
			    void (*take)(const struct nlattr *entry, void *context), void *context)
{
	const struct nlattr *entry;

	mnl_attr_for_each(entry, message, sizeof(struct br_vlan_msg))
		if (mnl_attr_get_type(entry) == type)
			take(entry, context);
}

static void take_vlan_scope(const struct nlattr *entry, void *scopes)
{
	const struct nlattr *table[BRIDGE_VLANDB_GOPTS_MAX + 1];
	struct querier_scope scope = {};

	netlink_parse_nested(entry, table, BRIDGE_VLANDB_GOPTS_MAX);
	if (!netlink_number(table[BRIDGE_VLANDB_GOPTS_MCAST_SNOOPING], 0))
		return;
	scope.vlans.first = netlink_number(table[BRIDGE_VLANDB_GOPTS_ID], 0);
	scope.vlans.last = netlink_number(table[BRIDGE_VLANDB_GOPTS_RANGE], scope.vlans.first);
	scope.own_querier = netlink_number(table[BRIDGE_VLANDB_GOPTS_MCAST_QUERIER], 0);
	scope.querier_interval = netlink_number(table[BRIDGE_VLANDB_GOPTS_MCAST_QUERIER_INTVL], 0);
	parse_querier_state(table[BRIDGE_VLANDB_GOPTS_MCAST_QUERIER_STATE], &scope);
	array_add(scopes, &scope, sizeof(scope));
}

static void take_vlan_scopes(const struct nlmsghdr *message, void *scopes)
{
	each_vlan_entry(message, BRIDGE_VLANDB_GLOBAL_OPTIONS, take_vlan_scope, scopes);
}

int multicast_scopes(struct kernel *kernel, int bridge, struct array *scopes, struct error *error)
{
	struct multicast multicast;

	*scopes = (struct array){};
	if (multicast_read(kernel, bridge, &multicast, error))
		return -1;
	if (!multicast.per_vlan) {
		array_add(scopes, &multicast.whole, sizeof(multicast.whole));
		return scopes->incomplete ? fail(error, "out of memory") : 0;
	}
	mnl_attr_put_u32(begin_vlan_dump(kernel, bridge), BRIDGE_VLANDB_DUMP_FLAGS,
			 BRIDGE_VLANDB_DUMPF_GLOBAL);
	return collect(kernel, take_vlan_scopes, scopes, scopes, error);
}

static void take_port_router(const struct nlmsghdr *message, void *routers)
{
	const struct nlattr *table[IFLA_BRPORT_MAX + 1];
	struct router_setting setting = {};
	struct device port;

	device_parse(message, &port);
	parse_link_info(message, IFLA_INFO_SLAVE_DATA, table, IFLA_BRPORT_MAX);
	setting.dev = port.identity;
	setting.value = netlink_number(table[IFLA_BRPORT_MULTICAST_ROUTER], 0);
	array_add(routers, &setting, sizeof(setting));
}

struct vlan_routers {
	struct identity dev;
	struct array *routers;
};

static void take_vlan_router(const struct nlattr *entry, void *context)
{
	const struct nlattr *table[BRIDGE_VLANDB_ENTRY_MAX + 1];
	const struct vlan_routers *found = context;
	struct router_setting setting = { .dev = found->dev };
	const struct bridge_vlan_info *info;

	netlink_parse_nested(entry, table, BRIDGE_VLANDB_ENTRY_MAX);
	info = netlink_payload(table[BRIDGE_VLANDB_ENTRY_INFO], sizeof(*info));
	if (!info)
		return;
	setting.vlans.first = info->vid;
	setting.vlans.last = netlink_number(table[BRIDGE_VLANDB_ENTRY_RANGE], info->vid);
	setting.value = netlink_number(table[BRIDGE_VLANDB_ENTRY_MCAST_ROUTER], 0);
	array_add(found->routers, &setting, sizeof(setting));
}

static void take_vlan_routers(const struct nlmsghdr *message, void *context)
{
	each_vlan_entry(message, BRIDGE_VLANDB_ENTRY, take_vlan_router, context);
}

/* Replaces each interface's own setting with those of its VLANs. */
static int expand_to_vlans(struct kernel *kernel, struct array *routers, struct error *error)
{
	struct router_setting *interfaces = routers->items;
	size_t count = routers->count;
	int result = 0;

	*routers = (struct array){};
	for (size_t i = 0; i < count && !result; i++) {
		struct vlan_routers found = { interfaces[i].dev, routers };
		struct device device;

		begin_vlan_dump(kernel, found.dev.ifindex);
		result = collect(kernel, take_vlan_routers, &found, routers, error);
		if (result && device_read(kernel, found.dev.ifindex, &device) == -ENODEV)
			result = 0;
	}
	free(interfaces);
	return result;
}

int multicast_routers(struct kernel *kernel, int bridge, struct array *routers, struct error *error)
{
	struct router_setting host = {};
	struct multicast multicast;

	*routers = (struct array){};
	if (multicast_read(kernel, bridge, &multicast, error))
		return -1;
	host.dev = multicast.bridge.identity;
	host.value = multicast.host_router;
	array_add(routers, &host, sizeof(host));
	mnl_attr_put_u32(device_request(kernel, 0), IFLA_MASTER, bridge);
	if (collect(kernel, take_port_router, routers, routers, error))
		return -1;
	return multicast.per_vlan ? expand_to_vlans(kernel, routers, error) : 0;
}
