/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading the settings of the kernel's own snooping. */
#ifndef HOST_MULTICAST_H
#define HOST_MULTICAST_H

#include "base/array.h"
#include "host/change.h"

enum family {
	FAMILY_IPV4,
	FAMILY_IPV6,
	FAMILIES,
};

/* What has a querier of its own: the bridge, or with mcast_vlan_snooping each VLAN. */
struct querier_scope {
	struct vlan_range vlans;
	bool own_querier;
	uint64_t querier_interval;
	/* Another querier. The kernel tells only while it is snooping. */
	bool remembers[FAMILIES];
	int querier_port[FAMILIES];
};

/* A value of mcast_router, on a port or on the bridge device. */
struct router_setting {
	struct identity dev;
	struct vlan_range vlans;
	uint8_t value;
};

struct multicast {
	struct device bridge;
	bool snooping;
	bool per_vlan;
	uint8_t host_router;
	struct querier_scope whole;
};

int multicast_read(struct kernel *kernel, int bridge, struct multicast *multicast,
		   struct error *error);

/* Gives an array of struct querier_scope. */
int multicast_scopes(struct kernel *kernel, int bridge, struct array *scopes, struct error *error);

/* Gives an array of the struct router_setting that are in force. */
int multicast_routers(struct kernel *kernel, int bridge, struct array *routers,
		      struct error *error);

#endif
