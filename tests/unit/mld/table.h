/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Stands in for the datapath: a forwarding table that knows only what the core has published,
 * and fails the test when the core breaks a promise of struct mld_outputs.
 */
#ifndef TESTS_TABLE_H
#define TESTS_TABLE_H

#include "mld/view.h"

/* The VLANs that tests use: 0, 10 and 20. */
#define TABLE_VLANS 3
#define VID_STEP 10

/* A set of the first few ports, a bit for each. */
typedef unsigned int port_mask;
#define EVERY_PORT (~0U)

void table_reset(uint32_t max_routes);
void table_set_vlan(void *context, uint16_t vid, const struct mld_vlan_ports *ports);
void table_set_route(void *context, const struct mld_route *route);
void table_remove_route(void *context, const struct mld_route *route);

/* No port that has some traffic now, and had it at the last call, may have lost it in between. */
void table_check_order(void);

/* The port gives up an entry, and must keep all the traffic that it has routes for. */
void table_note_eviction(uint16_t vid, uint16_t port);

/* Call it before mld_publish(): any write since the last check was the core making room. */
void table_note_publishing(void);
void table_check_equals_core(const struct mld_bridge *bridge);

uint32_t table_size(void);
unsigned long table_writes(void);
const struct mld_vlan_ports *table_vlan(uint16_t vid);

/* By the routes alone, and by the whole forwarding decision with link_scope strict. */
port_mask table_listeners(uint16_t vid, struct in6_addr group, struct in6_addr source);
port_mask table_receivers(uint16_t vid, struct in6_addr group, struct in6_addr source);

#endif
