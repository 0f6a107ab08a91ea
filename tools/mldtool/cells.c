// SPDX-License-Identifier: GPL-2.0-or-later
/* Small pieces of text that several commands print. */
#include "cells.h"

#include <fnmatch.h>
#include <string.h>

#include "config/setting_type.h"
#include "config/value.h"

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

/* From IANA's registry of IPv6 multicast addresses. */
const char *group_name(const char *group)
{
	/* Globs over the address as inet_ntop() writes it. */
	static const char *const names[][2] = {
		{ "ff02::1", "all nodes" },
		{ "ff0?::2", "all routers" },
		{ "ff02::5", "OSPF" },
		{ "ff02::6", "OSPF designated routers" },
		{ "ff02::9", "RIPng" },
		{ "ff02::a", "EIGRP" },
		{ "ff0?::c", "SSDP" },
		{ "ff02::d", "PIM routers" },
		{ "ff02::12", "VRRP" },
		{ "ff02::16", "MLDv2 routers" },
		{ "ff02::1a", "RPL" },
		{ "ff02::66", "HSRP" },
		{ "ff02::6a", "all snoopers" },
		{ "ff02::6b", "PTP peer delay" },
		{ "ff0?::fb", "mDNS" },
		{ "ff0?::fd", "CoAP" },
		{ "ff0?::101", "NTP" },
		{ "ff0?::181", "PTP" },
		{ "ff02::1:2", "DHCPv6" },
		{ "ff02::1:3", "LLMNR" },
		{ "ff05::1:3", "DHCPv6 servers" },
		{ "ff02::1:6", "Babel" },
		{ "ff0?::2:7ffe", "SAP" },
		{ "ff02::1:ff??:*", "solicited-node" },
		{ "ff02::2:ff??:*", "node information" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (fnmatch(names[i][0], group, 0) == 0)
			return names[i][1];
	return NULL;
}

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

void cell_group(FILE *out, const json_t *row, const char *key)
{
	const char *name = group_name(text_at(row, key));

	cell_plain(out, row, key);
	if (name)
		fprintf(out, " (%s)", name);
}

void cell_flooding(FILE *out, const json_t *row, const char *key)
{
	if (flag_at(row, key))
		fprintf(out, "yes: %s", text_at(row, "flooding_reason"));
	else
		fputs(flag_at(row, "link_flooded") ? "link scope: over max_groups" : "no", out);
}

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
