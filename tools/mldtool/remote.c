// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that the agent answers, and how each answer is shown. */
#include "answer.h"
#include "views.h"

#define TABLE(of) ((struct presentation){ SHAPE_LIST, .columns = (of) })
#define EACH(shape, by) ((struct presentation){ shape, .print = (by) })

int run_change(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, EACH(SHAPE_NOTHING, NULL), error);
}

int show_text(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, EACH(SHAPE_TEXT, NULL), error);
}

int show_bridges(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, EACH(SHAPE_LIST, print_bridge), error);
}

int show_ports(const struct invocation *invocation, struct error *error)
{
	if (*invocation->command->select.port)
		return ask_and_print(invocation, EACH(SHAPE_LIST, print_port), error);
	return ask_and_print(invocation, TABLE(port_columns), error);
}

int show_groups(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, TABLE(group_columns), error);
}

int show_routers(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, TABLE(router_columns), error);
}

int show_queriers(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, TABLE(querier_columns), error);
}

int show_port_stats(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, EACH(SHAPE_LIST, print_stats), error);
}

int show_group_stats(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, TABLE(traffic_columns), error);
}

int show_events(const struct invocation *invocation, struct error *error)
{
	/* Each command of a batch has one value for its output. */
	bool one_value = invocation->options.in_batch && invocation->options.json;

	return ask_and_print(invocation, EACH(one_value ? SHAPE_LIST : SHAPE_LINES, print_event),
			     error);
}

int show_explanation(const struct invocation *invocation, struct error *error)
{
	return ask_and_print(invocation, EACH(SHAPE_OBJECT, print_explanation), error);
}
