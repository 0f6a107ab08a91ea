// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The command grammar and the configuration file. A refusal must say why in one line, and what
 * `config show` prints for an accepted file must read back as the same configuration.
 */
#include <string.h>

#include "config/command.h"
#include "config/config.h"
#include "fuzz.h"

static void check_error(const struct error *error)
{
	require(error->text[0] && !strpbrk(error->text, "\n\r\033"));
}

static void parse_as_command(const char *text, size_t length)
{
	static struct command command;
	char *line = strndup(text, length);
	struct error error = { 0 };

	require(line);
	if (command_parse_line(line, &command, &error))
		check_error(&error);
	else
		require(command.id < COMMAND_COUNT);
	free(line);
}

/* What `config show` prints after loading @text, or NULL if that is refused. */
static char *load_and_show(const char *text, size_t length, struct error *error)
{
	struct config *config = config_new(), *copy;
	char *shown = NULL;
	size_t shown_length;
	FILE *out;

	require(config);
	if (config_parse(config, "input", text, length, error)) {
		check_error(error);
		config_free(config);
		return NULL;
	}
	copy = config_copy(config);
	config_free(config);
	out = open_memstream(&shown, &shown_length);
	require(copy && out);
	config_print(copy, out);
	require(fclose(out) == 0);
	config_free(copy);
	return shown;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct error error = { 0 };
	char *shown = load_and_show((const char *)data, size, &error);
	char *again = shown ? load_and_show(shown, strlen(shown), &error) : NULL;

	if (shown && (!again || strcmp(shown, again) != 0)) {
		fprintf(stderr, "This:\n%s\nreads back as:\n%s\n", shown, again ?: error.text);
		abort();
	}
	free(shown);
	free(again);
	parse_as_command((const char *)data, size);
	return 0;
}
