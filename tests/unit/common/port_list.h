/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Sets of ports as text, such as "1 2 1023". */
#ifndef TESTS_PORT_LIST_H
#define TESTS_PORT_LIST_H

#include "port_bitmap.h"

struct port_bitmap ports(const char *list);

/* The text lasts until the next call. */
const char *listed(const struct port_bitmap *bitmap);

#endif
