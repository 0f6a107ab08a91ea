/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A host of MLDv1, IGMPv1 or IGMPv2 keeps quiet about a group once it hears another report it
 * (RFC 2710 section 4, RFC 2236 section 3). The kernel sends such Reports to routers only, except
 * while it floods, which is just when it must learn every port's listeners. A shield is a TC
 * program that keeps them from one port, or from the host, for that while.
 */
#ifndef HOST_SHIELD_H
#define HOST_SHIELD_H

#include "host/state.h"

SLIST_HEAD(shields, shield);

/* Returns the program's descriptor, which may be closed once the shields are added; or -1. */
int shield_load(struct error *error);

int shield_add(struct host *host, struct shields *shields, int program_fd, int bridge,
	       const struct identity *dev, struct error *error);
void shields_remove(struct host *host, struct shields *shields);

#endif
