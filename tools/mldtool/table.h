/* SPDX-License-Identifier: GPL-2.0-or-later */
/* JSON rows as an aligned table, in the order of bridge, VLAN, group, source and port. */
#ifndef MLDTOOL_TABLE_H
#define MLDTOOL_TABLE_H

#include <jansson.h>
#include <stdio.h>

#include "base/error.h"

/* Writes the member @key of @row, without control characters; nothing if it does not apply. */
typedef void cell_writer(FILE *out, const json_t *row, const char *key);

/* A column in which no row has anything is left out. */
struct column {
	const char *heading;
	const char *key;
	cell_writer *write;
};

struct table;

/* @columns ends with one that has no heading. */
struct table *table_new(const struct column *columns, struct error *error);
void table_free(struct table *table);

/* After a failure, the table can only be freed. */
int table_add(struct table *table, const json_t *row, struct error *error);

/* Prints nothing if there are no rows. */
int table_print(struct table *table, struct error *error);

/* How many columns of a terminal @text takes. */
int text_width(const char *text);

#endif
