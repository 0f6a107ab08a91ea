// SPDX-License-Identifier: GPL-2.0-or-later
/* Every command, declared once. The first match of a prefix wins, so add new words last. */
#include "config/grammar.h"

#include <string.h>

#define PLACE (KEY(DEV) | KEY(PORT) | KEY(VID))
#define ENTRY (KEY(DEV) | KEY(PORT) | KEY(GRP))
#define STATE (KEY(PERMANENT) | KEY(TEMP))

/* clang-format off */
const struct keyword keyword_table[KEY_COUNT] = {
	[KEY_DEV] = { "dev", "BRIDGE" },
	[KEY_PORT] = { "port", "PORT" },
	[KEY_GRP] = { "grp", "GROUP" },
	[KEY_SRC] = { "src", "SOURCE" },
	[KEY_VID] = { "vid", "VID" },
	[KEY_FILE] = { "file", "FILE" },
	[KEY_PERMANENT] = { "permanent", NULL },
	[KEY_TEMP] = { "temp", NULL },
	[KEY_FORCE] = { "force", NULL },
};

const struct command_form command_table[COMMAND_COUNT] = {
	[COMMAND_BRIDGE_SHOW] = { "bridge", "show", .optional = PLACE, .traits = PORT_GLOB,
		.help = "Show each bridge's settings, and whether it is pruning or why not." },
	[COMMAND_BRIDGE_ATTACH] = { "bridge", "attach", KEY(DEV), KEY(FORCE), FOR_BRIDGE, CONFIGURES,
		.help = "Start snooping. With force, even if a port has mcast_flood off." },
	[COMMAND_BRIDGE_SET] = { "bridge", "set", KEY(DEV), KEY(VID), FOR_BRIDGE, CONFIGURES,
		.help = "Change settings of a bridge, or of one of its VLANs." },
	[COMMAND_BRIDGE_DETACH] = { "bridge", "detach", KEY(DEV), .traits = CONFIGURES,
		.help = "Stop snooping, forget the settings and give the bridge back as it was." },
	[COMMAND_PORT_SHOW] = { "port", "show", .optional = PLACE, .traits = PORT_GLOB,
		.help = "Show each port's hook and settings, and whether it is flooded to." },
	[COMMAND_PORT_SET] = { "port", "set", KEY(DEV) | KEY(PORT), 0, FOR_PORT,
		CONFIGURES | PORT_GLOB,
		.help = "Change settings of the ports, present or future, with this name or glob." },
	[COMMAND_GROUP_SHOW] = { "group", "show", .optional = PLACE | KEY(GRP) | KEY(SRC) | STATE,
		.traits = PORT_GLOB,
		.help = "Show which port wants which group." },
	[COMMAND_GROUP_ADD] = { "group", "add", ENTRY, KEY(SRC) | KEY(VID) | KEY(PERMANENT),
		.traits = CONFIGURES,
		.help = "Send a group to a port whether or not it reports it." },
	[COMMAND_GROUP_DEL] = { "group", "del", ENTRY, KEY(SRC) | KEY(VID) | KEY(PERMANENT),
		.traits = CONFIGURES,
		.help = "Remove what 'group add' added." },
	[COMMAND_GROUP_FLUSH] = { "group", "flush", KEY(DEV), PLACE | KEY(GRP) | STATE,
		.traits = CHANGES_STATE | PORT_GLOB,
		.help = "Forget and relearn learned memberships; with permanent, remove static ones." },
	[COMMAND_ROUTER_SHOW] = { "router", "show", .optional = PLACE, .traits = PORT_GLOB,
		.help = "Show the ports that lead to multicast routers, and so get every group." },
	[COMMAND_QUERIER_SHOW] = { "querier", "show", .optional = PLACE, .traits = PORT_GLOB,
		.help = "Show the elected querier of each VLAN." },
	[COMMAND_STATS_SHOW] = { "stats", "show", .optional = PLACE, .traits = PORT_GLOB,
		.help = "Show each port's counters, by lane, message type and drop reason." },
	[COMMAND_STATS_GROUPS] = { "stats", "groups", .optional = PLACE | KEY(GRP) | KEY(SRC),
		.traits = PORT_GLOB,
		.help = "Show the packets and bytes that have arrived for each group." },
	[COMMAND_METRICS] = { "metrics",
		.help = "Print the counters in Prometheus's text format." },
	[COMMAND_MONITOR] = { "monitor", .optional = PLACE | KEY(GRP), .traits = PORT_GLOB,
		.help = "Print joins, leaves, queriers and routers as they happen." },
	[COMMAND_MONITOR_HISTORY] = { "monitor", "history", .optional = PLACE | KEY(GRP),
		.traits = PORT_GLOB,
		.help = "Print the recent events and exit." },
	[COMMAND_EXPLAIN] = { "explain", NULL, KEY(DEV) | KEY(GRP), PLACE | KEY(SRC),
		.help = "Say which ports would get a packet that arrives on PORT, and why or why not.\n"
			"A unicast GROUP stands for its solicited-node group." },
	[COMMAND_REPLAY] = { "replay", NULL, KEY(FILE),
		.help = "Run a pcap or pcapng capture (- is stdin) through the protocol, with no agent." },
	[COMMAND_CONFIG_SHOW] = { "config", "show",
		.help = "Print a file that recreates the running settings." },
	[COMMAND_CONFIG_RELOAD] = { "config", "reload", .traits = CHANGES_STATE,
		.help = "Make the running settings those of the configuration file." },
	[COMMAND_BATCH] = { "batch", NULL, KEY(FILE),
		.help = "Run the commands in FILE (- is stdin), up to the first that fails." },
	[COMMAND_VERSION] = { "version",
		.help = "Print the version." },
	[COMMAND_HELP] = { "help",
		.help = "Describe the commands; 'OBJECT help' says more." },
};
/* clang-format on */

const char *form_name(char text[FORM_NAME_SIZE], const struct command_form *form)
{
	snprintf(text, FORM_NAME_SIZE, "%s%s%s", form->object, form->verb ? " " : "",
		 form->verb ? form->verb : "");
	return text;
}

void grammar_objects(struct vocabulary *vocabulary)
{
	vocabulary->count = 0;
	for (int id = 0; id < COMMAND_COUNT; id++)
		if (!id || strcmp(command_table[id].object, command_table[id - 1].object) != 0)
			vocabulary_add(vocabulary, command_table[id].object, id);
}

void grammar_verbs(enum command_id first, struct vocabulary *vocabulary)
{
	const char *object = command_table[first].object;

	vocabulary->count = 0;
	for (int id = first; id < COMMAND_COUNT && !strcmp(command_table[id].object, object);
	     id++) {
		const char *verb = command_table[id].verb;

		if (verb)
			vocabulary_add(vocabulary, verb, id);
		if (verb && !strcmp(verb, "show"))
			vocabulary_add(vocabulary, "list", id);
	}
}

void grammar_keywords(enum command_id id, struct vocabulary *vocabulary)
{
	const struct command_form *form = &command_table[id];

	vocabulary->count = 0;
	for (int key = 0; key < KEY_COUNT; key++)
		if ((form->required | form->optional) & 1U << key)
			vocabulary_add(vocabulary, keyword_table[key].name, key);
	for (int i = 0; setting_table[i].name; i++)
		if (setting_table[i].scopes & form->settings)
			vocabulary_add(vocabulary, setting_table[i].name, KEY_SETTINGS + i);
	vocabulary_add(vocabulary, "help", KEY_HELP);
}
