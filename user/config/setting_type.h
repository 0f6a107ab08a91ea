/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kinds of value that a setting can have, for the rows of setting_table.c. */
#ifndef CONFIG_SETTING_TYPE_H
#define CONFIG_SETTING_TYPE_H

#include "config/settings.h"

struct setting_type {
	size_t size;
	const char *placeholder; /* in help; NULL where the choices say it all */
	bool repeats;		 /* each use of the keyword adds to the value */
	int (*parse)(const struct setting *setting, const char *word, void *value,
		     struct error *error);
	void (*print)(const struct setting *setting, const void *value, FILE *out);
	json_t *(*to_json)(const struct setting *setting, const void *value);
};

extern const struct setting_type switch_type;	   /* bool; the choices are on, off */
extern const struct setting_type choice_type;	   /* an enum, in the order of the choices */
extern const struct setting_type number_type;	   /* uint32_t */
extern const struct setting_type duration_type;	   /* uint32_t, in milliseconds */
extern const struct setting_type link_local_type;  /* struct in6_addr */
extern const struct setting_type prefix_list_type; /* struct mld_prefix_list */
extern const struct setting_type ssm_map_type;	   /* struct mld_ssm_maps */

#endif
