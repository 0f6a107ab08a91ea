/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The agent's log: one line per message, on stderr, with users' text made printable. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include <stdbool.h>
#include <stdint.h>

enum log_level {
	LOG_LEVEL_ERROR,
	LOG_LEVEL_WARNING,
	LOG_LEVEL_INFO,
	LOG_LEVEL_DEBUG,
};

/* Lets a few messages through and then one now and then, so that a storm cannot fill the log. */
struct log_limit {
	uint64_t next_ms;
	unsigned int skipped;
};

void log_set_debug(bool debug);
bool log_debugging(void);

/* While set, warnings also go to @listener: a command's warnings reach the one who typed it. */
void log_copy_warnings(void (*listener)(void *context, const char *text), void *context);

/* @limit may be NULL. */
void log_message(struct log_limit *limit, enum log_level level, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

#define log_error(...) log_message(NULL, LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_message(NULL, LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_message(NULL, LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_message(NULL, LOG_LEVEL_DEBUG, __VA_ARGS__)

/* For whatever traffic or a lasting fault can repeat. Each call site has its own limit. */
#define log_limited(level, ...)                               \
	do {                                                  \
		static struct log_limit site_limit;           \
		log_message(&site_limit, level, __VA_ARGS__); \
	} while (0)

#endif
