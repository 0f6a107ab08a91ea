// SPDX-License-Identifier: GPL-2.0-or-later
/* `mldtool batch`: the commands of a file, one after the other. */
#include <errno.h>
#include <string.h>

#include "config/rows.h"
#include "config/script.h"
#include "config/words.h"
#include "tool.h"
#include "writer.h"

static json_t *words_to_json(const struct words *words)
{
	json_t *array = json_array();

	for (int i = 0; i < words->count; i++)
		array = json_appended(array, json_text(words->word[i]));
	return array;
}

static int run_words(const struct options *options, const struct words *words, struct error *error)
{
	struct command command;
	struct invocation invocation = { *options, words->count, .command = &command };

	invocation.options.in_batch = true;
	memcpy(invocation.words, words->word, words->count * sizeof(words->word[0]));
	if (command_parse(words->count, words->word, &command, error))
		return -1;
	if (command.id == COMMAND_BATCH || command_is_endless(&command))
		return fail(error, "'%s' cannot be run in a batch", command.object);
	return run_command(&invocation, error);
}

static int run_line(const struct options *options, const struct words *words, struct error *error)
{
	if (options->json) {
		writer_open(NULL, "{}");
		writer_put("command", words_to_json(words));
		writer_key("output");
	}
	if (run_words(options, words, error))
		return -1;
	if (options->json)
		writer_close();
	fflush(stdout);
	return 0;
}

static int run_script(const struct options *options, struct script *script, struct error *error)
{
	unsigned int count = 0;
	struct words words;
	int status;

	if (options->json)
		writer_open(NULL, "[]");
	while ((status = script_next(script, &words, error)) > 0 &&
	       run_line(options, &words, error) == 0)
		count++;
	if (status)
		return script_blame(script, error);
	if (options->json)
		writer_close();
	else
		printf("processed %u commands\n", count);
	return 0;
}

int run_batch(const struct invocation *invocation, struct error *error)
{
	const char *path = command_file(invocation->command);
	bool piped = !strcmp(path, "-");
	struct script script = { .in = piped ? stdin : fopen(path, "re"),
				 .name = piped ? "stdin" : path };
	int status;

	if (!script.in)
		return fail(error, "cannot open %s: %s", SHOWN(path), strerror(errno));
	status = run_script(&invocation->options, &script, error);
	if (!piped)
		fclose(script.in);
	return status;
}
