/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Every setting of a bridge, a VLAN and a port. Each is declared once, in a table here. */
#ifndef CONFIG_SETTINGS_H
#define CONFIG_SETTINGS_H

#include <jansson.h>

#include "group_rule.h"
#include "mld/settings.h"

enum bridge_mode {
	MODE_ENFORCE,
	MODE_OBSERVE,
};

enum fast_path {
	FAST_PATH_AUTO,
	FAST_PATH_ON,
	FAST_PATH_OFF,
};

enum hook_choice {
	HOOK_AUTO,
	HOOK_XDP,
	HOOK_TC,
};

struct bridge_settings {
	struct mld_settings mld; /* querier_source is :: unless it was set */
	enum link_scope link_scope;
	bool require_router_alert;
	bool flood_reports;
	enum bridge_mode mode;	  /* not per VLAN */
	enum fast_path fast_path; /* not per VLAN */
};

struct port_settings {
	struct mld_port_settings mld;
	enum hook_choice hook;
	bool flood_unregistered;
	uint32_t report_rate;
};

/* Add each setting's value to @object, under its keyword; derived ones worked out. 0 or -1. */
int bridge_settings_to_json(const struct bridge_settings *settings, json_t *object);
int vlan_settings_to_json(const struct bridge_settings *settings, json_t *object);
int port_settings_to_json(const struct port_settings *settings, json_t *object);

#endif
