/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The lock file that keeps a second agent off the restore record. */
#ifndef HOST_LOCK_H
#define HOST_LOCK_H

#include "base/error.h"

/* Creates and locks @path; returns its descriptor. On failure errno is EWOULDBLOCK if held. */
int lock_take(const char *path, struct error *error);

/* Does nothing if @fd is -1. */
void lock_release(const char *path, int fd);

#endif
