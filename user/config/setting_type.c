// SPDX-License-Identifier: GPL-2.0-or-later
/* Each kind of setting from a word, to a word, and to JSON. */
#include "config/setting_type.h"

#include <string.h>

#include "config/rows.h"
#include "config/value.h"
#include "config/words.h"

/* Room for the longest item of a list: a prefix with its sources. */
#define ITEM_SIZE ((MLD_MAX_SSM_SOURCES + 2) * INET6_ADDRSTRLEN)

/* Unlike a keyword, a value may be shortened only while it is unique: `o` is not `on`. */
static int parse_choice(const struct setting *setting, const char *word, void *value,
			struct error *error)
{
	char expected[SETTING_SYNTAX_SIZE];
	int matches = 0;

	for (uint32_t i = 0; setting->choices[i]; i++) {
		if (word_starts(word, setting->choices[i])) {
			*(uint32_t *)value = i;
			matches++;
		}
	}
	if (matches == 1)
		return 0;
	return fail(error, "'%s' is not one of %s", SHOWN(word), setting_syntax(setting, expected));
}

static void print_choice(const struct setting *setting, const void *value, FILE *out)
{
	fputs(setting->choices[*(const uint32_t *)value], out);
}

static json_t *choice_to_json(const struct setting *setting, const void *value)
{
	return json_string(setting->choices[*(const uint32_t *)value]);
}

const struct setting_type choice_type = {
	.size = sizeof(uint32_t),
	.parse = parse_choice,
	.print = print_choice,
	.to_json = choice_to_json,
};

static int parse_switch(const struct setting *setting, const char *word, void *value,
			struct error *error)
{
	uint32_t choice = 0;

	if (parse_choice(setting, word, &choice, error))
		return -1;
	*(bool *)value = choice == 0;
	return 0;
}

static void print_switch(const struct setting *setting, const void *value, FILE *out)
{
	fputs(setting->choices[!*(const bool *)value], out);
}

static json_t *switch_to_json(const struct setting *setting UNUSED, const void *value)
{
	return json_boolean(*(const bool *)value);
}

const struct setting_type switch_type = {
	.size = sizeof(bool),
	.parse = parse_switch,
	.print = print_switch,
	.to_json = switch_to_json,
};

static int parse_count(const struct setting *setting, const char *word, void *value,
		       struct error *error)
{
	return parse_number(word, setting->min, setting->max, value, error);
}

static void print_count(const struct setting *setting UNUSED, const void *value, FILE *out)
{
	fprintf(out, "%u", *(const uint32_t *)value);
}

static json_t *count_to_json(const struct setting *setting UNUSED, const void *value)
{
	return json_integer(*(const uint32_t *)value);
}

const struct setting_type number_type = {
	.size = sizeof(uint32_t),
	.placeholder = "N",
	.parse = parse_count,
	.print = print_count,
	.to_json = count_to_json,
};

static int parse_interval(const struct setting *setting, const char *word, void *value,
			  struct error *error)
{
	return parse_duration(word, setting->min, setting->max, value, error);
}

static void print_interval(const struct setting *setting UNUSED, const void *value, FILE *out)
{
	fputs(DURATION_TEXT(*(const uint32_t *)value), out);
}

static json_t *interval_to_json(const struct setting *setting UNUSED, const void *value)
{
	return json_seconds(*(const uint32_t *)value);
}

const struct setting_type duration_type = {
	.size = sizeof(uint32_t),
	.placeholder = "TIME",
	.parse = parse_interval,
	.print = print_interval,
	.to_json = interval_to_json,
};

static int parse_link_local(const struct setting *setting UNUSED, const char *word, void *value,
			    struct error *error)
{
	if (parse_address(word, value, error))
		return -1;
	if (!address_is_link_local(value))
		return fail(error, "'%s' is not link-local, so hosts would ignore it", word);
	return 0;
}

static void print_address(const struct setting *setting UNUSED, const void *value, FILE *out)
{
	fputs(ADDRESS_TEXT(value), out);
}

static json_t *address_to_json(const struct setting *setting UNUSED, const void *value)
{
	return json_address(value);
}

const struct setting_type link_local_type = {
	.size = sizeof(struct in6_addr),
	.placeholder = "ADDR",
	.parse = parse_link_local,
	.print = print_address,
	.to_json = address_to_json,
};

/* Copies the first item of *@list, and moves past its @separator; to NULL if there is none. */
static int next_item(const char **list, char separator, char item[ITEM_SIZE], struct error *error)
{
	const char *end = strchrnul(*list, separator);

	if (end == *list)
		return fail(error, "an item is missing; write the list without spaces");
	snprintf(item, ITEM_SIZE, "%.*s", (int)(end - *list), *list);
	*list = *end ? end + 1 : NULL;
	return 0;
}

static int format_prefix(char text[ITEM_SIZE], const struct mld_prefix *prefix)
{
	return snprintf(text, ITEM_SIZE, "%s/%u", ADDRESS_TEXT(&prefix->address), prefix->length);
}

static int parse_prefixes(const struct setting *setting UNUSED, const char *word, void *value,
			  struct error *error)
{
	struct mld_prefix_list *list = memset(value, 0, sizeof(*list));
	char item[ITEM_SIZE];

	while (word) {
		if (list->count == MLD_MAX_PREFIXES)
			return fail(error, "more than %d prefixes", MLD_MAX_PREFIXES);
		if (next_item(&word, ',', item, error) ||
		    parse_group_prefix(item, &list->prefix[list->count++], error))
			return -1;
	}
	return 0;
}

static void print_prefixes(const struct setting *setting UNUSED, const void *value, FILE *out)
{
	const struct mld_prefix_list *list = value;
	char text[ITEM_SIZE];

	for (uint32_t i = 0; i < list->count; i++) {
		format_prefix(text, &list->prefix[i]);
		fprintf(out, "%s%s", i ? "," : "", text);
	}
}

static json_t *prefixes_to_json(const struct setting *setting UNUSED, const void *value)
{
	const struct mld_prefix_list *list = value;
	json_t *array = json_array();
	char text[ITEM_SIZE];

	for (uint32_t i = 0; i < list->count; i++) {
		format_prefix(text, &list->prefix[i]);
		array = json_appended(array, json_string(text));
	}
	return array;
}

const struct setting_type prefix_list_type = {
	.size = sizeof(struct mld_prefix_list),
	.placeholder = "PREFIX[,PREFIX]...",
	.parse = parse_prefixes,
	.print = print_prefixes,
	.to_json = prefixes_to_json,
};

/* PREFIX=none gives a map without sources. */
static int parse_map(const char *word, struct mld_ssm_map *map, struct error *error)
{
	char item[ITEM_SIZE];

	if (next_item(&word, '=', item, error) || parse_group_prefix(item, &map->groups, error))
		return -1;
	if (!word)
		return fail(error, "'%s' must be followed by =SOURCE", SHOWN(item));
	if (!strcasecmp(word, "none"))
		return 0;
	while (word) {
		if (map->source_count == MLD_MAX_SSM_SOURCES)
			return fail(error, "more than %d sources", MLD_MAX_SSM_SOURCES);
		if (next_item(&word, ',', item, error) ||
		    parse_source(item, &map->source[map->source_count++], error))
			return -1;
	}
	return 0;
}

/* Adds, replaces or removes the map of one prefix. */
static int parse_maps(const struct setting *setting UNUSED, const char *word, void *value,
		      struct error *error)
{
	struct mld_ssm_maps *maps = value;
	struct mld_ssm_maps result = { 0 };
	struct mld_ssm_map map = { 0 };

	if (parse_map(word, &map, error))
		return -1;
	for (uint32_t i = 0; i < maps->count; i++)
		if (memcmp(&maps->map[i].groups, &map.groups, sizeof(map.groups)) != 0)
			result.map[result.count++] = maps->map[i];
	if (map.source_count) {
		if (result.count == MLD_MAX_SSM_MAPS)
			return fail(error, "more than %d prefixes", MLD_MAX_SSM_MAPS);
		result.map[result.count++] = map;
	}
	*maps = result;
	return 0;
}

static const char *format_map(char text[ITEM_SIZE], const struct mld_ssm_map *map)
{
	int used = format_prefix(text, &map->groups);

	for (uint32_t i = 0; i < map->source_count; i++)
		used += snprintf(text + used, ITEM_SIZE - used, "%c%s", i ? ',' : '=',
				 ADDRESS_TEXT(&map->source[i]));
	return text;
}

static void print_maps(const struct setting *setting, const void *value, FILE *out)
{
	const struct mld_ssm_maps *maps = value;
	char text[ITEM_SIZE];

	for (uint32_t i = 0; i < maps->count; i++) {
		if (i)
			fprintf(out, " %s ", setting->name);
		fputs(format_map(text, &maps->map[i]), out);
	}
}

static json_t *maps_to_json(const struct setting *setting UNUSED, const void *value)
{
	const struct mld_ssm_maps *maps = value;
	json_t *array = json_array();
	char text[ITEM_SIZE];

	for (uint32_t i = 0; i < maps->count; i++)
		array = json_appended(array, json_string(format_map(text, &maps->map[i])));
	return array;
}

const struct setting_type ssm_map_type = {
	.size = sizeof(struct mld_ssm_maps),
	.placeholder = "PREFIX=SOURCE[,SOURCE]...",
	.repeats = true,
	.parse = parse_maps,
	.print = print_maps,
	.to_json = maps_to_json,
};
