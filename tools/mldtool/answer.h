/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The shapes that the agent's answers have. */
#ifndef MLDTOOL_ANSWER_H
#define MLDTOOL_ANSWER_H

#include "table.h"
#include "tool.h"

enum shape {
	SHAPE_NOTHING, /* null */
	SHAPE_LIST,    /* an array, whatever the count */
	SHAPE_LINES,   /* an object a line */
	SHAPE_OBJECT,
	SHAPE_TEXT, /* {"text": ...} */
};

/* As text, an item is a row of a table or is printed by itself. */
struct presentation {
	enum shape shape;
	const struct column *columns;
	void (*print)(const json_t *item);
};

/* Sends the command to the agent, and prints the answer. */
int ask_and_print(const struct invocation *invocation, struct presentation how,
		  struct error *error);

#endif
