// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The lock file. An agent that is killed keeps its lock for the seconds that the kernel may need
 * to take unpinned tcx links off. So the file names its holder, and a killed one is waited for.
 */
#include "host/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "host/files.h"

#define PATIENCE_MS 60000
/* One that dies while it restarts takes its stand-in along, which shares the lock. */
#define STAND_IN_MS 5000
#define ZOMBIE "State:\tZ"
#define PAUSE_MS 20
#define PENDING_SIGNALS "ShdPnd:"

/* How long the holder is worth waiting for. */
static uint64_t patience_for_holder(int fd)
{
	char text[256] = "";
	uint64_t patience = 0;
	FILE *status;
	long holder;

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		return 0;
	holder = strtol(text, NULL, 10);
	/* We gave a restart up and killed the stand-in, whose child may still be dying. */
	if (holder == getpid())
		return STAND_IN_MS;
	snprintf(text, sizeof(text), "/proc/%ld/status", holder);
	status = fopen(text, "re");
	if (!status)
		return STAND_IN_MS;
	while (fgets(text, sizeof(text), status)) {
		if (!strncmp(text, ZOMBIE, strlen(ZOMBIE)))
			patience = PATIENCE_MS;
		if (!strncmp(text, PENDING_SIGNALS, strlen(PENDING_SIGNALS)) &&
		    strtoull(text + strlen(PENDING_SIGNALS), NULL, 16) >> (SIGKILL - 1) & 1)
			patience = PATIENCE_MS;
	}
	fclose(status);
	return patience;
}

static int acquire(int fd)
{
	uint64_t began = clock_ms();

	for (;;) {
		/* Asked first, since the holder may be gone altogether a moment later. */
		bool worth_waiting = clock_ms() < began + patience_for_holder(fd);

		if (!flock(fd, LOCK_EX | LOCK_NB))
			return 0;
		if (errno != EWOULDBLOCK || !worth_waiting)
			return -1;
		poll(NULL, 0, PAUSE_MS);
	}
}

int lock_take(const char *path, struct error *error)
{
	for (;;) {
		int fd = files_open_own(path, O_RDWR | O_CREAT, error);
		struct stat status;

		if (fd < 0)
			return -1;
		if (acquire(fd) || fstat(fd, &status)) {
			int cause = errno;

			error_format(error, "cannot lock %s: %m", path);
			close(fd);
			errno = cause;
			return -1;
		}
		if (status.st_nlink) {
			/* Padded, to cover an earlier holder's. If it fails, nobody waits. */
			dprintf(fd, "%-10d\n", getpid());
			return fd;
		}
		/* Its last holder removed it on the way out. */
		close(fd);
	}
}

void lock_release(const char *path, int fd)
{
	if (fd < 0)
		return;
	unlink(path);
	close(fd);
}
