// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * TC programs on one interface. Each of the two ways has a price:
 *
 * - The kernel stops an interface's transmit queues while a clsact qdisc comes or goes, and drops
 *   what is sent in that moment. So tcx is preferred.
 * - It waits for an RCU grace period to remove a tcx link (6.12 also to add one), holding the lock
 *   that all network configuration needs: 30 ms for an interface, where classic filters take 0.2.
 *   So only a limited number get tcx, besides those where a classic filter cannot be first.
 */
#include "host/tc.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host/filter.h"

#define TCX_LIMIT_DEFAULT 128

/* From Linux 6.6, and so not in every linux/bpf.h. */
#define TCX_ATTACH_INGRESS 46
#define TCX_ATTACH_BEFORE (1U << 3)
#define TCX_PROGRAMS_MAX 64

struct tcx_survey {
	bool present;
	bool first;
	bool others;
};

int tc_read_limit(struct host *host, struct error *error)
{
	const char *never = getenv("MLDSNOOP_NO_TCX"), *limit = getenv("MLDSNOOP_TCX_LIMIT");

	host->tcx_forbidden = never && !strcmp(never, "1");
	host->tcx_limit = TCX_LIMIT_DEFAULT;
	if (limit && !change_parse_number(limit, 10, UINT32_MAX, &host->tcx_limit))
		return fail(error, "MLDSNOOP_TCX_LIMIT must be a number of interfaces, not '%s'",
			    limit);
	return 0;
}

/* False if the kernel has no tcx, or the interface is gone. */
static bool tcx_survey(const struct tc_hooks *tc, enum direction direction,
		       struct tcx_survey *survey)
{
	uint32_t ids[TCX_PROGRAMS_MAX] = {}, count = TCX_PROGRAMS_MAX, flags;

	*survey = (struct tcx_survey){};
	if (bpf_prog_query(tc->dev.ifindex, TCX_ATTACH_INGRESS + direction, 0, &flags, ids, &count))
		return false;
	for (uint32_t i = 0; i < count; i++) {
		if (ids[i] == tc->program_id[direction]) {
			survey->present = true;
			survey->first = !i;
		} else {
			survey->others = true;
		}
	}
	return true;
}

/* Departure comes first and goes last, as only it can give a frame its address back. */
static enum direction in_turn(const struct tc_hooks *tc, int turn)
{
	return (tc->departure + turn) % DIRECTIONS;
}

static void close_links(struct tc_hooks *tc)
{
	for (int turn = DIRECTIONS - 1; turn >= 0; turn--) {
		enum direction direction = in_turn(tc, turn);

		if (tc->link_fd[direction] >= 0)
			close(tc->link_fd[direction]);
		tc->link_fd[direction] = -1;
	}
}

static int attach_tcx(struct host *host, struct tc_hooks *tc, struct error *error)
{
	LIBBPF_OPTS(bpf_link_create_opts, first, .flags = TCX_ATTACH_BEFORE);

	for (int turn = 0; turn < DIRECTIONS; turn++) {
		enum direction direction = in_turn(tc, turn);

		tc->link_fd[direction] = bpf_link_create(tc->program_fd[direction], tc->dev.ifindex,
							 TCX_ATTACH_INGRESS + direction, &first);
		if (tc->link_fd[direction] < 0) {
			error_format(error, "cannot add a tcx program: %m");
			close_links(tc);
			return -1;
		}
	}
	tc->tcx = true;
	host->tcx_interfaces++;
	return 0;
}

static void detach_classic(struct host *host, const struct tc_hooks *tc)
{
	undo_selected(host, (struct selection){ FILTER_KINDS | KIND(CHANGE_CLSACT), 0, tc });
}

static int attach_classic(struct host *host, struct tc_hooks *tc, struct error *error)
{
	for (int turn = 0; turn < DIRECTIONS; turn++) {
		enum direction direction = in_turn(tc, turn);
		struct change change = {
			.kind = CHANGE_INGRESS_FILTER + direction,
			.dev = tc->dev,
			.value = LINK_OWN_FILTER_HANDLE,
			.owner = tc,
		};

		if (filter_add(host, &change, tc->program_fd[direction], direction == INGRESS,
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
	bool may_tcx;

	tc->tcx = false;
	tc->link_fd[INGRESS] = tc->link_fd[EGRESS] = -1;
	if (identify_programs(tc, error))
		return -1;
	may_tcx = tcx_survey(tc, INGRESS, &ingress) && !host->tcx_forbidden;

	/* Every tcx program runs before every classic filter. */
	if (ingress.others)
		return may_tcx ? attach_tcx(host, tc, error) :
				 fail(error,
				      "a tcx program could hide Reports; unset MLDSNOOP_NO_TCX");
	if (may_tcx && host->tcx_interfaces < host->tcx_limit)
		return attach_tcx(host, tc, error);
	if (!attach_classic(host, tc, error))
		return 0;
	return may_tcx ? attach_tcx(host, tc, error) : -1;
}

void tc_detach(struct host *host, struct tc_hooks *tc)
{
	if (!tc->tcx) {
		detach_classic(host, tc);
		return;
	}
	close_links(tc);
	host->tcx_interfaces--;
}

/* The mirror's good news is enough. Its bad news may be older than our filters. */
static bool classic_intact(struct host *host, const struct tc_hooks *tc)
{
	const struct link_dev *dev = link_find(host->link, tc->dev.ifindex);
	struct filter_survey ingress, egress;

	if (dev && dev->ingress.own_filter && !dev->ingress.other_first && dev->egress.own_filter)
		return true;
	return !filter_survey(&host->kernel, tc->dev.ifindex, CHANGE_INGRESS_FILTER,
			      LINK_OWN_FILTER_HANDLE, &ingress) &&
	       !filter_survey(&host->kernel, tc->dev.ifindex, CHANGE_EGRESS_FILTER,
			      LINK_OWN_FILTER_HANDLE, &egress) &&
	       ingress.first && egress.priority;
}

void tc_check(struct host *host, const struct tc_hooks *tc, struct host_hook_status *status)
{
	struct tcx_survey ingress, egress;

	tcx_survey(tc, INGRESS, &ingress);
	tcx_survey(tc, EGRESS, &egress);
	*status = (struct host_hook_status){
		.tc_intact = tc->tcx ? ingress.first && egress.present :
				       !ingress.others && classic_intact(host, tc),
		.other_tcx_ingress = ingress.others,
		.other_tcx_egress = egress.others,
	};
}
