// SPDX-License-Identifier: GPL-2.0-or-later
/* The VLAN of each tunnel, for the ports that map one to the other. */
#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "datapath/internal.h"

/* Those that are in the map. */
struct tunnels {
	size_t count;
	struct link_tunnel tunnel[];
};

static bool are_stored(const struct tunnels *stored, const struct link_tunnel *list, size_t count)
{
	if (!stored || !count)
		return !stored && !count;
	return stored->count == count && !memcmp(stored->tunnel, list, count * sizeof(*list));
}

int tunnels_set(struct datapath_bridge *bridge, uint16_t number, const struct link_tunnel *list,
		size_t count)
{
	struct dp_tunnel_key key = { .ifindex = bridge->ifindex[number] };
	struct tunnels *stored = bridge->tunnels[number];
	int map = bridge->datapath->fd.tunnels;

	if (are_stored(stored, list, count))
		return 0;
	for (size_t i = 0; stored && i < stored->count; i++) {
		key.id = stored->tunnel[i].id;
		bpf_map_delete_elem(map, &key);
	}
	free(stored);
	stored = count ? calloc(1, sizeof(*stored) + count * sizeof(*list)) : NULL;
	bridge->tunnels[number] = stored;
	for (size_t i = 0; i < count; i++) {
		key.id = list[i].id;
		if (!stored || bpf_map_update_elem(map, &key, &list[i].vid, BPF_ANY))
			return -1;
		stored->tunnel[stored->count++] = list[i];
	}
	return 0;
}
