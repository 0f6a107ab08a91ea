// SPDX-License-Identifier: GPL-2.0-or-later
/* mldtool's options. */
#include <stdlib.h>

#include "config/protocol.h"
#include "config/words.h"
#include "tool.h"

#define OPTION_WORD 1 /* what getopt makes of a plain word */

const struct option long_options[] = {
	{ "json", no_argument, NULL, 'j' },
	{ "pretty", no_argument, NULL, 'p' },
	{ "socket", required_argument, NULL, 's' },
	{ "debug", no_argument, NULL, 'd' },
	{ "version", no_argument, NULL, 'V' },
	{ "help", no_argument, NULL, 'h' },
	{ "complete", required_argument, NULL, OPTION_COMPLETE },
	{ 0 },
};

static int add_word(struct invocation *invocation, char *word, struct error *error)
{
	if (invocation->count == COMMAND_MAX_WORDS)
		return fail(error, "the command has more than %d words", COMMAND_MAX_WORDS);
	invocation->words[invocation->count++] = word;
	return 0;
}

static int take_option(struct invocation *invocation, int option, const char *argument,
		       struct error *error)
{
	struct options *options = &invocation->options;

	switch (option) {
	case OPTION_WORD:
		return add_word(invocation, optarg, error);
	case 'p':
		options->pretty = options->json = true;
		return 0;
	case 'j':
		options->json = true;
		return 0;
	case 's':
		options->socket_path = optarg;
		return 0;
	case 'd':
		options->debug = true;
		return 0;
	case 'V':
		options->version = true;
		return 0;
	case 'h':
		options->help = true;
		return 0;
	case OPTION_COMPLETE:
		options->complete = optarg;
		return 0;
	case ':':
		return fail(error, "option '%s' needs a value", SHOWN(argument));
	default:
		return fail(error, "unknown option '%s'; 'mldtool help' lists them",
			    SHOWN(argument));
	}
}

int options_parse(int argc, char *const argv[], struct invocation *invocation, struct error *error)
{
	const char *socket_path = getenv("MLDSNOOP_SOCKET");
	int option, status = 0;

	*invocation = (struct invocation){
		.options.socket_path =
			socket_path && *socket_path ? socket_path : DEFAULT_SOCKET_PATH,
	};
	optind = 0;
	for (int at = 1; (option = getopt_long(argc, argv, "-:jps:dVh", long_options, NULL)) != -1;
	     at = optind)
		status |= take_option(invocation, option, argv[at], error);
	while (optind < argc)
		status |= add_word(invocation, argv[optind++], error);
	return status;
}
