// SPDX-License-Identifier: GPL-2.0-or-later
/* An external merge sort. */
#include "sorter.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BATCH_LINES 65536
#define BATCH_BYTES (8 << 20)
#define MAX_RUNS 512

/* A sorted batch in a file. */
struct run {
	FILE *file;
	char *line; /* the next of it; NULL at the end */
	size_t size;
};

struct sorter {
	char *lines[BATCH_LINES];
	size_t count;
	size_t bytes;
	struct run runs[MAX_RUNS];
	size_t run_count;
};

struct sorter *sorter_new(void)
{
	return calloc(1, sizeof(struct sorter));
}

static void drop_batch(struct sorter *sorter)
{
	while (sorter->count)
		free(sorter->lines[--sorter->count]);
	sorter->bytes = 0;
}

void sorter_free(struct sorter *sorter)
{
	if (!sorter)
		return;
	drop_batch(sorter);
	for (size_t i = 0; i < sorter->run_count; i++) {
		fclose(sorter->runs[i].file);
		free(sorter->runs[i].line);
	}
	free(sorter);
}

static int compare_lines(const void *a, const void *b)
{
	return strverscmp(*(char *const *)a, *(char *const *)b);
}

static int advance(struct run *run)
{
	if (getline(&run->line, &run->size, run->file) >= 0)
		return 0;
	free(run->line);
	run->line = NULL;
	return feof(run->file) ? 0 : -1;
}

static int spill_batch(struct sorter *sorter)
{
	struct run *run = &sorter->runs[sorter->run_count];

	if (sorter->run_count == MAX_RUNS) {
		errno = EFBIG;
		return -1;
	}
	run->file = tmpfile();
	if (!run->file)
		return -1;
	sorter->run_count++;
	qsort(sorter->lines, sorter->count, sizeof(char *), compare_lines);
	for (size_t i = 0; i < sorter->count; i++)
		if (fputs(sorter->lines[i], run->file) < 0)
			return -1;
	drop_batch(sorter);
	return fseek(run->file, 0, SEEK_SET) ? -1 : advance(run);
}

int sorter_add(struct sorter *sorter, char *line)
{
	sorter->lines[sorter->count++] = line;
	sorter->bytes += strlen(line);
	if (sorter->count < BATCH_LINES && sorter->bytes < BATCH_BYTES)
		return 0;
	return spill_batch(sorter);
}

static struct run *least_run(struct sorter *sorter)
{
	struct run *least = NULL;

	for (struct run *run = sorter->runs; run < sorter->runs + sorter->run_count; run++)
		if (run->line && (!least || compare_lines(&run->line, &least->line) < 0))
			least = run;
	return least;
}

int sorter_drain(struct sorter *sorter, void (*visit)(void *context, char *line), void *context)
{
	struct run *run;

	if (sorter->run_count && spill_batch(sorter))
		return -1;
	qsort(sorter->lines, sorter->count, sizeof(char *), compare_lines);
	for (size_t i = 0; i < sorter->count; i++)
		visit(context, sorter->lines[i]);
	while ((run = least_run(sorter))) {
		visit(context, run->line);
		if (advance(run))
			return -1;
	}
	return 0;
}
