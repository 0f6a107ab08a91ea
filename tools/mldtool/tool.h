/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the parts of mldtool offer each other. All that take an error return 0 or -1. */
#ifndef MLDTOOL_TOOL_H
#define MLDTOOL_TOOL_H

#include <getopt.h>

#include "config/command.h"

struct options {
	const char *socket_path;
	bool json;
	bool pretty;
	bool debug;
	bool help;
	bool version;
	const char *complete; /* the start of a command line, or NULL */
	bool in_batch;
};

struct invocation {
	struct options options;
	int count;
	char *words[COMMAND_MAX_WORDS];
};

#define OPTION_COMPLETE 256 /* has no letter */

/* Ends with a nameless one. */
extern const struct option long_options[];

/* Tells options from words, wherever they stand. Reads on after a mistake, to learn of a -j. */
int options_parse(int argc, char *const argv[], struct invocation *invocation, struct error *error);

/* Parses and runs one command of a batch. A failure is the caller's to report. */
int run_batched(const struct invocation *invocation, struct error *error);

/* Sends a command to the agent and prints the answer. */
int run_remote(const struct invocation *invocation, const struct command *command,
	       struct error *error);
int run_batch(const struct options *options, const char *path, struct error *error);
int run_replay(const struct options *options, const char *path, struct error *error);

/* Prints the words that could complete options->complete, and returns the exit status. */
int run_completion(const struct options *options);

/* Describes @command's topic: in full, or just the syntax. */
void print_help(const struct command *command);
void print_usage(const struct command *command);

#endif
