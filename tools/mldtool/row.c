// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading a JSON row. */
#include "row.h"

#include <string.h>

const char *text_at(const json_t *row, const char *key)
{
	const char *text = json_string_value(json_object_get(row, key));

	return text ? text : "";
}

long long count_at(const json_t *row, const char *key)
{
	return json_integer_value(json_object_get(row, key));
}

bool flag_at(const json_t *row, const char *key)
{
	return json_is_true(json_object_get(row, key));
}

/* Rounded, since a decimal fraction of a second is not exact as a double. */
long long milliseconds_at(const json_t *row, const char *key)
{
	long long tenths = json_number_value(json_object_get(row, key)) * 10000;

	return (tenths + 5) / 10;
}

bool is_observing(const json_t *row)
{
	return !strcmp(text_at(row, "mode"), "observe");
}
