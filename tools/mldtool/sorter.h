/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Sorts lines of text, with runs of digits in the order of their values. However many there are,
 * it holds a few megabytes: the rest waits in temporary files.
 */
#ifndef MLDTOOL_SORTER_H
#define MLDTOOL_SORTER_H

struct sorter;

/* Failures set errno, and return NULL or -1. */
struct sorter *sorter_new(void);
void sorter_free(struct sorter *sorter);

/* Takes @line, which is from malloc() and ends with its only newline. */
int sorter_add(struct sorter *sorter, char *line);

/* Gives each line to @visit, in order. Once only. */
int sorter_drain(struct sorter *sorter, void (*visit)(void *context, char *line), void *context);

#endif
