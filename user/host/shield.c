// SPDX-License-Identifier: GPL-2.0-or-later
/* Loading the shield, and putting it on ports. */
#include "host/shield.h"

#include <fcntl.h>
#include <stdlib.h>

#include "base/libbpf.h"
#include "host/tc.h"
#include "shield.skel.h"

#define SHIELD_HANDLE (LINK_OWN_FILTER_HANDLE + 1)

struct shield {
	struct tc_hooks tc;
	SLIST_ENTRY(shield) list;
};

int shield_load(struct error *error)
{
	struct shield_bpf *object;
	int fd = -1;

	libbpf_route_messages();
	object = shield_bpf__open_and_load();
	if (object)
		fd = fcntl(bpf_program__fd(object->progs.mldsnoop_shield), F_DUPFD_CLOEXEC, 0);
	if (fd < 0)
		error_format(error, "cannot load a BPF program: %m");
	shield_bpf__destroy(object);
	return fd;
}

int shield_add(struct host *host, struct shields *shields, int program_fd, int bridge,
	       const struct identity *dev, struct error *error)
{
	struct shield *shield = malloc(sizeof(*shield));

	if (!shield)
		return fail(error, "out of memory");
	shield->tc = (struct tc_hooks){
		.dev = *dev,
		.program_fd = { -1, -1 },
		.handle = SHIELD_HANDLE,
		.bridge = bridge,
	};
	shield->tc.program_fd[dev->ifindex == bridge ? INGRESS : EGRESS] = program_fd;
	if (tc_attach(host, &shield->tc, error)) {
		error_prefix(error, "%s: ", dev->name);
		free(shield);
		return -1;
	}
	SLIST_INSERT_HEAD(shields, shield, list);
	return 0;
}

void shields_remove(struct host *host, struct shields *shields)
{
	struct shield *shield;

	while ((shield = SLIST_FIRST(shields))) {
		SLIST_REMOVE_HEAD(shields, list);
		tc_detach(host, &shield->tc);
		free(shield);
	}
}
