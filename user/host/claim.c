// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Claims on the pin folder and on bridges. Each is a lock that goes when its agent does, and that
 * an unprivileged user cannot take.
 */
#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "host/files.h"
#include "host/state.h"

/*
 * A bridge is claimed by binding a packet socket to it for this protocol, which is too low to be an
 * EtherType and so matches no frame. Unlike a file, that is seen from the whole network namespace.
 */
#define CLAIM_PROTOCOL 0x05ed
#define PACKET_SOCKETS_PATH "/proc/self/net/packet"

struct claim {
	int ifindex;
	int fd;
	LIST_ENTRY(claim) list;
};

int make_folders(struct host *host, const char *path, struct error *error)
{
	char part[PATH_MAX];
	struct change change = { .kind = CHANGE_FOLDER, .path = part };
	size_t length = files_existing_part(part, path);

	while ((length = files_next_part(part, path, length))) {
		struct change *saved = record_add(&host->record, &change, error);

		if (!saved)
			return -1;
		if (mkdir(part, 0700) && errno != EEXIST) {
			error_format(error, "cannot create %s: %m", part);
			record_forget(&host->record, saved);
			return -1;
		}
	}
	return 0;
}

/* Whoever can open a folder can lock it, so in a public one the lock is a private folder inside. */
static int lock_pins(struct host *host, struct error *error)
{
	char path[PATH_MAX];
	struct stat status;
	int fd;

	if (stat(host->pins_path, &status))
		return fail(error, "cannot use %s: %m", host->pins_path);
	if (files_join(path, host->pins_path, status.st_mode & (S_IRGRP | S_IROTH) ? "/lock" : "",
		       error) ||
	    make_folders(host, path, error))
		return -1;
	fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return fail(error, "cannot open %s: %m", path);
	if (flock(fd, LOCK_EX | LOCK_NB)) {
		close(fd);
		return fail(
			error,
			"another mldsnoopd is already running with its pins in %s; stop it, or use another --bpffs",
			host->pins_path);
	}
	host->pins_lock_fd = fd;
	return 0;
}

int host_claim_pins(struct host *host, const char *path, struct error *error)
{
	char existing[PATH_MAX];
	struct statfs filesystem;

	release_pins(host);
	if (files_absolute(host->pins_path, path, error))
		return -1;
	files_existing_part(existing, host->pins_path);
	if (statfs(existing, &filesystem))
		return fail(error, "cannot use %s: %m", path);
	if ((uint32_t)filesystem.f_type != BPF_FS_MAGIC) {
		error_format(
			error,
			"%s is not in a BPF file system; mount one with: mount -t bpf bpf FOLDER",
			path);
		return HOST_NO_BPFFS;
	}
	return make_folders(host, host->pins_path, error) ? -1 : lock_pins(host, error);
}

void release_pins(struct host *host)
{
	if (host->pins_lock_fd >= 0)
		close(host->pins_lock_fd);
	host->pins_lock_fd = -1;
}

static uint32_t map_id(int fd)
{
	struct bpf_map_info info = {};
	uint32_t size = sizeof(info);

	return bpf_obj_get_info_by_fd(fd, &info, &size) ? 0 : info.id;
}

int host_pin(struct host *host, const char *name, int map_fd, struct error *error)
{
	char folder[PATH_MAX], path[PATH_MAX];
	struct change change = { .kind = CHANGE_PIN, .value = map_id(map_fd), .path = path };

	if (files_join(folder, host->pins_path, "/", error) ||
	    files_join(path, folder, name, error) || !record_add(&host->record, &change, error))
		return -1;
	if ((unlink(path) && errno != ENOENT) || bpf_obj_pin(map_fd, path))
		return fail(error, "cannot pin %s: %m", path);
	return 0;
}

/* Another agent may have taken the folder since this one died, so look at what the pin holds. */
int pin_undo(const struct change *change, struct error *error)
{
	struct stat status;
	bool ours;
	int fd;

	if (lstat(change->path, &status) ? errno == ENOENT : !S_ISREG(status.st_mode))
		return 0;
	fd = bpf_obj_get(change->path);
	if (fd < 0)
		return fail(error, "cannot open %s: %m", change->path);
	ours = map_id(fd) == change->value;
	close(fd);
	if (ours && unlink(change->path))
		return fail(error, "cannot remove %s: %m", change->path);
	return 0;
}

/* The columns are: sk RefCnt Type Proto Iface ... */
static bool is_claim(char *line, int ifindex)
{
	char *rest, *word = strtok_r(line, " ", &rest);

	for (int column = 0; word && column < 3; column++)
		word = strtok_r(NULL, " ", &rest);
	return word && strtol(word, NULL, 16) == CLAIM_PROTOCOL &&
	       strtol(rest, NULL, 10) == ifindex;
}

static int check_sole_claim(const struct link_dev *bridge, struct error *error)
{
	FILE *sockets = fopen(PACKET_SOCKETS_PATH, "re");
	char line[256];
	int count = 0;

	if (!sockets)
		return fail(error, "cannot read " PACKET_SOCKETS_PATH ": %m");
	while (fgets(line, sizeof(line), sockets))
		count += is_claim(line, bridge->ifindex);
	fclose(sockets);
	if (count > 1)
		return fail(error, "another mldsnoopd is already attached to %s; stop it first",
			    bridge->name);
	return 0;
}

static int open_claim(const struct link_dev *bridge, struct error *error)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(CLAIM_PROTOCOL),
		.sll_ifindex = bridge->ifindex,
	};
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return fail(error, "cannot open a packet socket: %m%s",
			    errno == EPERM ? "; run as root" : "");
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)))
		error_format(error, "cannot bind to %s: %m", bridge->name);
	else if (!check_sole_claim(bridge, error))
		return fd;
	close(fd);
	return -1;
}

static struct claim *find_claim(const struct host *host, int ifindex)
{
	struct claim *claim;

	LIST_FOREACH(claim, &host->claims, list)
		if (claim->ifindex == ifindex)
			break;
	return claim;
}

int host_claim_bridge(struct host *host, const struct link_dev *bridge, struct error *error)
{
	struct claim *claim;

	if (find_claim(host, bridge->ifindex))
		return 0;
	claim = malloc(sizeof(*claim));
	if (!claim)
		return fail(error, "out of memory");
	claim->ifindex = bridge->ifindex;
	claim->fd = open_claim(bridge, error);
	if (claim->fd < 0) {
		free(claim);
		return -1;
	}
	LIST_INSERT_HEAD(&host->claims, claim, list);
	return 0;
}

static void release(struct claim *claim)
{
	LIST_REMOVE(claim, list);
	close(claim->fd);
	free(claim);
}

void host_release_bridge(struct host *host, int bridge_ifindex)
{
	struct claim *claim = find_claim(host, bridge_ifindex);

	if (claim)
		release(claim);
}

void release_bridges(struct host *host)
{
	for (struct claim *claim = LIST_FIRST(&host->claims), *next; claim; claim = next) {
		next = LIST_NEXT(claim, list);
		release(claim);
	}
}
