// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Warning of new settings that apply to nothing. They are most likely a mistake, but may be for a
 * port that is yet to come, or for when VLAN filtering is turned on.
 */
#include <string.h>

#include "config/name.h"
#include "snoop/internal.h"

static bool has_pattern(const struct config_bridge *config, const char *pattern)
{
	const char *other;

	for (size_t i = 0; config && (other = config_port_pattern(config, i)); i++)
		if (!strcmp(other, pattern))
			return true;
	return false;
}

static bool matches_a_port(const struct snoop_bridge *bridge, const char *pattern)
{
	for_each_port(number, &bridge->present)
		if (name_matches_port(pattern, bridge->name, bridge->ports[number]->name))
			return true;
	return false;
}

static bool has_static_on(const struct config_bridge *config, const char *port)
{
	const struct config_static *entries = NULL;
	size_t count = config ? config_statics(config, &entries) : 0;

	for (size_t i = 0; i < count; i++)
		if (!strcmp(entries[i].port, port))
			return true;
	return false;
}

static void warn_of_absent_ports(const struct snoop_bridge *bridge, const struct config_bridge *old)
{
	const struct config_static *entries;
	size_t count = config_statics(bridge->config, &entries);
	const char *name;

	for (size_t i = 0; (name = config_port_pattern(bridge->config, i)); i++)
		if (!has_pattern(old, name) && !matches_a_port(bridge, name))
			log_warning("%s: no port matches %s; the settings wait for one",
				    bridge->name, name);
	/* Once is enough, in what may be a long list. */
	name = count ? entries[count - 1].port : NULL;
	if (name && snoop_find_port(bridge, name) < 0 && !has_static_on(old, name))
		log_warning("%s: there is no port %s; its static groups wait for it", bridge->name,
			    name);
}

static bool names_a_vlan(const struct config_bridge *config)
{
	const struct config_static *entries;
	size_t count = config_statics(config, &entries);

	for (size_t i = 0; i < count; i++)
		if (entries[i].vid)
			return true;
	for (uint16_t vid = 1; vid < VID_COUNT; vid++)
		if (config_has_vlan_settings(config, vid))
			return true;
	return false;
}

void warn_of_idle_settings(const struct snoop_bridge *bridge, const struct config_bridge *old)
{
	warn_of_absent_ports(bridge, old);
	if (!bridge->shape.vlan_filtering && names_a_vlan(bridge->config) &&
	    !(old && names_a_vlan(old)))
		log_warning("%s: vlan_filtering is off; what is set with `vid` waits for it",
			    bridge->name);
}
