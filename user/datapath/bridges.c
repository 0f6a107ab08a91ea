// SPDX-License-Identifier: GPL-2.0-or-later
/* A bridge in the maps. */
#include <stdlib.h>

#include "datapath/internal.h"

struct datapath_bridge *datapath_bridge_new(struct datapath *datapath, int ifindex)
{
	struct datapath_bridge *bridge = calloc(1, sizeof(*bridge));

	if (!bridge)
		return NULL;
	bridge->slot = slots_take(&datapath->bridges);
	if (!bridge->slot) {
		free(bridge);
		return NULL;
	}
	bridge->datapath = datapath;
	bridge->shared = slots_at(&datapath->bridges, bridge->slot);
	*bridge->shared = (struct dp_bridge){ .ifindex = ifindex };
	return bridge;
}

void datapath_bridge_free(struct datapath_bridge *bridge)
{
	slots_release(&bridge->datapath->bridges, bridge->slot);
	free(bridge);
}

void datapath_bridge_set(struct datapath_bridge *bridge, uint16_t flags, uint16_t vlan_protocol)
{
	publish(bridge->shared->vlan_protocol, htons(vlan_protocol));
	publish(bridge->shared->flags, flags);
}

const struct forwarding_bridge *datapath_bridge_forwarding(const struct datapath_bridge *bridge)
{
	return &bridge->forwarding;
}

void datapath_bridge_commit(struct datapath_bridge *bridge)
{
	struct datapath_vlan *vlan;

	LIST_FOREACH(vlan, &bridge->vlans, entry)
		if (bridge->changed || vlan->changed)
			vlan_commit(vlan);
	bridge->changed = false;
}
