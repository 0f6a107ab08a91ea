/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Paths, folders and files. Every path buffer holds PATH_MAX bytes. */
#ifndef HOST_FILES_H
#define HOST_FILES_H

#include <stddef.h>
#include <sys/types.h>

#include "base/error.h"

int files_join(char *out, const char *start, const char *end, struct error *error);

/* Whoever reads the record may run in another folder. Also drops any slashes at the end. */
int files_absolute(char *out, const char *path, struct error *error);

/* Cuts the last name off the absolute @path. */
void files_parent(char *path);

/* Copies the longest start of the absolute @path that exists, and returns its length. */
size_t files_existing_part(char *out, const char *path);

/* Copies @path up to the end of the name that follows its first @length bytes; 0 at the end. */
size_t files_next_part(char *out, const char *path, size_t length);

/* Opens a plain file that nobody else could have written. On failure errno is set too. */
int files_open_own(const char *path, int flags, struct error *error);

/* Removes a socket that nobody listens on. */
void files_remove_dead_socket(const char *path);

#endif
