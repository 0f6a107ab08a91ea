// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeping a sender in the bridge's forwarding database while its frames bypass the bridge. */
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "host/host.h"

/*
 * Without a VLAN the kernel also makes an entry for each VLAN configured on the port. A bridge that
 * does not filter never looks at those, and they age out.
 */
int host_refresh_fdb(struct netlink *netlink, const struct fdb_question *sender)
{
	struct ndmsg header = {
		.ndm_family = AF_BRIDGE,
		.ndm_ifindex = sender->port_ifindex,
		.ndm_state = NUD_REACHABLE,
		.ndm_flags = NTF_USE | NTF_MASTER,
	};
	struct nlmsghdr *request = netlink_begin(netlink, RTM_NEWNEIGH, 0, &header, sizeof(header));

	mnl_attr_put(request, NDA_LLADDR, MAC_LEN, sender->mac);
	if (sender->vid)
		mnl_attr_put_u16(request, NDA_VLAN, sender->vid);
	return netlink_send(netlink, NULL, NULL) ? -1 : 0;
}
