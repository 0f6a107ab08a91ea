/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Each TEST() starts with a mirror of a new network namespace. There br0 has the ports p1 and p2,
 * whose peers are h1 and h2.
 */
#ifndef TESTS_LINK_FIXTURE_H
#define TESTS_LINK_FIXTURE_H

#include "../unit/common/heap.h"
#include "../unit/common/unit.h"
#include "link/link.h"

#include <linux/if_bridge.h>

/* The listener claims the MDB entries of groups that end in this byte. */
#define CLAIMED_GROUP_ID 0xcc

/* What the listener was told during the last run(). */
struct heard {
	int changes, removals, firewalls, moves, topologies, overflows;
	int topology_port, topology_flags;
	int entries[LINK_MDB_DELETED + 1]; /* that it was offered */
	int disabled_ports;
	int moved_to, moved_vid, ports_in_doubt;
	int netnsid, new_ifindex;
};

extern struct link *mirror;
extern struct heard heard;

/* Runs a shell command behind the mirror's back. */
void shell(const char *command);

/* Polls until the mirror has caught up. */
void settle(void);

/* Forgets what was heard, runs @command, and settles. */
void run(const char *command);

/* Has the mirror miss all that @command does, and settles. */
void run_unheard(const char *command);

/* Starts a new mirror, which learns everything from dumps. */
void reopen(void);

/* Ticks until @condition holds. */
#define tick_until(condition)                            \
	for (int attempt = 0; !(condition); attempt++) { \
		assert_true(attempt < 1000);             \
		pause_and_tick();                        \
	}
void pause_and_tick(void);

const struct link_dev *dev(const char *name);

/* Sends a frame from @mac out of the interface @name. */
void send_from(const char *name, const uint8_t mac[MAC_LEN]);

/* Sends an MLDv1 General Query from fe80::1 out of @name; with a @vid, tagged. */
void send_query(const char *name, uint16_t vid);

/* Sends those from h1 until the mirror knows of a querier in @vid. */
void become_querier(uint16_t vid);

/* Sends an MLDv1 Report for ff0e::@id. */
void send_report(const char *name, uint16_t id);

bool admits(const char *port, uint16_t vid, const uint8_t mac[MAC_LEN]);
bool would_learn(const char *port, uint16_t vid, const uint8_t mac[MAC_LEN]);

void need_br_netfilter(void);

#endif
