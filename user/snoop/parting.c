// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The ports of a bridge that has been detached, whose hooks are still to be taken off. The programs
 * ignore them already, and the kernel may take long over each, so they go a few to a turn.
 */
#include <stdlib.h>

#include "base/clock.h"
#include "snoop/internal.h"

void parting_add(struct snoop *snoop, struct snoop_port *port)
{
	port->bridge = NULL;
	port->dev = NULL;
	TAILQ_INSERT_TAIL(&snoop->parting, port, in_parting);
	snoop->changed = true;
}

struct snoop_port *parting_find(const struct snoop *snoop, int ifindex)
{
	struct snoop_port *port;

	TAILQ_FOREACH(port, &snoop->parting, in_parting)
		if (port->ifindex == ifindex)
			break;
	return port;
}

static void unhook(void *port)
{
	hooks_detach(port);
	free(port);
}

void parting_finish(struct snoop *snoop, struct snoop_port *port)
{
	TAILQ_REMOVE(&snoop->parting, port, in_parting);
	unhook(port);
}

bool parting_proceed(struct snoop *snoop, uint64_t deadline)
{
	struct snoop_port *port;

	while ((port = TAILQ_FIRST(&snoop->parting))) {
		TAILQ_REMOVE(&snoop->parting, port, in_parting);
		wait_for(snoop, unhook, port);
		if (clock_ms() > deadline)
			break;
	}
	return TAILQ_EMPTY(&snoop->parting);
}
