// SPDX-License-Identifier: GPL-2.0-or-later
/* Loading the filter of FDB notifications, and reading its counts. */
#include "link/fdb_ration.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>

#include "base/libbpf.h"
#include "fdb_filter.h"
#include "fdb_filter.skel.h"

struct fdb_ration {
	struct fdb_filter_bpf *filter;
	uint32_t ifindexes[FDB_FILTER_PORTS];
	uint32_t counts[FDB_FILTER_PORTS];
};

static int attach(const struct fdb_filter_bpf *filter, struct mnl_socket *feed)
{
	int program = bpf_program__fd(filter->progs.mldsnoop_fdb);

	return setsockopt(mnl_socket_get_fd(feed), SOL_SOCKET, SO_ATTACH_BPF, &program,
			  sizeof(program));
}

struct fdb_ration *fdb_ration_open(struct mnl_socket *feed)
{
	struct fdb_ration *ration = calloc(1, sizeof(*ration));
	int cause;

	if (!ration)
		return NULL;
	ration->filter = fdb_filter_bpf__open_and_load();
	if (ration->filter && !attach(ration->filter, feed))
		return ration;
	cause = errno;
	fdb_ration_close(ration);
	errno = cause;
	return NULL;
}

void fdb_ration_close(struct fdb_ration *ration)
{
	if (ration)
		fdb_filter_bpf__destroy(ration->filter);
	free(ration);
}

void fdb_ration_renew(struct fdb_ration *ration, void (*exceeded)(void *context, int ifindex),
		      void *context)
{
	uint32_t count = FDB_FILTER_PORTS, cursor;

	/* ENOENT marks the end of the map. After another failure the counts wait for next time. */
	if (bpf_map_lookup_and_delete_batch(bpf_map__fd(ration->filter->maps.fdb_counts), NULL,
					    &cursor, ration->ifindexes, ration->counts, &count,
					    NULL) &&
	    errno != ENOENT)
		return;
	for (uint32_t i = 0; i < count; i++)
		if (ration->counts[i] > FDB_FILTER_RATION)
			exceeded(context, ration->ifindexes[i]);
}
