/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The agent as a process: what it needs of the system, and what it tells systemd. */
#ifndef PROCESS_H
#define PROCESS_H

#include <event2/event.h>

#include "base/error.h"

/* Checks the kernel and our privileges, and gives up the capabilities that we never use. */
int process_prepare(struct error *error);

/* Sends @state to the service manager, if there is one. */
void process_notify(const char *state);

/* Feeds the service manager's watchdog from the event loop. NULL if it has none. */
struct event *process_start_watchdog(struct event_base *loop);

#endif
