// SPDX-License-Identifier: GPL-2.0-or-later
/* Recording an event. */
#include "control/history.h"

#include <string.h>
#include <time.h>

/* The coarse clocks are good to a timer tick, and cost a few nanoseconds on any machine. */
static uint64_t read_ms(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void copy_name(char to[IF_NAMESIZE], const char *name)
{
	strncpy(to, name, IF_NAMESIZE - 1);
	to[IF_NAMESIZE - 1] = '\0';
}

void history_add(struct history *history, const char *dev, const char *port,
		 const struct mld_event *event)
{
	struct event_record *record = &history->ring[history->end++ % HISTORY_SIZE];

	history->totals[event->type]++;
	record->event = *event;
	record->wall_ms = read_ms(CLOCK_REALTIME_COARSE);
	record->steady_ms = read_ms(CLOCK_MONOTONIC_COARSE);
	copy_name(record->dev, dev);
	copy_name(record->port, port ? port : "");
}

uint64_t record_age_ms(const struct event_record *record)
{
	return read_ms(CLOCK_MONOTONIC_COARSE) - record->steady_ms;
}
