/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the filter of FDB notifications and the agent agree on. */
#ifndef FDB_FILTER_H
#define FDB_FILTER_H

#define FDB_FILTER_PORTS 8192

/* A port whose count is above this loses its notifications. The socket holds a dozen rations. */
#define FDB_FILTER_RATION 512

#endif
