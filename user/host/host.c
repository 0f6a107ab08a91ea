// SPDX-License-Identifier: GPL-2.0-or-later
/* Opening, restoring and closing: the life of the restore record and its lock. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/files.h"
#include "host/lock.h"
#include "host/tc.h"
#include "host/xdp.h"

static int make_socket_folders(const char *folder, size_t length, struct error *error)
{
	char part[PATH_MAX];

	while ((length = files_next_part(part, folder, length)))
		if (mkdir(part, 0755) && errno != EEXIST)
			return fail(error, "cannot create %s: %m%s", part,
				    geteuid() ? "; run as root" : "");
	return 0;
}

/* The record lies in these folders, so they alone are recorded after the fact. */
static int record_socket_folders(struct host *host, const char *folder, size_t length,
				 struct error *error)
{
	char part[PATH_MAX];
	struct change change = { .kind = CHANGE_SOCKET_FOLDER, .path = part };

	while ((length = files_next_part(part, folder, length)))
		if (!record_add(&host->record, &change, error))
			return -1;
	return 0;
}

static int lock_and_open_record(struct host *host, struct error *error)
{
	host->lock_fd = lock_take(host->lock_path, error);
	if (host->lock_fd < 0) {
		if (errno == EWOULDBLOCK)
			error_format(
				error,
				"another mldsnoopd is already running on %s; stop it, or add bridges to it with mldtool",
				host->socket_path);
		return -1;
	}
	return record_open(&host->record, host->socket_path, error);
}

static int move_in(struct host *host, struct error *error)
{
	char folder[PATH_MAX], existing[PATH_MAX];
	size_t length;

	memcpy(folder, host->socket_path, sizeof(folder));
	files_parent(folder);
	length = files_existing_part(existing, folder);
	if (!make_socket_folders(folder, length, error) && !lock_and_open_record(host, error)) {
		if (!record_socket_folders(host, folder, length, error))
			return 0;
		record_remove_file(&host->record);
		record_close(&host->record);
	}
	lock_release(host->lock_path, host->lock_fd);
	for (; strlen(folder) > length; files_parent(folder))
		rmdir(folder);
	return -1;
}

struct host *host_open(const char *socket_path, struct link *link, struct error *error)
{
	struct host *host = calloc(1, sizeof(*host));

	if (!host) {
		error_format(error, "out of memory");
		return NULL;
	}
	host->link = link;
	host->lock_fd = host->pins_lock_fd = -1;
	xdp_route_messages();
	if (kernel_open(&host->kernel, error) || tc_read_limit(host, error) ||
	    files_absolute(host->socket_path, socket_path, error) ||
	    files_join(host->lock_path, host->socket_path, ".lock", error) ||
	    move_in(host, error)) {
		kernel_close(&host->kernel);
		free(host);
		return NULL;
	}
	return host;
}

static size_t count_left(const struct host *host)
{
	const struct change *change;
	size_t count = 0;

	TAILQ_FOREACH(change, &host->record.changes, list)
		count += change->kind != CHANGE_SOCKET_FOLDER;
	return count;
}

/* The lowest index above @after of a bridge that has changes, or 0. */
static int next_bridge(const struct host *host, int after)
{
	const struct change *change;
	int next = 0;

	TAILQ_FOREACH(change, &host->record.changes, list)
		if (change->bridge > after && (!next || change->bridge < next))
			next = change->bridge;
	return next;
}

int host_restore(struct host *host, struct error *error)
{
	int bridge = 0, wait_ms;
	size_t left;

	/* Hooks go first, so that the bridge hears every Report. Their qdiscs may serve again. */
	undo_selected(host, (struct selection){ .kinds = ALL_KINDS & ~KIND(CHANGE_CLSACT) });
	release_pins(host);
	while ((bridge = next_bridge(host, bridge)))
		host_hand_back(host, bridge);
	while ((wait_ms = host_work(host)) >= 0)
		poll(NULL, 0, wait_ms);
	undo_selected(host, (struct selection){ .kinds = KIND(CHANGE_CLSACT) });
	files_remove_dead_socket(host->socket_path);

	left = count_left(host);
	if (left)
		return fail(
			error,
			"%zu of the changes in %s could not be undone; mend the cause and run mldsnoopd --restore",
			left, host->record.path);
	return 0;
}

void host_close(struct host *host)
{
	const struct change *change;
	bool clean;

	if (!host)
		return;
	hand_backs_free(host);
	release_bridges(host);
	release_pins(host);
	clean = !count_left(host);
	if (clean)
		record_remove_file(&host->record);
	lock_release(host->lock_path, host->lock_fd);
	change = clean ? TAILQ_LAST(&host->record.changes, change_list) : NULL;
	for (; change; change = TAILQ_PREV(change, change_list, list))
		rmdir(change->path);
	record_close(&host->record);
	kernel_close(&host->kernel);
	free(host);
}
