/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Splitting text into commands and words, for the configuration file, `mldtool batch` and the
 * control socket alike. Quotes, backslashes and comments work as in the shell, except that \xNN
 * is left for config/name.h.
 */
#ifndef CONFIG_SCRIPT_H
#define CONFIG_SCRIPT_H

#include <stdio.h>

#include "config/command.h"

#define SCRIPT_MAX_SIZE (128 << 20)

/* Set the first two and zero the rest. */
struct script {
	FILE *in;
	const char *name;
	unsigned int lines_read;
	unsigned int line; /* on which the last command began */
	size_t size;
	bool after_cr;
};

struct words {
	int count;
	char *word[COMMAND_MAX_WORDS];
	char text[COMMAND_MAX_LINE];
};

/* Reads the next command. Returns 1, 0 at the end, or -1. */
int script_next(struct script *script, struct words *words, struct error *error);

/* Splits text that holds one command at most. Returns 0 or -1. */
int script_split(const char *line, struct words *words, struct error *error);

/* Puts the file and the line of the last command in front of @error, and returns -1. */
int script_blame(const struct script *script, struct error *error);

#endif
