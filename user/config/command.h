/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The command grammar, which the configuration file, the control socket and mldtool share.
 * Parsing does no I/O.
 */
#ifndef CONFIG_COMMAND_H
#define CONFIG_COMMAND_H

#include "base/error.h"
#include "config/settings.h"

#define COMMAND_MAX_LINE 16384
#define COMMAND_MAX_WORDS 128
#define COMMAND_MAX_NAME 256

enum command_id {
	COMMAND_BRIDGE_SHOW,
	COMMAND_BRIDGE_ATTACH,
	COMMAND_BRIDGE_SET,
	COMMAND_BRIDGE_DETACH,
	COMMAND_PORT_SHOW,
	COMMAND_PORT_SET,
	COMMAND_GROUP_SHOW,
	COMMAND_GROUP_ADD,
	COMMAND_GROUP_DEL,
	COMMAND_GROUP_FLUSH,
	COMMAND_ROUTER_SHOW,
	COMMAND_QUERIER_SHOW,
	COMMAND_STATS_SHOW,
	COMMAND_STATS_GROUPS,
	COMMAND_METRICS,
	COMMAND_MONITOR,
	COMMAND_MONITOR_HISTORY,
	COMMAND_EXPLAIN,
	COMMAND_REPLAY,
	COMMAND_CONFIG_SHOW,
	COMMAND_CONFIG_RELOAD,
	COMMAND_BATCH,
	COMMAND_VERSION,
	COMMAND_HELP,
	COMMAND_COUNT,
};

/* What a command is about, or what a `show` is limited to. */
struct selector {
	char dev[COMMAND_MAX_NAME];  /* or empty */
	char port[COMMAND_MAX_NAME]; /* a name, in some commands a glob; or empty */
	int vid;		     /* or -1 */
	bool has_group;
	bool has_source;
	struct in6_addr group;
	struct in6_addr source;
	/* `group show` and `group flush`: only static entries, only learned ones, or with neither
	 * both */
	bool permanent;
	bool temp;
};

struct command {
	enum command_id id;
	struct selector select;
};

/* Parses one line, splitting it into words as the configuration file does. */
int command_parse_line(const char *line, struct command *command, struct error *error);

/* Whether config_apply() takes it, and whether it is for root alone. */
bool command_configures(const struct command *command);
bool command_changes_state(const struct command *command);

#endif
