/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A failure, put into words for whoever asked: one line that names the cause and the cure. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

struct error {
	char text[512];
};

void error_format(struct error *error, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Puts words in front of a message that is already there. */
void error_prefix(struct error *error, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Sets the message and yields -1. A macro, so that static analysis sees the value. */
#define fail(error, ...) (error_format(error, __VA_ARGS__), -1)

#endif
