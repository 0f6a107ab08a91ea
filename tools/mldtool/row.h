/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The members of a JSON row. What is missing reads as "", 0 or false. */
#ifndef MLDTOOL_ROW_H
#define MLDTOOL_ROW_H

#include <jansson.h>
#include <stdbool.h>

const char *text_at(const json_t *row, const char *key);
long long count_at(const json_t *row, const char *key);
bool flag_at(const json_t *row, const char *key);
long long milliseconds_at(const json_t *row, const char *key);

/* Whether @row is of a bridge in observe mode. */
bool is_observing(const json_t *row);

#endif
