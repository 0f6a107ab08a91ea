// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * TC programs on one interface: tcx links wherever the kernel has them. Classic filters need a
 * clsact qdisc, which takes the place of the ingress qdisc that others limit rates with, and the
 * kernel drops what an interface is sending while one comes or goes.
 */
#include "host/tc.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "host/closer.h"
#include "host/filter.h"

#define LOOPBACK_IFINDEX 1

/* From Linux 6.6, and so not in every linux/bpf.h. */
#define TCX_ATTACH_INGRESS 46
#define TCX_ATTACH_BEFORE (1U << 3)
#define TCX_PROGRAMS_MAX 64

struct tcx_survey {
	bool present;
	bool first;
	bool others;
};

int tc_open(struct host *host, struct error *error)
{
	const char *never = getenv("MLDSNOOP_NO_TCX");
	uint32_t count = 0, flags;

	if ((never && !strcmp(never, "1")) ||
	    bpf_prog_query(LOOPBACK_IFINDEX, TCX_ATTACH_INGRESS, 0, &flags, NULL, &count))
		return 0;
	host->tcx_closer = closer_open(error);
	return host->tcx_closer ? 0 : -1;
}

bool host_uses_tcx(const struct host *host)
{
	return host->tcx_closer;
}

/* Finds nothing if the kernel has no tcx, or the interface is gone. */
static void tcx_survey(const struct tc_hooks *tc, enum direction direction,
		       struct tcx_survey *survey)
{
	uint32_t ids[TCX_PROGRAMS_MAX] = {}, count = TCX_PROGRAMS_MAX, flags;

	*survey = (struct tcx_survey){};
	if (bpf_prog_query(tc->dev.ifindex, TCX_ATTACH_INGRESS + direction, 0, &flags, ids, &count))
		return;
	for (uint32_t i = 0; i < count; i++) {
		if (ids[i] == tc->program_id[direction]) {
			survey->present = true;
			survey->first = !i;
		} else {
			survey->others = true;
		}
	}
}

/* Departure comes first and goes last, as only it can give a frame its address back. */
static enum direction in_turn(const struct tc_hooks *tc, int turn)
{
	return (tc->departure + turn) % DIRECTIONS;
}

static void close_links(struct host *host, struct tc_hooks *tc)
{
	for (int turn = DIRECTIONS - 1; turn >= 0; turn--) {
		enum direction direction = in_turn(tc, turn);

		if (tc->link_fd[direction] >= 0)
			closer_add(host->tcx_closer, tc->dev.ifindex, tc->link_fd[direction]);
		tc->link_fd[direction] = -1;
	}
}

static int attach_tcx(struct host *host, struct tc_hooks *tc, struct error *error)
{
	LIBBPF_OPTS(bpf_link_create_opts, first, .flags = TCX_ATTACH_BEFORE);

	/* The kernel takes a program only once. */
	closer_finish(host->tcx_closer, tc->dev.ifindex);
	for (int turn = 0; turn < DIRECTIONS; turn++) {
		enum direction direction = in_turn(tc, turn);

		tc->link_fd[direction] = bpf_link_create(tc->program_fd[direction], tc->dev.ifindex,
							 TCX_ATTACH_INGRESS + direction, &first);
		if (tc->link_fd[direction] < 0) {
			error_format(error, "cannot add a tcx program: %m");
			close_links(host, tc);
			return -1;
		}
	}
	return 0;
}

static void detach_classic(struct host *host, const struct tc_hooks *tc)
{
	undo_selected(host, (struct selection){ FILTER_KINDS | KIND(CHANGE_CLSACT), 0, tc });
}

static int attach_classic(struct host *host, struct tc_hooks *tc, struct error *error)
{
	/* Arrival is worth having alone, as it keeps the guard. Departure is not. */
	tc->arrival_only =
		tc->departure == EGRESS && filter_has_ingress_qdisc(&host->kernel, tc->dev.ifindex);
	for (int turn = tc->arrival_only; turn < DIRECTIONS; turn++) {
		enum direction direction = in_turn(tc, turn);
		struct change change = {
			.kind = CHANGE_INGRESS_FILTER + direction,
			.dev = tc->dev,
			.value = LINK_OWN_FILTER_HANDLE,
			.owner = tc,
		};

		if ((!turn && filter_provide_clsact(host, &change, error)) ||
		    filter_add(host, &change, tc->program_fd[direction], direction == INGRESS,
			       error)) {
			detach_classic(host, tc);
			return -1;
		}
	}
	return 0;
}

static int identify_programs(struct tc_hooks *tc, struct error *error)
{
	for (int direction = INGRESS; direction < DIRECTIONS; direction++) {
		struct bpf_prog_info info = {};
		uint32_t size = sizeof(info);

		if (bpf_obj_get_info_by_fd(tc->program_fd[direction], &info, &size))
			return fail(error, "cannot identify our own program: %m");
		tc->program_id[direction] = info.id;
	}
	return 0;
}

int tc_attach(struct host *host, struct tc_hooks *tc, struct error *error)
{
	struct tcx_survey ingress;

	tc->link_fd[INGRESS] = tc->link_fd[EGRESS] = -1;
	if (identify_programs(tc, error))
		return -1;
	if (host_uses_tcx(host))
		return attach_tcx(host, tc, error);
	/* Every tcx program runs before every classic filter. */
	tcx_survey(tc, INGRESS, &ingress);
	if (ingress.others)
		return fail(error, "a tcx program could hide Reports; unset MLDSNOOP_NO_TCX");
	return attach_classic(host, tc, error);
}

void tc_detach(struct host *host, struct tc_hooks *tc)
{
	if (host_uses_tcx(host))
		close_links(host, tc);
	else
		detach_classic(host, tc);
}

/* The mirror's good news is enough. Its bad news may be older than our filters. */
static bool classic_intact(struct host *host, const struct tc_hooks *tc)
{
	const struct link_dev *dev = link_find(host->link, tc->dev.ifindex);
	struct filter_survey ingress, egress;

	if (dev && dev->ingress.own_filter && !dev->ingress.other_first &&
	    (dev->egress.own_filter || tc->arrival_only))
		return true;
	return !filter_survey(&host->kernel, tc->dev.ifindex, CHANGE_INGRESS_FILTER,
			      LINK_OWN_FILTER_HANDLE, &ingress) &&
	       !filter_survey(&host->kernel, tc->dev.ifindex, CHANGE_EGRESS_FILTER,
			      LINK_OWN_FILTER_HANDLE, &egress) &&
	       ingress.first && (egress.priority || tc->arrival_only);
}

void tc_check(struct host *host, const struct tc_hooks *tc, struct host_hook_status *status)
{
	struct tcx_survey ingress, egress;

	tcx_survey(tc, INGRESS, &ingress);
	tcx_survey(tc, EGRESS, &egress);
	*status = (struct host_hook_status){
		.tc_intact = host_uses_tcx(host) ? ingress.first && egress.present :
						   !ingress.others && classic_intact(host, tc),
		.arrival_only = tc->arrival_only,
		.other_tcx_ingress = ingress.others,
		.other_tcx_egress = egress.others,
	};
}
