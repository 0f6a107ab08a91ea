// SPDX-License-Identifier: GPL-2.0-or-later
/* The reference model. Its names are the RFC's: X is requested, Y is blocked, B was reported. */
#include "model.h"

#include <stdio.h>

#include "wire.h"

#define LISTENING_INTERVAL 270000
#define V1_HOST_INTERVAL 260000
#define LAST_LISTENER_TIME 2000

static source_set requested(const struct model *model)
{
	source_set running = 0;

	for (int i = 0; i < MODEL_SOURCES; i++)
		running |= (model->source[i] != 0) << i;
	return running;
}

static void set_timers(struct model *model, source_set sources, mld_time end)
{
	for (int i = 0; i < MODEL_SOURCES; i++)
		if (sources >> i & 1)
			model->source[i] = end;
	model->listed |= sources;
}

static void lower_timers(struct model *model, source_set sources, mld_time end)
{
	for (int i = 0; i < MODEL_SOURCES; i++)
		if (sources >> i & 1 && model->source[i] > end)
			model->source[i] = end;
}

void model_query(struct model *model, mld_time end, source_set sources)
{
	lower_timers(model, sources, end);
	if (!sources && model->filter > end)
		model->filter = end;
}

void model_expire(struct model *model, mld_time now)
{
	for (int i = 0; i < MODEL_SOURCES; i++)
		if (model->source[i] <= now)
			model->source[i] = 0;
	if (model->filter <= now) {
		model->exclude = false;
		model->filter = 0;
		model->listed = requested(model);
	}
	if (model->v1_host <= now || (!model->exclude && !model->listed))
		model->v1_host = 0;
}

/* IS_EX and TO_EX: the list becomes @b, whose new sources start at @end_of_new. */
static void become_exclude(struct model *model, mld_time now, source_set b, mld_time end_of_new)
{
	set_timers(model, b & ~model->listed, model->exclude ? end_of_new : 0);
	set_timers(model, model->listed & ~b, 0);
	model->listed = b;
	model->exclude = true;
	model->filter = now + LISTENING_INTERVAL;
}

void model_record(struct model *model, mld_time now, bool querier, int type, source_set b)
{
	mld_time check_end = querier ? now + LAST_LISTENER_TIME : MLD_NEVER;
	source_set x = requested(model);

	if (model->v1_host && (type == RECORD_BLOCK || type == RECORD_TO_EX))
		b = 0;
	switch (type) {
	case RECORD_IS_EX:
		become_exclude(model, now, b, now + LISTENING_INTERVAL);
		break;
	case RECORD_TO_EX:
		become_exclude(model, now, b, model->filter);
		lower_timers(model, b, check_end);
		break;
	case RECORD_BLOCK:
		if (model->exclude)
			set_timers(model, b & ~model->listed, model->filter);
		lower_timers(model, b, check_end);
		break;
	case RECORD_TO_IN:
		lower_timers(model, x & ~b, check_end);
		model_query(model, check_end, 0);
		set_timers(model, b, now + LISTENING_INTERVAL);
		break;
	default:
		set_timers(model, b, now + LISTENING_INTERVAL);
	}
}

void model_v1_report(struct model *model, mld_time now)
{
	model->v1_host = now + V1_HOST_INTERVAL;
	model_record(model, now, false, RECORD_IS_EX, 0);
}

void model_done(struct model *model, mld_time now, bool querier)
{
	if (model->v1_host)
		model_record(model, now, querier, RECORD_TO_IN, 0);
}

bool model_forwards(const struct model *model, int source)
{
	return model->listed >> source & 1 ? model->source[source] != 0 : model->exclude;
}

const char *model_show(const struct model *model, mld_time now)
{
	static char text[128];
	char *end = text;

	if (model->exclude)
		end += sprintf(end, "EXCLUDE=%.10g", (double)(model->filter - now) / 1000);
	else
		end += sprintf(end, model->listed ? "INCLUDE" : "none");
	for (int i = 0; i < MODEL_SOURCES; i++) {
		if (model->source[i])
			end += sprintf(end, " %c=%.10g", 'a' + i,
				       (double)(model->source[i] - now) / 1000);
		else if (model->listed >> i & 1)
			end += sprintf(end, " %c=blocked", 'a' + i);
	}
	sprintf(end, "%s", model->v1_host ? " v1" : "");
	return text;
}

const char *source_letters(source_set sources)
{
	static char letters[MODEL_SOURCES + 1];
	char *end = letters;

	for (int i = 0; i < MODEL_SOURCES; i++)
		if (sources >> i & 1)
			*end++ = 'a' + i;
	*end = '\0';
	return letters;
}
