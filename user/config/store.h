/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How a configuration is held. Private to this folder. */
#ifndef CONFIG_STORE_H
#define CONFIG_STORE_H

#include <sys/queue.h>

#include "config/name.h"
#include "config/statics.h"

#define CONFIG_MAX_BRIDGES 4096
/* Per bridge */
#define CONFIG_MAX_PORT_RULES 8192
#define CONFIG_MAX_STATICS (1 << 20)

/* What `port set` said. Later rules win. */
struct port_rule {
	char pattern[NAME_SIZE];
	struct overrides overrides;
};

struct config_bridge {
	TAILQ_ENTRY(config_bridge) link;
	char name[IF_NAMESIZE];
	bool forced;
	struct overrides overrides;
	struct overrides **vlans; /* NULL, or VID_COUNT of them, each of which may be NULL */
	struct port_rule **rules;
	size_t rule_count;
	struct statics statics;
};

struct config {
	TAILQ_HEAD(, config_bridge) bridges;
	size_t bridge_count;
	struct error doubt; /* the first about a line of its files */
};

/* Each returns what it added, or NULL for want of memory. */
struct config_bridge *store_add_bridge(struct config *config, const char *name);
struct port_rule *store_add_rule(struct config_bridge *bridge, const char *pattern);

/* Adds them only if the VLAN has none yet. */
struct overrides *store_vlan_overrides(struct config_bridge *bridge, uint16_t vid);

void store_remove_bridge(struct config *config, struct config_bridge *bridge);
void store_remove_rule(struct config_bridge *bridge, size_t index);

#endif
