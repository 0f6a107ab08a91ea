/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Honest hosts on the simulated switch. Each reports its changes once and answers the Queries
 * that reach its port, as late as it may; the first few speak only MLDv1.
 */
#ifndef TESTS_HOSTS_H
#define TESTS_HOSTS_H

#include "model.h"
#include "sim.h"

#define HOSTS 8
#define HOST_GROUPS 3
#define HOST_PORTS 4

extern const char *const host_groups[HOST_GROUPS];

/* Plugs them in, listening to nothing. */
void hosts_start(void);

void host_listen(int host, int group, bool exclude, source_set sources);
void host_listen_at_random(void);
void host_crash(int host);
uint16_t host_port(int host);
void host_move(int host, uint16_t port);

/* While it is set, what hosts say does not reach the core. */
extern bool hosts_unheard;

/* Lets time pass, and fails as soon as a host misses traffic that it wants. */
void hosts_elapse(mld_time duration);

/* The ports with a host that wants it. */
port_mask hosts_wanting(int group, int source);

#endif
