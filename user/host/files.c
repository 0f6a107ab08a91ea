// SPDX-License-Identifier: GPL-2.0-or-later
/* Paths, folders and files. */
#include "host/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/unix_socket.h"

int files_join(char *out, const char *start, const char *end, struct error *error)
{
	if (snprintf(out, PATH_MAX, "%s%s", start, end) >= PATH_MAX)
		return fail(error, "the path %.100s... is too long", out);
	return 0;
}

int files_absolute(char *out, const char *path, struct error *error)
{
	char folder[PATH_MAX] = "";
	size_t length;

	if (!path[0])
		return fail(error, "a path cannot be empty");
	if (path[0] != '/') {
		if (!getcwd(folder, sizeof(folder) - 1))
			return fail(error, "cannot find the working directory: %m");
		folder[strlen(folder)] = '/';
	}
	if (files_join(out, folder, path, error))
		return -1;
	for (length = strlen(out); length > 1 && out[length - 1] == '/'; length--)
		out[length - 1] = '\0';
	return 0;
}

void files_parent(char *path)
{
	char *slash = strrchr(path, '/');

	slash[slash == path] = '\0';
}

size_t files_existing_part(char *out, const char *path)
{
	snprintf(out, PATH_MAX, "%s", path);
	while (out[1] && access(out, F_OK) && errno == ENOENT)
		files_parent(out);
	return strlen(out);
}

size_t files_next_part(char *out, const char *path, size_t length)
{
	length += strspn(path + length, "/");
	if (!path[length])
		return 0;
	length += strcspn(path + length, "/");
	snprintf(out, PATH_MAX, "%.*s", (int)length, path);
	return length;
}

int files_open_own(const char *path, int flags, struct error *error)
{
	int fd = open(path, flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
	int cause = errno;
	struct stat status;

	if (fd < 0) {
		error_format(error, "cannot open %s: %m%s", path,
			     cause == EACCES && geteuid() ? "; run as root" : "");
		errno = cause;
		return -1;
	}
	if (!fstat(fd, &status) && S_ISREG(status.st_mode) && status.st_uid == geteuid() &&
	    !(status.st_mode & (S_IWGRP | S_IWOTH)))
		return fd;
	close(fd);
	error_format(
		error,
		"%s is not a plain file that only this user can write; remove it, or use another --socket",
		path);
	errno = EPERM;
	return -1;
}

void files_remove_dead_socket(const char *path)
{
	struct sockaddr_un address;
	struct stat status;

	if (unix_address(&address, path) && !lstat(path, &status) && S_ISSOCK(status.st_mode) &&
	    unix_socket_is_dead(&address))
		unlink(path);
}
