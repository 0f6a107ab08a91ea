// SPDX-License-Identifier: GPL-2.0-or-later
/* The totals and the tables that end a replay. */
#include "results.h"

#include "views.h"
#include "writer.h"

static void put_row(void *context UNUSED, json_t *row)
{
	writer_put(NULL, row);
}

static const struct final_table {
	const char *key;
	lan_lister *list;
	const struct column *columns;
} final_tables[] = {
	{ "queriers", lan_list_queriers, querier_columns },
	{ "routers", lan_list_routers, router_columns },
	{ "groups", lan_list_groups, group_columns },
};

void results_put(const struct lan *lan, json_t *totals)
{
	const char *key;
	json_t *value;

	json_object_foreach(totals, key, value)
		writer_put(key, json_incref(value));
	for (size_t i = 0; i < ARRAY_SIZE(final_tables); i++) {
		writer_open(final_tables[i].key, "[]");
		final_tables[i].list(lan, put_row, NULL);
		writer_close();
	}
}

struct filling {
	struct table *table;
	struct error *error;
	size_t count;
	int status;
};

static void add_row(void *context, json_t *row)
{
	struct filling *filling = context;

	if (!filling->status)
		filling->status = row ? table_add(filling->table, row, filling->error) :
					fail(filling->error, "out of memory");
	filling->count++;
	json_decref(row);
}

static int print_table(const struct lan *lan, const struct final_table *what, struct error *error)
{
	struct filling filling = { .table = table_new(what->columns, error), .error = error };

	if (!filling.table)
		return -1;
	what->list(lan, add_row, &filling);
	if (!filling.status) {
		printf("\n%s at the end:%s\n", what->key, filling.count ? "" : " none");
		filling.status = table_print(filling.table, error);
	}
	table_free(filling.table);
	return filling.status;
}

int results_print(const struct lan *lan, const json_t *totals, struct error *error)
{
	print_replay_totals(totals);
	for (size_t i = 0; i < ARRAY_SIZE(final_tables); i++)
		if (print_table(lan, &final_tables[i], error))
			return -1;
	return 0;
}
