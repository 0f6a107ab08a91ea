// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading and writing lists of ports. */
#include "port_list.h"

#include <stdio.h>
#include <stdlib.h>

struct port_bitmap ports(const char *list)
{
	struct port_bitmap bitmap = {};

	for (char *end; *list; list = end)
		ports_add(&bitmap, strtoul(list, &end, 10));
	return bitmap;
}

const char *listed(const struct port_bitmap *bitmap)
{
	static char list[256];
	size_t length = 0;

	list[1] = '\0';
	for_each_port(port, bitmap)
		length += sprintf(list + length, " %u", port);
	return list + 1;
}
