/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The General Queries of a hand-back. They are MLDv2 and IGMPv3, which older hosts answer too and
 * which turn no host to an older version. Like any Query they can be lost, so nothing here fails.
 */
#ifndef HOST_QUERY_H
#define HOST_QUERY_H

#include "host/multicast.h"

#define QUERY_RESPONSE_MS 1000

/*
 * Asks the hosts behind @port, in those of @vlans it carries. The bridge does not see it. Here and
 * below, @fd is from frame_socket().
 */
void query_port(int fd, const struct link_dev *bridge, const struct link_dev *port,
		enum family family, const struct vlan_bitmap *vlans);

/*
 * Sends the bridge a Query that beats any querier it knows in one of @vlans, and that no other
 * switch or router takes for one. False if the host is in none of them, and so cannot.
 */
bool query_bridge(int fd, const struct link_dev *bridge, enum family family,
		  struct vlan_range vlans);

/* Asks this machine, on the bridge device and on those stacked on it. */
void query_host(struct kernel *kernel, int bridge, enum family family);

#endif
