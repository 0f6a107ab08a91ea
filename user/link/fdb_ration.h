/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Each port's ration of FDB notifications, which the kernel enforces on a feed. */
#ifndef LINK_FDB_RATION_H
#define LINK_FDB_RATION_H

#include "link/feed.h"

struct fdb_ration;

/* Returns NULL with errno set. */
struct fdb_ration *fdb_ration_open(struct mnl_socket *feed);
void fdb_ration_close(struct fdb_ration *ration);

/* Gives every port a new ration, and names those that had used theirs up. */
void fdb_ration_renew(struct fdb_ration *ration, void (*exceeded)(void *context, int ifindex),
		      void *context);

#endif
