// SPDX-License-Identifier: GPL-2.0-or-later
/* A row's settings, as they would be typed. */
#include "cells.h"
#include "config/setting_type.h"
#include "config/value.h"

static void write_list(FILE *out, const struct setting *setting, const json_t *list,
		       const char *separator)
{
	if (!json_array_size(list))
		fputs(setting->zero, out);
	for (size_t i = 0; i < json_array_size(list); i++) {
		const char *item = json_string_value(json_array_get(list, i));

		if (i && setting_repeats(setting))
			fprintf(out, "%s%s ", separator, setting->name);
		else if (i)
			putc(',', out);
		fputs(item ? item : "", out);
	}
}

static void write_setting(FILE *out, const struct setting *setting, const json_t *row,
			  const char *separator)
{
	const json_t *value = json_object_get(row, setting->name);

	fprintf(out, "%s ", setting->name);
	if (json_is_boolean(value))
		fputs(json_is_true(value) ? "on" : "off", out);
	else if (setting->zero && (json_is_array(value) || json_is_null(value)))
		write_list(out, setting, value, separator);
	else if (setting->type == &duration_type)
		fputs(DURATION_TEXT(milliseconds_at(row, setting->name)), out);
	else
		cell_plain(out, row, setting->name);
}

void write_settings(FILE *out, const json_t *row, const json_t *base, const char *before,
		    const char *separator)
{
	for (const struct setting *setting = setting_table; setting->name; setting++) {
		const json_t *value = json_object_get(row, setting->name);

		if (!value || json_equal(value, json_object_get(base, setting->name)))
			continue;
		fputs(before, out);
		write_setting(out, setting, row, separator);
		before = separator;
	}
}
