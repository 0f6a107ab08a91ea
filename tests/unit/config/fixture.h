/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the tests of user/config share: configurations made from text, and read back as text. */
#ifndef TESTS_CONFIG_FIXTURE_H
#define TESTS_CONFIG_FIXTURE_H

#include <stdlib.h>
#include <string.h>

#include "../common/unit.h"
#include "config/command.h"
#include "config/config.h"

#define ATTACH "bridge attach dev br0\n"

/* A row of a table of cases. */
struct example {
	const char *given;
	const char *expected;
};

void assert_contains(const char *text, const char *part);

/* These fail the test unless the text is accepted. A command lasts until the next call. */
const struct command *parse(const char *line);
struct config *load(const char *text);

/* The caller frees the result. */
char *print(const struct config *config);

/* @text must print as @expected; so must a copy, and so must what was printed. */
void assert_prints(const char *text, const char *expected);

/* The error must contain @expected. */
void assert_refused(const char *text, const char *expected);
void assert_bytes_refused(const char *bytes, size_t length, const char *expected);

#endif
