// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeping a sender in the bridge's forwarding database while its frames bypass the bridge. */
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>
#include <sys/param.h>

#include "base/clock.h"
#include "host/host.h"

/* How far two readings of the kernel's ticks may differ, and the unit of an entry's age. */
#define TICK_MS 10

/* No write can leave an entry alone if it has just moved, so we write seldom. */
#define REFRESHES_PER_AGEING 16
#define LONGEST_PAUSE_MS 10000

#define REMEMBERED_WRITES 256

/* An entry that we wrote is younger than the frame that it stands for. */
static struct own_write {
	uint64_t key;
	int port_ifindex;
	uint32_t ended_ms;
} own_writes[REMEMBERED_WRITES];

static uint64_t key_of(const struct fdb_question *sender)
{
	uint64_t key = sender->vid;

	for (int i = 0; i < MAC_LEN; i++)
		key = key << 8 | sender->mac[i];
	return key;
}

static struct own_write *own_write_of(const struct fdb_question *sender)
{
	return &own_writes[(key_of(sender) + sender->vid) % REMEMBERED_WRITES];
}

/* Whether the frame is later than the one that put the entry at @place. */
static bool is_news(const struct fdb_question *sender, uint32_t frame_ms,
		    const struct fdb_place *place)
{
	const struct own_write *own = own_write_of(sender);
	uint32_t now = clock_coarse_ms();

	if (own->key == key_of(sender) && own->port_ifindex == place->port_ifindex &&
	    place->age_ms + 2 * TICK_MS >= now - own->ended_ms)
		return true;
	return place->age_ms > now - frame_ms + TICK_MS;
}

/*
 * Without a VLAN the kernel also makes an entry for each VLAN configured on the port. A bridge that
 * does not filter never looks at those, and they age out.
 */
static int write_entry(struct netlink *netlink, const struct fdb_question *sender, bool exists)
{
	struct ndmsg header = {
		.ndm_family = AF_BRIDGE,
		.ndm_ifindex = sender->port_ifindex,
		.ndm_state = NUD_REACHABLE,
		.ndm_flags = NTF_MASTER | (exists ? NTF_USE : 0),
	};
	struct nlmsghdr *request =
		netlink_begin(netlink, RTM_NEWNEIGH, exists ? 0 : NLM_F_CREATE | NLM_F_EXCL,
			      &header, sizeof(header));

	mnl_attr_put(request, NDA_LLADDR, MAC_LEN, sender->mac);
	if (sender->vid)
		mnl_attr_put_u16(request, NDA_VLAN, sender->vid);
	return netlink_send(netlink, NULL, NULL);
}

static bool needs_write(const struct fdb_question *sender, uint32_t frame_ms,
			const struct fdb_place *place)
{
	if (place->port_ifindex == sender->port_ifindex)
		return place->age_ms >=
		       MIN(sender->ageing_ms / REFRESHES_PER_AGEING, LONGEST_PAUSE_MS);
	return !place->port_ifindex || is_news(sender, frame_ms, place);
}

void host_refresh_fdb(struct netlink *netlink, const struct fdb_question *sender, uint32_t frame_ms)
{
	struct fdb_place place;

	if (fdb_would_learn(netlink, sender, &place) && needs_write(sender, frame_ms, &place) &&
	    !write_entry(netlink, sender, place.port_ifindex))
		*own_write_of(sender) = (struct own_write){ key_of(sender), sender->port_ifindex,
							    clock_coarse_ms() };
}
