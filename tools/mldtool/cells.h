/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The members of JSON rows, as people read them. What is missing reads as "", 0 or false. */
#ifndef MLDTOOL_CELLS_H
#define MLDTOOL_CELLS_H

#include <stdbool.h>

#include "table.h"

const char *text_at(const json_t *row, const char *key);
long long count_at(const json_t *row, const char *key);
bool flag_at(const json_t *row, const char *key);
long long milliseconds_at(const json_t *row, const char *key);

/* Whether @row is of a bridge in observe mode. */
bool is_observing(const json_t *row);

/* The common name of a well-known group, or NULL. */
const char *group_name(const char *group);

/* A string or a number as it is; a boolean as yes or no. */
cell_writer cell_plain;
cell_writer cell_nonzero;

/* Seconds left, and seconds ago. */
cell_writer cell_timer;
cell_writer cell_age;

/* The address and, in brackets, its name. */
cell_writer cell_group;

/* Whether a port is flooded to, and why. */
cell_writer cell_flooding;

/* "KEYWORD VALUE" for each setting in @row that @base, if not NULL, has otherwise. */
void write_settings(FILE *out, const json_t *row, const json_t *base, const char *before,
		    const char *separator);

#endif
