// SPDX-License-Identifier: GPL-2.0-or-later
/* The log, and its rate limit. */
#include "base/log.h"

#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/text.h"

#define LINE_SIZE 1024
#define LIMIT_BURST 5
#define LIMIT_INTERVAL_MS 60000

static pthread_mutex_t listener_lock = PTHREAD_MUTEX_INITIALIZER;
static bool debugging;
static void (*warning_listener)(void *context, const char *text);
static void *warning_context;

void log_set_debug(bool debug)
{
	debugging = debug;
}

bool log_debugging(void)
{
	return debugging;
}

void log_copy_warnings(void (*listener)(void *context, const char *text), void *context)
{
	warning_listener = listener;
	warning_context = context;
}

static bool limit_allows(struct log_limit *limit)
{
	uint64_t now = clock_ms();

	if (limit->next_ms < now)
		limit->next_ms = now;
	if (limit->next_ms > now + (LIMIT_BURST - 1) * LIMIT_INTERVAL_MS) {
		limit->skipped++;
		return false;
	}
	limit->next_ms += LIMIT_INTERVAL_MS;
	return true;
}

static void write_line(enum log_level level, const char *line, unsigned int skipped)
{
	static const char *const prefixes[] = { "Error: ", "Warning: ", "", "Debug: " };
	char text[PRINTABLE_SIZE(LINE_SIZE)];

	text_printable(text, sizeof(text), line);
	if (skipped)
		fprintf(stderr, "%s%s (and %u more like it)\n", prefixes[level], text, skipped);
	else
		fprintf(stderr, "%s%s\n", prefixes[level], text);
	if (level != LOG_LEVEL_WARNING || !warning_listener)
		return;
	pthread_mutex_lock(&listener_lock);
	warning_listener(warning_context, text);
	pthread_mutex_unlock(&listener_lock);
}

void log_message(struct log_limit *limit, enum log_level level, const char *format, ...)
{
	int saved_errno = errno;
	char line[LINE_SIZE];
	va_list args;

	if ((level == LOG_LEVEL_DEBUG && !debugging) || (limit && !limit_allows(limit)))
		return;
	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	write_line(level, line, limit ? limit->skipped : 0);
	if (limit)
		limit->skipped = 0;
	errno = saved_errno;
}
