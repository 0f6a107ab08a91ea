// SPDX-License-Identifier: GPL-2.0-or-later
/* mldtool: looks into mldsnoopd and changes its settings, in the manner of bpftool. */
#include <bpf/libbpf.h>
#include <errno.h>
#include <locale.h>
#include <string.h>

#include "config/rows.h"
#include "tool.h"
#include "writer.h"

#define EXIT_ERROR 255

static int print_version(const struct options *options)
{
	const char *libbpf = libbpf_version_string();

	if (options->json)
		writer_put(NULL,
			   json_pack("{ss ss s{sb}}", "version", MLDSNOOP_VERSION, "libbpf_version",
				     libbpf + strspn(libbpf, "v"), "features", "replay", true));
	else
		printf("mldtool v%s\nusing libbpf %s\nfeatures: replay\n", MLDSNOOP_VERSION,
		       libbpf);
	return 0;
}

static int run_help(const struct options *options, const struct command *command)
{
	print_help(command);
	if (options->json)
		writer_put(NULL, json_null());
	return 0;
}

static int run_command(const struct invocation *invocation, const struct command *command,
		       struct error *error)
{
	const struct options *options = &invocation->options;

	switch (command->id) {
	case COMMAND_HELP:
		return run_help(options, command);
	case COMMAND_VERSION:
		return print_version(options);
	case COMMAND_BATCH:
		return run_batch(options, command->text + command->file, error);
	case COMMAND_REPLAY:
		return run_replay(options, command->text + command->file, error);
	default:
		return run_remote(invocation, command, error);
	}
}

int run_batched(const struct invocation *invocation, struct error *error)
{
	struct command command;

	if (command_parse(invocation->count, invocation->words, &command, error))
		return -1;
	if (command.id == COMMAND_BATCH || command.id == COMMAND_MONITOR)
		return fail(error, "'%s' cannot be run in a batch", command.object);
	return run_command(invocation, &command, error);
}

static int report(const struct options *options, const struct error *error)
{
	fflush(stdout);
	if (options->json)
		writer_fail(error->text);
	else
		fprintf(stderr, "Error: %s\n", error->text);
	return EXIT_ERROR;
}

static int run(const struct invocation *invocation)
{
	const struct options *options = &invocation->options;
	struct command command;
	struct error error;
	int failed = command_parse(invocation->count, invocation->words, &command, &error);

	if (options->version)
		return print_version(options);
	if (options->help || !invocation->count)
		return run_help(options, &command);
	if (!failed && run_command(invocation, &command, &error) == 0)
		return 0;
	report(options, &error);
	if (failed && !options->json)
		print_usage(&command);
	return EXIT_ERROR;
}

int main(int argc, char *argv[])
{
	struct invocation invocation;
	struct error error;
	int status = options_parse(argc, argv, &invocation, &error);

	/* All output is UTF-8, and tables need the width of its characters. */
	setlocale(LC_CTYPE, "C.UTF-8");
	writer_set_pretty(invocation.options.pretty);
	if (status)
		status = report(&invocation.options, &error);
	else if (invocation.options.complete)
		status = run_completion(&invocation.options);
	else
		status = run(&invocation);

	if (fflush(stdout) || ferror(stdout) || writer_failed()) {
		fprintf(stderr, "Error: cannot write the output: %s\n", strerror(errno));
		return EXIT_ERROR;
	}
	return status;
}
