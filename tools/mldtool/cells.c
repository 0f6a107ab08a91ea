// SPDX-License-Identifier: GPL-2.0-or-later
/* Small pieces of text that several commands print. */
#include "cells.h"

void cell_plain(FILE *out, const json_t *row, const char *key)
{
	const json_t *value = json_object_get(row, key);

	if (json_is_integer(value))
		fprintf(out, "%lld", json_integer_value(value));
	else if (json_is_boolean(value))
		fputs(json_is_true(value) ? "yes" : "no", out);
	else
		fputs(text_at(row, key), out);
}

void cell_nonzero(FILE *out, const json_t *row, const char *key)
{
	if (count_at(row, key))
		cell_plain(out, row, key);
}

void cell_timer(FILE *out, const json_t *row, const char *key)
{
	const json_t *value = json_object_get(row, key);

	if (json_is_number(value))
		fprintf(out, "%.1fs", json_number_value(value));
}

void cell_age(FILE *out, const json_t *row, const char *key)
{
	const json_t *value = json_object_get(row, key);

	if (json_is_number(value))
		fprintf(out, "%.0fs ago", json_number_value(value));
	else
		fputs("never", out);
}

void cell_flooding(FILE *out, const json_t *row, const char *key)
{
	if (flag_at(row, key))
		fprintf(out, "yes: %s", text_at(row, "flooding_reason"));
	else
		fputs(flag_at(row, "link_flooded") ? "link scope: over max_groups" : "no", out);
}
