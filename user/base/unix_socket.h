/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Unix sockets by their path. */
#ifndef BASE_UNIX_SOCKET_H
#define BASE_UNIX_SOCKET_H

#include <stdbool.h>
#include <sys/socket.h>
#include <sys/un.h>

#define UNIX_PATH_LIMIT (sizeof((struct sockaddr_un){}.sun_path) - 1)

/* False if @path is empty or longer than UNIX_PATH_LIMIT. */
bool unix_address(struct sockaddr_un *address, const char *path);

/* Whether the stream socket there was left by a program that is gone. */
bool unix_socket_is_dead(const struct sockaddr_un *address);

#endif
