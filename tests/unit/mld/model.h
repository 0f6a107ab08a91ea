/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The router state of one link and group, as directly as RFC 3810 sections 7 and 8.3.2 put it,
 * with the default timers. It shares nothing with the core, which tests compare with it.
 */
#ifndef TESTS_MODEL_H
#define TESTS_MODEL_H

#include "mld/settings.h"

#define MODEL_SOURCES 4

/* Bit 0 is source "a". */
typedef unsigned int source_set;

struct model {
	bool exclude;
	source_set listed;
	/* When each timer ends; one that has ended is 0. */
	mld_time filter;
	mld_time source[MODEL_SOURCES];
	mld_time v1_host;
};

void model_expire(struct model *model, mld_time now);
void model_record(struct model *model, mld_time now, bool querier, int type, source_set sources);
void model_v1_report(struct model *model, mld_time now);
void model_done(struct model *model, mld_time now, bool querier);

/* A Query without the S flag: about the group if @sources is empty. */
void model_query(struct model *model, mld_time end, source_set sources);

/* Source MODEL_SOURCES is one that no record names. */
bool model_forwards(const struct model *model, int source);

/* As membership() shows it, and as craft.h takes sources. Both last until the next call. */
const char *model_show(const struct model *model, mld_time now);
const char *source_letters(source_set sources);

#endif
