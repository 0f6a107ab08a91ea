// SPDX-License-Identifier: GPL-2.0-or-later
/* Queue disciplines, and the classic TC filters of bridges and ports. */
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "link/mirror.h"

struct qdisc_message {
	struct device *device;
	const struct tcmsg *header;
	const struct nlattr *attributes[TCA_MAX + 1];
};

static bool is_kind(const struct nlattr *const *attributes, const char *kind)
{
	return strcmp(netlink_string(attributes[TCA_KIND]), kind) == 0;
}

static bool parse_qdisc(struct link *link, const struct nlmsghdr *raw, struct qdisc_message *qdisc)
{
	qdisc->header = mnl_nlmsg_get_payload(raw);
	qdisc->device = device_find(link, qdisc->header->tcm_ifindex);
	netlink_parse(raw, sizeof(*qdisc->header), qdisc->attributes, TCA_MAX);
	return qdisc->device;
}

/* The qdiscs that the kernel puts there by itself have no handle. */
static bool shapes(const struct qdisc_message *qdisc)
{
	return qdisc->header->tcm_handle && !is_kind(qdisc->attributes, "mq") &&
	       !is_kind(qdisc->attributes, "noqueue");
}

static void note_qdisc(struct qdiscs *qdiscs, const struct qdisc_message *qdisc)
{
	const struct nlattr *const *attributes = qdisc->attributes;

	if (qdisc->header->tcm_parent == TC_H_INGRESS) {
		qdiscs->clsact = is_kind(attributes, "clsact") ? LINK_CLSACT_PRESENT :
								 LINK_CLSACT_INGRESS_ONLY;
		qdiscs->shared_block[INGRESS] = netlink_number(attributes[TCA_INGRESS_BLOCK], 0);
		qdiscs->shared_block[EGRESS] = netlink_number(attributes[TCA_EGRESS_BLOCK], 0);
	} else if (qdisc->header->tcm_parent == TC_H_ROOT) {
		qdiscs->root_shapes = shapes(qdisc);
	} else {
		qdiscs->child_shapes |= shapes(qdisc);
	}
}

static void apply_filters(struct device *device, const struct link_hook *hooks)
{
	MIRROR(device, ingress.own_filter, hooks[INGRESS].own_filter);
	MIRROR(device, ingress.other_filter, hooks[INGRESS].other_filter);
	MIRROR(device, ingress.other_first, hooks[INGRESS].other_first);
	MIRROR(device, egress.own_filter, hooks[EGRESS].own_filter);
	MIRROR(device, egress.other_filter, hooks[EGRESS].other_filter);
	MIRROR(device, egress.other_first, hooks[EGRESS].other_first);
}

static void apply_qdiscs(struct link *link, struct device *device)
{
	static const struct link_hook no_filters[DIRECTIONS];

	MIRROR(device, shaped, device->qdiscs.root_shapes || device->qdiscs.child_shapes);
	MIRROR(device, clsact, device->qdiscs.clsact);
	if (device->dev.clsact == LINK_CLSACT_NONE)
		apply_filters(device, no_filters);
	else
		device_mark_stale(link, device, STALE_FILTERS);
	device_publish(link, device);
}

void tc_qdisc_notified(struct link *link, const struct nlmsghdr *message)
{
	struct qdisc_message qdisc;
	struct qdiscs *qdiscs;
	uint32_t parent;

	if (!parse_qdisc(link, message, &qdisc))
		return;
	qdiscs = &qdisc.device->qdiscs;
	parent = qdisc.header->tcm_parent;
	if (message->nlmsg_type == RTM_NEWQDISC) {
		note_qdisc(qdiscs, &qdisc);
	} else if (parent == TC_H_INGRESS) {
		qdiscs->clsact = LINK_CLSACT_NONE;
		memset(qdiscs->shared_block, 0, sizeof(qdiscs->shared_block));
	} else if (parent == TC_H_ROOT) {
		qdiscs->root_shapes = qdiscs->child_shapes = false;
	} else if (!qdiscs->root_shapes) {
		link->stale |= STALE_QDISCS; /* was that the last child of mq that shaped? */
	}
	apply_qdiscs(link, qdisc.device);
}

static void read_qdisc(const struct nlmsghdr *message, void *link)
{
	struct qdisc_message qdisc;

	if (parse_qdisc(link, message, &qdisc))
		note_qdisc(&qdisc.device->found.qdiscs, &qdisc);
}

int tc_read_qdiscs(struct link *link)
{
	struct tcmsg header = { 0 };
	struct device *device;
	int result;

	TAILQ_FOREACH(device, &link->devices, in_link)
		device->found.qdiscs = (struct qdiscs){ 0 };
	netlink_begin(link->route, RTM_GETQDISC, NLM_F_DUMP, &header, sizeof(header));
	result = netlink_send(link->route, read_qdisc, link);
	if (result)
		return result;
	TAILQ_FOREACH(device, &link->devices, in_link) {
		device->qdiscs = device->found.qdiscs;
		apply_qdiscs(link, device);
	}
	return 0;
}

void tc_filter_notified(struct link *link, const struct nlmsghdr *message)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct device *device = device_find(link, header->tcm_ifindex);

	if (device)
		device_mark_stale(link, device, STALE_FILTERS);
	if ((uint32_t)header->tcm_ifindex != TCM_IFINDEX_MAGIC_BLOCK)
		return;
	TAILQ_FOREACH(device, &link->devices, in_link)
		if (device->qdiscs.shared_block[INGRESS] == header->tcm_block_index ||
		    device->qdiscs.shared_block[EGRESS] == header->tcm_block_index)
			device_mark_stale(link, device, STALE_FILTERS);
}

/* Filters come in the order they run, each priority under a heading without a handle. */
static void read_filter(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[TCA_MAX + 1];
	struct link_hook *hook = context;
	bool bpf;

	netlink_parse(message, sizeof(*header), attributes, TCA_MAX);
	bpf = is_kind(attributes, "bpf");
	if (bpf && header->tcm_handle == LINK_OWN_FILTER_HANDLE) {
		if (!hook->own_filter)
			hook->other_first = hook->other_filter;
		hook->own_filter = true;
	} else if (!bpf || header->tcm_handle) {
		hook->other_filter = true;
	}
}

static int read_hook(struct link *link, int ifindex, uint32_t minor, struct link_hook *hook)
{
	struct tcmsg header = { .tcm_ifindex = ifindex,
				.tcm_parent = TC_H_MAKE(TC_H_CLSACT, minor) };
	struct nlmsghdr *request =
		netlink_begin(link->route, RTM_GETTFILTER, NLM_F_DUMP, &header, sizeof(header));

	/* A frame reaches the other chains only through a filter in this one. */
	mnl_attr_put_u32(request, TCA_CHAIN, 0);
	return netlink_send(link->route, read_filter, hook);
}

int tc_read_filters(struct link *link, struct device *device)
{
	struct link_hook hooks[DIRECTIONS] = { 0 };
	int result;

	if (!device_is_bridged(device) || device->dev.clsact == LINK_CLSACT_NONE)
		return 0;
	result = read_hook(link, device->dev.ifindex, TC_H_MIN_INGRESS, &hooks[INGRESS]);
	if (!result && device->dev.clsact == LINK_CLSACT_PRESENT)
		result = read_hook(link, device->dev.ifindex, TC_H_MIN_EGRESS, &hooks[EGRESS]);
	if (result)
		return result;
	apply_filters(device, hooks);
	device_publish(link, device);
	return 0;
}
