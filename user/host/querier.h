/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Telling the kernel's snooping that there is a querier, without which it ignores its table. The
 * Query that does so reaches no port, and comes from an address that any real querier beats.
 */
#ifndef HOST_QUERIER_H
#define HOST_QUERIER_H

#include "host/change.h"
#include "host/host.h"

struct kernel_query {
	int socket;
	uint16_t tag_protocol; /* or 0 */
	uint16_t vid;
	struct change interval; /* mcast_querier_interval, which is shortened for a moment */
	struct change *recorded;
	bool sent;
	bool interval_restored;
};

/* The VLAN by which the host can reach the snooper of @vid, or -1. */
int querier_way_in(const struct link_dev *bridge, uint16_t vid);

/* Whether the querier that @snooper shows is the one that we told it of. */
bool querier_is_announced(const struct link_snooper *snooper);

/* Records what will change, for the snooper of @vid. */
int host_begin_query(struct host *host, const struct link_dev *bridge, uint16_t vid,
		     struct kernel_query *query, struct error *error);

/* Any thread. The kernel then knows of a querier for mcast_querier_interval, or no longer. */
void querier_announce(struct netlink *netlink, struct kernel_query *query);
void querier_withdraw(struct netlink *netlink, struct kernel_query *query);

void host_end_query(struct host *host, struct kernel_query *query);

#endif
