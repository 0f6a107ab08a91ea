/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The names of what is counted, which are both JSON keys and metric labels. */
#ifndef CONFIG_COUNTER_NAMES_H
#define CONFIG_COUNTER_NAMES_H

#include "counters.h"
#include "mld/event.h"

static const char *const lane_names[] = { LANES(AS_NAME) };
static const char *const message_names[] = { MESSAGE_TYPES(AS_NAME) };
static const char *const drop_names[] = { DROP_REASONS(AS_NAME) };
static const char *const prune_names[] = { PRUNE_REASONS(AS_NAME) };
static const char *const refusal_names[] = { MLD_REFUSALS(AS_NAME) };
static const char *const event_names[] = { MLD_EVENTS(AS_NAME) };
static const char *const port_counter_names[] = { PORT_COUNTERS(AS_NAME) };

#endif
