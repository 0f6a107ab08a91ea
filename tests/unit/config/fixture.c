// SPDX-License-Identifier: GPL-2.0-or-later
/* Parsing commands, and loading and printing configurations. */
#include "fixture.h"

void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" lacks \"%s\"", text, part);
}

const struct command *parse(const char *line)
{
	static struct command command;
	struct error error;

	if (command_parse_line(line, &command, &error))
		fail_msg("%s: %s", line, error.text);
	return &command;
}

struct config *load(const char *text)
{
	struct config *config = config_new();
	struct error error;

	assert_non_null(config);
	if (config_parse(config, "test.conf", text, strlen(text), &error))
		fail_msg("%s", error.text);
	return config;
}

char *print(const struct config *config)
{
	char *text;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	assert_non_null(out);
	config_print(config, out);
	assert_int_equal(fclose(out), 0);
	return text;
}

static void assert_copy_prints(const char *text, const char *expected)
{
	struct config *config = load(text);
	struct config *copy = config_copy(config);
	char *printed;

	config_free(config);
	printed = print(copy);
	assert_string_equal(printed, expected);
	free(printed);
	config_free(copy);
}

void assert_prints(const char *text, const char *expected)
{
	assert_copy_prints(text, expected);
	assert_copy_prints(expected, expected);
}

void assert_bytes_refused(const char *bytes, size_t length, const char *expected)
{
	struct config *config = config_new();
	struct error error;

	if (config_parse(config, "test.conf", bytes, length, &error) != -1)
		fail_msg("not refused: %s", bytes);
	assert_contains(error.text, expected);
	config_free(config);
}

void assert_refused(const char *text, const char *expected)
{
	assert_bytes_refused(text, strlen(text), expected);
}
