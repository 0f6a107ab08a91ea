/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The switch that `mldtool replay` imagines: each sender has a port of its own, named by its MAC
 * address, and every Query reaches every port. Times are Unix milliseconds.
 */
#ifndef MLDTOOL_LAN_H
#define MLDTOOL_LAN_H

#include <jansson.h>

#include "frame.h"
#include "mld/message.h"

#define LAN_MAX_SENDERS 65536

struct lan;

/* Takes @row, one of config/rows.h, which is NULL if making it failed. */
typedef void row_taker(void *context, json_t *row);

/* NULL for want of memory. */
struct lan *lan_new(row_taker *take_event, void *context);
void lan_free(struct lan *lan);

/* Runs the timers up to @time, and returns the time now: the clock never goes back. */
uint64_t lan_advance(struct lan *lan, uint64_t time);

/* Returns 0, -ENOMEM, or -EUSERS if the sender is one too many. */
int lan_receive(struct lan *lan, const struct frame *frame, const struct mld_message *message);

typedef void lan_lister(const struct lan *lan, row_taker *take, void *context);
lan_lister lan_list_queriers;
lan_lister lan_list_routers;
lan_lister lan_list_groups;

#endif
