// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that change something, and `config show`, which tells what they came to. */
#include <stdlib.h>

#include "base/log.h"
#include "control/scope.h"

static void forward_warning(void *context, const char *text)
{
	reply(context, REPLY_WARNING, json_text(text));
}

static int apply_command(struct request *request)
{
	const struct command *command = &request->command;
	struct snoop *snoop = request->agent->snoop;
	struct error *error = &request->error;
	struct config *config;

	/* A file may name a bridge that is yet to come; typed, that is more likely a slip. */
	if (command->id == COMMAND_BRIDGE_ATTACH &&
	    snoop_require_bridge(snoop, command->select.dev, error))
		return -1;
	config = config_copy(snoop_config(snoop));
	if (!config)
		return fail(error, "the agent is out of memory");
	if (config_apply(config, command, error)) {
		config_free(config);
		return -1;
	}
	return snoop_configure(snoop, config, error);
}

static int reload(struct request *request)
{
	return request->agent->reload(request->agent->context, &request->error);
}

static enum progress run_with_warnings(struct request *request, int (*run)(struct request *))
{
	int failed;

	log_copy_warnings(forward_warning, request);
	failed = run(request);
	log_copy_warnings(NULL, NULL);
	return failed ? PROGRESS_FAILED : PROGRESS_DONE;
}

enum progress answer_change(struct request *request)
{
	return run_with_warnings(request, apply_command);
}

enum progress answer_reload(struct request *request)
{
	return run_with_warnings(request, reload);
}

static bool flush_learned(struct scope *scope, uint64_t *cursor)
{
	if (!scope->view.mld)
		return false;
	if (!*scope->select->port) {
		snoop_flush(scope->bridge, &scope->filter);
		return false;
	}
	scope->filter.port = ports_next(&scope->ports, *cursor);
	if (scope->filter.port == PORT_COUNT)
		return false;
	snoop_flush(scope->bridge, &scope->filter);
	*cursor = scope->filter.port + 1;
	return true;
}

/* Static entries are configuration, and go only when asked for by the word `permanent`. */
enum progress answer_flush(struct request *request)
{
	const struct selector *select = &request->command.select;

	if (!select->permanent)
		return list_bridges(request, flush_learned);
	if (!select->temp)
		return answer_change(request);
	if (!request->started &&
	    (require_names(request) || answer_change(request) == PROGRESS_FAILED))
		return PROGRESS_FAILED;
	return list_bridges(request, flush_learned);
}

enum progress answer_config(struct request *request)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);
	int failed;

	if (!out)
		return fail(&request->error, "the agent is out of memory");
	config_print(snoop_config(request->agent->snoop), out);
	failed = ferror(out);
	if (fclose(out) || failed || !text)
		request->out_of_memory = true;
	else
		reply_text(request, text, length);
	free(text);
	return PROGRESS_DONE;
}
