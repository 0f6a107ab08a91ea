/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The command grammar, which the configuration file, the control socket and mldtool share.
 * Parsing does no I/O.
 */
#ifndef CONFIG_COMMAND_H
#define CONFIG_COMMAND_H

#include "base/error.h"
#include "config/name.h"
#include "config/settings.h"

#define COMMAND_MAX_LINE 16384
#define COMMAND_MAX_WORDS 128
#define COMMAND_MAX_NAME NAME_SIZE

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
	/* Static entries, learned ones. With neither, `show` means both and `flush` learned. */
	bool permanent;
	bool temp;
};

struct assignment {
	const struct setting *setting;
	uint16_t value; /* where the word starts in command.text */
};

struct command {
	enum command_id id;
	struct selector select;
	bool force;
	/* The object that was named, or NULL; and the command of it, or COMMAND_COUNT. For help. */
	const char *object;
	enum command_id topic;
	int assignment_count;
	struct assignment assignments[COMMAND_MAX_WORDS / 2];
	uint16_t file; /* where its name starts in text */
	uint16_t text_used;
	char text[COMMAND_MAX_LINE];
};

/* After a failure, @command's object and topic say how far it got. */
int command_parse(int count, char *const words[], struct command *command, struct error *error);

/* Parses one line, splitting it into words as the configuration file does. */
int command_parse_line(const char *line, struct command *command, struct error *error);

/* Whether config_apply() takes it, and whether it is for root alone. */
bool command_configures(const struct command *command);
bool command_changes_state(const struct command *command);

#endif
