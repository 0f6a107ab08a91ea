// SPDX-License-Identifier: GPL-2.0-or-later
/* mldsnoopd: wires the snooper and its control interfaces to one event loop. */
#include <signal.h>
#include <stdlib.h>

#include "base/log.h"
#include "control/control.h"
#include "options.h"
#include "process.h"

static const int handled_signals[] = { SIGTERM, SIGINT, SIGHUP };

struct agent {
	const struct options *options;
	struct event_base *loop;
	struct event *signals[ARRAY_SIZE(handled_signals)];
	struct event *watchdog;
	struct snoop *snoop;
	struct control *control;
};

static struct config *read_config(const struct options *options, struct error *error)
{
	struct config *config = config_new();
	int failed = config ? 0 : fail(error, "out of memory");

	for (int i = 0; !failed && i < options->bridge_count; i++)
		failed = config_attach(config, options->bridges[i], error);
	if (!failed && !config_load(config, options->config_path, !options->config_given, error))
		return config;
	if (config)
		config_free(config);
	return NULL;
}

static int reload(void *context, struct error *error)
{
	const struct agent *agent = context;
	struct config *config = read_config(agent->options, error);

	if (!config || snoop_configure(agent->snoop, config, error))
		return -1;
	log_info("reloaded the configuration");
	return 0;
}

static void on_signal(evutil_socket_t number, short what __attribute__((unused)), void *context)
{
	const struct agent *agent = context;
	struct error error;

	if (number != SIGHUP)
		event_base_loopbreak(agent->loop);
	else if (reload(context, &error))
		log_error("%s; keeping the running configuration", error.text);
}

/* First of all, so that a signal during the start still ends in a clean stop. */
static int open_loop(struct agent *agent, struct error *error)
{
	agent->loop = event_base_new();
	if (!agent->loop)
		return fail(error, "cannot make an event loop: %m");
	for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++) {
		agent->signals[i] = evsignal_new(agent->loop, handled_signals[i], on_signal, agent);
		if (!agent->signals[i] || evsignal_add(agent->signals[i], NULL))
			return fail(error, "cannot handle signals: %m");
	}
	agent->watchdog = process_start_watchdog(agent->loop);
	return 0;
}

static void close_loop(struct agent *agent)
{
	for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++)
		if (agent->signals[i])
			event_free(agent->signals[i]);
	if (agent->watchdog)
		event_free(agent->watchdog);
	if (agent->loop)
		event_base_free(agent->loop);
}

static int open_parts(struct agent *agent, struct error *error)
{
	const struct options *options = agent->options;
	const struct snoop_options snoop = { options->socket_path, options->pin_path,
					     options->pin_path_given, options->max_entries };
	const struct control_options control = { options->socket_path, options->metrics_address,
						 reload, agent };

	if (process_prepare(error) || open_loop(agent, error))
		return -1;
	agent->snoop = snoop_open(agent->loop, &snoop, error);
	if (!agent->snoop)
		return -1;
	for (int i = 0; i < options->bridge_count; i++)
		if (snoop_require_bridge(agent->snoop, options->bridges[i], error))
			return -1;
	agent->control = control_open(agent->loop, agent->snoop, &control, error);
	return agent->control ? 0 : -1;
}

static int serve(struct agent *agent, struct config *config, struct error *error)
{
	if (open_parts(agent, error)) {
		config_free(config);
		return -1;
	}
	if (snoop_configure(agent->snoop, config, error) || control_serve(agent->control, error))
		return -1;
	if (!snoop_next_bridge(agent->snoop, NULL))
		log_info("no bridge yet; attach one with `mldtool bridge attach dev BRIDGE`");
	process_notify("READY=1");
	if (event_base_dispatch(agent->loop) < 0)
		return fail(error, "the event loop failed: %m");
	process_notify("STOPPING=1");
	return 0;
}

static int run(const struct options *options, struct error *error)
{
	struct config *config = read_config(options, error);
	struct agent agent = { .options = options };
	struct error leftover;
	int result;

	if (!config)
		return -1;
	result = serve(&agent, config, error);
	if (agent.control)
		control_close(agent.control);
	if (agent.snoop && snoop_close(agent.snoop, result ? &leftover : error))
		result = -1;
	close_loop(&agent);
	return result;
}

static int check(const struct options *options, struct error *error)
{
	struct config *config = read_config(options, error);

	if (!config)
		return -1;
	config_free(config);
	return options->metrics_address ?
		       control_check_metrics_address(options->metrics_address, error) :
		       0;
}

static int act(const struct options *options, struct error *error)
{
	log_set_debug(options->debug);
	switch (options->action) {
	case ACTION_HELP:
		options_print_help();
		return 0;
	case ACTION_VERSION:
		puts("mldsnoopd " MLDSNOOP_VERSION);
		return 0;
	case ACTION_CHECK:
		return check(options, error);
	case ACTION_RESTORE:
		return process_prepare(error) ? -1 : snoop_restore(options->socket_path, error);
	default:
		return run(options, error);
	}
}

int main(int argc, char **argv)
{
	struct options options;
	struct error error;

	if (!options_parse(argc, argv, &options, &error) && !act(&options, &error))
		return EXIT_SUCCESS;
	log_error("%s", error.text);
	return EXIT_FAILURE;
}
