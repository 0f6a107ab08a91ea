// SPDX-License-Identifier: GPL-2.0-or-later
/* The brackets, commas and indentation around the values that jansson writes. */
#include "writer.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/rows.h"

#define INDENT 4
#define MAX_DEPTH 8

static struct {
	bool pretty;
	bool failed;
	bool after_key;
	bool empty; /* nothing has been written since the last opening bracket */
	int depth;
	char closer[MAX_DEPTH];
} writer;

void writer_set_pretty(bool pretty)
{
	writer.pretty = pretty;
}

static void break_line(void)
{
	if (writer.pretty)
		printf("\n%*s", writer.depth * INDENT, "");
}

static void separate(void)
{
	if (writer.depth && !writer.after_key) {
		if (!writer.empty)
			putchar(',');
		break_line();
	}
	writer.empty = writer.after_key = false;
}

void writer_key(const char *key)
{
	separate();
	printf("\"%s\":%s", key, writer.pretty ? " " : "");
	writer.after_key = true;
}

static void begin_value(const char *key)
{
	if (key)
		writer_key(key);
	separate();
}

static void end_value(void)
{
	if (!writer.depth)
		putchar('\n');
}

void writer_put(const char *key, json_t *value)
{
	char *text = json_dumps(value,
				JSON_STYLE | (writer.pretty ? JSON_INDENT(INDENT) : JSON_COMPACT));
	char *rest = text;

	begin_value(key);
	writer.failed |= !text;
	while (rest) {
		fputs(strsep(&rest, "\n"), stdout);
		if (rest)
			break_line();
	}
	end_value();
	free(text);
	json_decref(value);
}

void writer_open(const char *key, const char *brackets)
{
	assert(writer.depth < MAX_DEPTH);
	begin_value(key);
	putchar(brackets[0]);
	writer.closer[writer.depth++] = brackets[1];
	writer.empty = true;
}

void writer_close(void)
{
	writer.depth--;
	if (!writer.empty)
		break_line();
	writer.empty = false;
	putchar(writer.closer[writer.depth]);
	end_value();
}

void writer_fail(const char *message)
{
	if (writer.depth && writer.closer[writer.depth - 1] == '}' && !writer.after_key)
		writer_put("error", json_text(message));
	else
		writer_put(NULL, json_pack("{so}", "error", json_text(message)));
	while (writer.depth)
		writer_close();
}

bool writer_failed(void)
{
	return writer.failed;
}
