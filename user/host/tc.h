/* SPDX-License-Identifier: GPL-2.0-or-later */
/* TC programs on one interface, as tcx links or as classic filters. */
#ifndef HOST_TC_H
#define HOST_TC_H

#include "host/state.h"

enum direction {
	INGRESS,
	EGRESS,
	DIRECTIONS,
};

struct tc_hooks {
	/* The caller fills these in. The address must not change while attached. */
	struct identity dev;
	int program_fd[DIRECTIONS];
	enum direction departure; /* the way by which frames leave the bridge */

	bool arrival_only;
	int link_fd[DIRECTIONS];
	uint32_t program_id[DIRECTIONS];
};

/* Chooses between tcx and classic filters. */
int tc_open(struct host *host, struct error *error);

int tc_attach(struct host *host, struct tc_hooks *tc, struct error *error);
void tc_detach(struct host *host, struct tc_hooks *tc);

/* Leaves xdp_intact false. */
void tc_check(struct host *host, const struct tc_hooks *tc, struct host_hook_status *status);

#endif
