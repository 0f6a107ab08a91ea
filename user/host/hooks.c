// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hooks on one interface.
 *
 * A tcx link needs no qdisc, can always be put first, and goes when the agent does. But the kernel
 * waits for an RCU grace period to remove each one (in 6.12 also to add it), holding the lock
 * that all network configuration needs: about 30 ms an interface, where classic filters take 0.2.
 * So only the first few interfaces get tcx, and those where a classic filter cannot be first.
 */
#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "host/filter.h"
#include "host/namespace.h"
#include "host/stripping.h"
#include "host/xdp.h"

#define TCX_INTERFACES_MAX 32

/* From Linux 6.6, and so not in every linux/bpf.h. */
#define TCX_ATTACH_INGRESS 46
#define TCX_ATTACH_BEFORE (1U << 3)
#define TCX_PROGRAMS_MAX 64

#define XDP_KINDS (KIND(CHANGE_XDP) | KIND(CHANGE_VLAN_STRIPPING))

enum direction {
	INGRESS,
	EGRESS,
	DIRECTIONS,
};

struct host_hooks {
	struct host *host;
	struct identity dev;
	bool tcx;
	int link_fd[DIRECTIONS];
	uint32_t program_id[DIRECTIONS];
	bool has_xdp;
	struct xdp_survey xdp;
};

struct tcx_survey {
	bool present;
	bool first;
	bool others;
};

/* False if the kernel has no tcx, or the interface is gone. */
static bool tcx_survey(const struct host_hooks *hooks, enum direction direction,
		       struct tcx_survey *survey)
{
	uint32_t ids[TCX_PROGRAMS_MAX] = {}, count = TCX_PROGRAMS_MAX, flags;

	*survey = (struct tcx_survey){};
	if (bpf_prog_query(hooks->dev.ifindex, TCX_ATTACH_INGRESS + direction, 0, &flags, ids,
			   &count))
		return false;
	for (uint32_t i = 0; i < count; i++) {
		if (ids[i] == hooks->program_id[direction]) {
			survey->present = true;
			survey->first = !i;
		} else {
			survey->others = true;
		}
	}
	return true;
}

static int attach_tcx(struct host_hooks *hooks, const int *program_fds, struct error *error)
{
	LIBBPF_OPTS(bpf_link_create_opts, first, .flags = TCX_ATTACH_BEFORE);

	for (int direction = INGRESS; direction < DIRECTIONS; direction++) {
		hooks->link_fd[direction] =
			bpf_link_create(program_fds[direction], hooks->dev.ifindex,
					TCX_ATTACH_INGRESS + direction, &first);
		if (hooks->link_fd[direction] >= 0)
			continue;
		error_format(error, "cannot add a tcx program: %m");
		if (direction == EGRESS)
			close(hooks->link_fd[INGRESS]);
		return -1;
	}
	hooks->tcx = true;
	hooks->host->tcx_interfaces++;
	return 0;
}

static struct change change_of(const struct host_hooks *hooks, enum change_kind kind,
			       uint64_t value)
{
	return (struct change){ .kind = kind, .dev = hooks->dev, .value = value, .owner = hooks };
}

static void undo(struct host_hooks *hooks, unsigned int kinds)
{
	undo_selected(hooks->host, (struct selection){ .kinds = kinds, .owner = hooks });
}

static int attach_classic(struct host_hooks *hooks, const int *program_fds, struct error *error)
{
	for (int direction = INGRESS; direction < DIRECTIONS; direction++) {
		struct change change =
			change_of(hooks, CHANGE_INGRESS_FILTER + direction, LINK_OWN_FILTER_HANDLE);
		struct filter filter = {
			.program_fd = program_fds[direction],
			.must_be_first = direction == INGRESS,
		};

		if (filter_add(hooks->host, &change, &filter, error)) {
			undo(hooks, ALL_KINDS);
			return -1;
		}
	}
	return 0;
}

static bool tcx_forbidden(void)
{
	const char *setting = getenv("MLDSNOOP_NO_TCX");

	return setting && !strcmp(setting, "1");
}

static int attach_either(struct host_hooks *hooks, const int *program_fds, struct error *error)
{
	struct tcx_survey ingress;
	bool tcx = tcx_survey(hooks, INGRESS, &ingress) && !tcx_forbidden();

	/* Every tcx program runs before every classic filter. */
	if (ingress.others && !tcx)
		return fail(error, "a tcx program could hide Reports; unset MLDSNOOP_NO_TCX");
	if (ingress.others)
		return attach_tcx(hooks, program_fds, error);
	if (!tcx)
		return attach_classic(hooks, program_fds, error);
	if (hooks->host->tcx_interfaces < TCX_INTERFACES_MAX)
		return attach_tcx(hooks, program_fds, error) &&
		       attach_classic(hooks, program_fds, error);
	return attach_classic(hooks, program_fds, error) && attach_tcx(hooks, program_fds, error);
}

static int identify_programs(struct host_hooks *hooks, const int *program_fds, struct error *error)
{
	for (int direction = INGRESS; direction < DIRECTIONS; direction++) {
		struct bpf_prog_info info = {};
		uint32_t size = sizeof(info);

		if (bpf_obj_get_info_by_fd(program_fds[direction], &info, &size))
			return fail(error, "cannot identify our own program: %m");
		hooks->program_id[direction] = info.id;
	}
	return 0;
}

struct host_hooks *host_attach_tc(struct host *host, const struct link_dev *dev, int ingress_fd,
				  int egress_fd, struct error *error)
{
	const int program_fds[DIRECTIONS] = { ingress_fd, egress_fd };
	struct host_hooks *hooks = calloc(1, sizeof(*hooks));

	if (!hooks) {
		error_format(error, "cannot attach to %s: out of memory", dev->name);
		return NULL;
	}
	hooks->host = host;
	hooks->dev = identity_of(dev);
	if (identify_programs(hooks, program_fds, error) ||
	    attach_either(hooks, program_fds, error)) {
		error_prefix(error, "cannot attach to %s: ", dev->name);
		free(hooks);
		return NULL;
	}
	return hooks;
}

/* The ethtool ioctl goes by name, so that must be fresh. */
static int read_stripping(struct host_hooks *hooks, struct device *device, struct error *error)
{
	struct kernel *kernel = &hooks->host->kernel;

	if (device_read(kernel, hooks->dev.ifindex, device))
		return fail(error, "%s", netlink_reason(kernel->netlink));
	return stripping_get(kernel, device->identity.name, error);
}

static int stop_stripping(struct host_hooks *hooks, struct error *error)
{
	struct host *host = hooks->host;
	struct device device;
	struct change change;
	int which = read_stripping(hooks, &device, error);

	if (which <= 0)
		return which;
	change = change_of(hooks, CHANGE_VLAN_STRIPPING, which);
	if (!record_add(&host->record, &change, error) ||
	    stripping_set(&host->kernel, device.identity.name, which, false, error))
		return -1;
	which = read_stripping(hooks, &device, error);
	if (which > 0)
		return fail(error, "it cannot stop stripping VLAN tags, which hides them from XDP");
	return which;
}

int host_attach_xdp(struct host_hooks *hooks, struct xdp_program *program, struct error *error)
{
	struct change change = change_of(hooks, CHANGE_XDP, 0);

	host_detach_xdp(hooks);
	if (stop_stripping(hooks, error) ||
	    xdp_add(hooks->host, &change, program, &hooks->xdp, error)) {
		undo(hooks, XDP_KINDS);
		return -1;
	}
	hooks->has_xdp = true;
	return 0;
}

void host_detach_xdp(struct host_hooks *hooks)
{
	if (hooks->has_xdp)
		undo(hooks, XDP_KINDS);
	hooks->has_xdp = false;
}

/* The mirror's good news is enough. Its bad news may be older than our filters. */
static bool classic_intact(struct host_hooks *hooks)
{
	const struct link_dev *dev = link_find(hooks->host->link, hooks->dev.ifindex);
	struct kernel *kernel = &hooks->host->kernel;
	struct filter_survey ingress, egress;

	if (dev && dev->ingress.own_filter && !dev->ingress.other_first && dev->egress.own_filter)
		return true;
	return !filter_survey(kernel, hooks->dev.ifindex, CHANGE_INGRESS_FILTER,
			      LINK_OWN_FILTER_HANDLE, &ingress) &&
	       !filter_survey(kernel, hooks->dev.ifindex, CHANGE_EGRESS_FILTER,
			      LINK_OWN_FILTER_HANDLE, &egress) &&
	       ingress.first && egress.priority;
}

static bool xdp_intact(struct host_hooks *hooks)
{
	struct device device;
	struct error error;

	if (read_stripping(hooks, &device, &error))
		return false;
	/* libxdp makes a new dispatcher whenever a program joins or leaves. */
	if (device.xdp_id != hooks->xdp.id && xdp_survey(&device, &hooks->xdp, &error))
		return false;
	return hooks->xdp.last;
}

void host_check_hooks(struct host_hooks *hooks, struct host_hook_status *status)
{
	struct tcx_survey ingress, egress;

	tcx_survey(hooks, INGRESS, &ingress);
	tcx_survey(hooks, EGRESS, &egress);
	*status = (struct host_hook_status){
		.tc_intact = hooks->tcx ? ingress.first && egress.present :
					  !ingress.others && classic_intact(hooks),
		.xdp_intact = hooks->has_xdp && xdp_intact(hooks),
		.other_tcx_ingress = ingress.others,
		.other_tcx_egress = egress.others,
	};
}

void host_detach(struct host_hooks *hooks)
{
	if (!hooks)
		return;
	undo(hooks, ALL_KINDS);
	if (hooks->tcx) {
		close(hooks->link_fd[EGRESS]);
		close(hooks->link_fd[INGRESS]);
		hooks->host->tcx_interfaces--;
	}
	free(hooks);
}

struct move {
	const struct host_hooks *hooks;
	int new_ifindex;
	struct error error;
	int result;
};

static void undo_after_move(void *context)
{
	struct move *move = context;
	const struct change *change = TAILQ_LAST(&move->hooks->host->record.changes, change_list);
	struct kernel kernel;

	move->result = kernel_open(&kernel, &move->error);
	for (; change && !move->result; change = TAILQ_PREV(change, change_list, list)) {
		struct change moved = *change;

		moved.dev.ifindex = move->new_ifindex;
		if (change->owner == move->hooks && (KIND(change->kind) & XDP_KINDS))
			move->result = change_undo(&kernel, &moved, &move->error);
	}
	kernel_close(&kernel);
}

static int follow(struct move *move, int netnsid)
{
	int fd = namespace_open(&move->hooks->host->kernel, netnsid);
	int result;

	if (fd < 0)
		return fail(&move->error, "that namespace cannot be found");
	result = run_apart(fd, undo_after_move, move);
	close(fd);
	return result ? fail(&move->error, "%s", strerror(-result)) : move->result;
}

/* A move takes the qdiscs off, and a tcx link is closed from anywhere: only XDP is left. */
void host_detach_moved(struct host_hooks *hooks, int netnsid, int new_ifindex)
{
	struct move move = { .hooks = hooks, .new_ifindex = new_ifindex };

	if (hooks && hooks->has_xdp && follow(&move, netnsid))
		log_warning("%s took our XDP program to another network namespace: %s",
			    hooks->dev.name, move.error.text);
	host_detach(hooks);
}
