// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The bridges' forwarding databases.
 *
 * Any host can fill an FDB with made-up addresses, so it is not mirrored, and it has a feed of
 * its own whose loss leaves the mirror in sync. Questions about one address go to the kernel.
 * A notification does not say whether an address is new or has moved, so a cache of fixed size
 * remembers where each was last seen, also after its entry has aged out. For an address that is
 * not in the cache, the time since the entry was last used tells, unless that was this instant.
 */
#include "link/fdb.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_bridge.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "link/mirror.h"

#define CACHE_BITS 14
#define CACHE_WAYS 8
#define PORT_UNKNOWN (-1)

/* The kernel takes quadratic time over a dump, and each VLAN of each port has an entry. */
#define MAX_VLANS_TO_DUMP 16384

/* NTF_EXT_LOCKED, of Linux 6.2: learned on a locked port, and not yet let in. */
#define FDB_AWAITS_ADMISSION (1 << 1)

struct sighting {
	uint64_t address; /* VLAN and MAC */
	int bridge_ifindex;
	int port_ifindex; /* 0 in an empty slot */
};

struct fdb {
	uint64_t multiplier;
	bool lost;
	struct sighting cache[1 << CACHE_BITS][CACHE_WAYS]; /* the latest first */
};

struct fdb_entry {
	struct sighting sighting;
	uint16_t vid;
	bool local;
	bool admitted;
	bool old; /* it was not made just now */
	uint32_t idle_ticks;
};

static bool parse_entry(const struct nlmsghdr *message, struct fdb_entry *entry)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[NDA_MAX + 1];
	const struct nda_cacheinfo *times;
	const uint8_t *mac;

	netlink_parse(message, sizeof(*header), attributes, NDA_MAX);
	times = netlink_payload(attributes[NDA_CACHEINFO], sizeof(*times));
	mac = netlink_payload(attributes[NDA_LLADDR], MAC_LEN);
	if (!mac || !attributes[NDA_MASTER])
		return false;
	entry->vid = netlink_number(attributes[NDA_VLAN], 0);
	entry->old = times && times->ndm_used > 1;
	entry->idle_ticks = times ? times->ndm_updated : 0;
	entry->local = header->ndm_state & NUD_PERMANENT;
	entry->admitted = !entry->local &&
			  !(netlink_number(attributes[NDA_FLAGS_EXT], 0) & FDB_AWAITS_ADMISSION);
	entry->sighting.bridge_ifindex = netlink_number(attributes[NDA_MASTER], 0);
	entry->sighting.port_ifindex = header->ndm_ifindex;
	entry->sighting.address = entry->vid;
	for (int i = 0; i < MAC_LEN; i++)
		entry->sighting.address = entry->sighting.address << 8 | mac[i];
	return true;
}

/* Returns the port where the address was seen before, or 0. */
static int remember(struct fdb *fdb, const struct sighting *sighting)
{
	uint64_t hash = (sighting->address + sighting->bridge_ifindex) * fdb->multiplier;
	struct sighting *set = fdb->cache[hash >> (64 - CACHE_BITS)];
	int way = 0, previous = 0;

	for (; way < CACHE_WAYS && !previous; way++)
		if (set[way].address == sighting->address &&
		    set[way].bridge_ifindex == sighting->bridge_ifindex)
			previous = set[way].port_ifindex;
	memmove(set + 1, set, (way - 1) * sizeof(*set));
	set[0] = *sighting;
	return previous;
}

static void read_entry(const struct nlmsghdr *message, void *context)
{
	struct link *link = context;
	const struct device *port;
	struct fdb_entry entry;
	int previous;
	bool moved;

	if (!parse_entry(message, &entry) || !entry.admitted)
		return;
	previous = remember(link->fdb, &entry.sighting);
	port = device_find(link, entry.sighting.port_ifindex);
	moved = previous ? previous != entry.sighting.port_ifindex : entry.old;
	if (port && port->bridge && (moved || port->dev.port.locked))
		TELL(link, host_moved, &port->dev, entry.vid);
}

/*
 * The group also carries ARP and Neighbor Discovery, each deletion of a flush, and a local entry
 * for each VLAN of a new trunk.
 */
static int accept_only_new_entries(struct mnl_socket *feed)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWNEIGH), 0, 5),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS,
			 NLMSG_HDRLEN + offsetof(struct ndmsg, ndm_family)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_BRIDGE, 0, 3),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS,
			 NLMSG_HDRLEN + offsetof(struct ndmsg, ndm_state)),
		BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, htons(NUD_PERMANENT), 1, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};

	return feed_filter(feed, code, ARRAY_SIZE(code));
}

int fdb_open(struct link *link)
{
	static const uint32_t group = RTNLGRP_NEIGH;

	link->fdb = calloc(1, sizeof(*link->fdb));
	if (!link->fdb)
		return -ENOMEM;
	arc4random_buf(&link->fdb->multiplier, sizeof(link->fdb->multiplier));
	link->fdb->multiplier |= 1;
	link->feeds[FEED_FDB] = feed_open(NETLINK_ROUTE, &group, 1);
	if (!link->feeds[FEED_FDB] || accept_only_new_entries(link->feeds[FEED_FDB]))
		return -errno;
	feed_discard(link->feeds[FEED_FDB]);
	return 0;
}

void fdb_close(struct link *link)
{
	free(link->fdb);
}

static size_t count_vlans(const struct link *link)
{
	const struct device *device;
	size_t count = 0;

	TAILQ_FOREACH(device, &link->devices, in_link)
		count += vlans_count(&device->dev.port.member);
	return count;
}

int fdb_read(struct link *link)
{
	struct ndmsg header = { .ndm_family = AF_BRIDGE };

	if (count_vlans(link) > MAX_VLANS_TO_DUMP)
		return 0;
	netlink_begin(link->route, RTM_GETNEIGH, NLM_F_DUMP, &header, sizeof(header));
	return netlink_send(link->route, read_entry, link);
}

void fdb_poll(struct link *link)
{
	if (feed_read(link->feeds[FEED_FDB], read_entry, link) != FEED_LOST)
		return;
	feed_discard(link->feeds[FEED_FDB]);
	link->fdb->lost = true;
}

/* After a loss any host may have moved anywhere, which is what a topology change means. */
void fdb_tick(struct link *link)
{
	struct fdb *fdb = link->fdb;
	struct device *bridge;

	if (!fdb->lost)
		return;
	fdb->lost = false;
	for (size_t set = 0; set < ARRAY_SIZE(fdb->cache); set++)
		for (int way = 0; way < CACHE_WAYS && fdb->cache[set][way].port_ifindex; way++)
			fdb->cache[set][way].port_ifindex = PORT_UNKNOWN;
	TAILQ_FOREACH(bridge, &link->bridges, in_bridges)
		TELL(link, topology_changed, &bridge->dev, NULL);
}

static void read_answer(const struct nlmsghdr *message, void *entry)
{
	parse_entry(message, entry);
}

struct fdb_question fdb_question(const struct link_dev *port, uint16_t vid,
				 const uint8_t mac[MAC_LEN])
{
	const struct device *bridge = ((const struct device *)port)->bridge;
	uint8_t state = port->port.state;
	struct fdb_question question = {
		.bridge_ifindex = port->bridge_ifindex,
		.port_ifindex = port->ifindex,
		.vid = vid,
		.locked = port->port.locked,
		.learning = bridge && port->port.learning &&
			    (state == BR_STATE_FORWARDING || state == BR_STATE_LEARNING),
		.limited = bridge && bridge->dev.bridge.fdb_limited,
	};

	memcpy(question.mac, mac, MAC_LEN);
	return question;
}

static int look_up(struct netlink *netlink, const struct fdb_question *question,
		   struct fdb_entry *entry)
{
	struct ndmsg header = { .ndm_family = AF_BRIDGE };
	struct nlmsghdr *request = netlink_begin(netlink, RTM_GETNEIGH, 0, &header, sizeof(header));

	mnl_attr_put_u32(request, NDA_MASTER, question->bridge_ifindex);
	mnl_attr_put(request, NDA_LLADDR, MAC_LEN, question->mac);
	if (question->vid)
		mnl_attr_put_u16(request, NDA_VLAN, question->vid);
	*entry = (struct fdb_entry){ 0 };
	return netlink_send(netlink, read_answer, entry);
}

uint64_t fdb_silence(struct netlink *netlink, const struct fdb_question *question)
{
	struct fdb_entry entry;
	int result;

	if (!question->learning)
		return 0;
	result = look_up(netlink, question, &entry);
	if (result)
		return result == -ENOENT && !question->limited ? UINT64_MAX : 0;
	if (entry.sighting.port_ifindex != question->port_ifindex)
		return UINT64_MAX;
	return entry.idle_ticks * 1000ULL / sysconf(_SC_CLK_TCK);
}

static bool unlocks(const struct fdb_entry *entry, const struct fdb_question *question)
{
	return entry->admitted && entry->sighting.port_ifindex == question->port_ifindex;
}

bool fdb_admits(struct netlink *netlink, const struct fdb_question *question)
{
	struct fdb_entry entry;
	int result;

	if (!question->locked)
		return true;
	result = look_up(netlink, question, &entry);

	/* If the kernel cannot say, one listener too many does less harm than one too few. */
	return result ? result != -ENOENT : unlocks(&entry, question);
}

bool fdb_would_learn(struct netlink *netlink, const struct fdb_question *question)
{
	struct fdb_entry entry;
	int result;

	if (!question->learning)
		return false;
	result = look_up(netlink, question, &entry);
	if (result)
		return result == -ENOENT && !question->locked && !question->limited;
	return question->locked ? unlocks(&entry, question) : !entry.local;
}
