// SPDX-License-Identifier: GPL-2.0-or-later
/* Who snoops on a bridge: taking over from the kernel, and timing the hand-backs under way. */
#include "base/clock.h"
#include "base/log.h"
#include "host/handback.h"
#include "host/setting.h"

static struct hand_back *find_job(const struct host *host, int bridge)
{
	struct hand_back *job;

	LIST_FOREACH(job, &host->hand_backs, list)
		if (job->bridge.ifindex == bridge)
			break;
	return job;
}

static void free_job(struct host *host, struct hand_back *job)
{
	LIST_REMOVE(job, list);
	hand_back_free(host, job);
}

/* Returns the ms until the job is next due, or HAND_BACK_DONE once it has been freed. */
static int advance(struct host *host, struct hand_back *job)
{
	uint64_t now;

	while ((now = clock_ms()) >= job->due_ms) {
		int delay = job->step(host, job);

		if (delay == HAND_BACK_DONE) {
			free_job(host, job);
			return HAND_BACK_DONE;
		}
		job->due_ms = clock_ms() + delay;
	}
	return job->due_ms - now;
}

void host_hand_back(struct host *host, int bridge_ifindex)
{
	const struct change *snooping = record_find(&host->record, CHANGE_SNOOPING, bridge_ifindex);
	struct hand_back *job;

	if (find_job(host, bridge_ifindex))
		return;
	if (!snooping) {
		undo_for_bridge(host, bridge_ifindex, ALL_KINDS);
		return;
	}
	job = hand_back_new(&snooping->dev);
	if (!job) {
		log_error("cannot hand snooping on %s back to the kernel: out of memory",
			  snooping->dev.name);
		return;
	}
	LIST_INSERT_HEAD(&host->hand_backs, job, list);
	advance(host, job);
}

bool host_handing_back(const struct host *host, int bridge_ifindex)
{
	return find_job(host, bridge_ifindex);
}

int host_work(struct host *host)
{
	int soonest = -1;

	for (struct hand_back *job = LIST_FIRST(&host->hand_backs), *next; job; job = next) {
		int delay;

		next = LIST_NEXT(job, list);
		delay = advance(host, job);
		if (delay != HAND_BACK_DONE && (soonest < 0 || delay < soonest))
			soonest = delay;
	}
	return soonest;
}

void hand_backs_free(struct host *host)
{
	for (struct hand_back *job = LIST_FIRST(&host->hand_backs), *next; job; job = next) {
		next = LIST_NEXT(job, list);
		free_job(host, job);
	}
}

static int stop_snooping(struct host *host, const struct link_dev *bridge, struct error *error)
{
	struct identity identity = identity_of(bridge);
	struct change change = setting_of(&identity, CHANGE_SNOOPING, (struct vlan_range){}, true);
	struct multicast multicast;

	if (multicast_read(&host->kernel, bridge->ifindex, &multicast, error))
		return -1;
	if (!multicast.snooping)
		return 0;
	if (host_took_snooping(host, bridge->ifindex))
		return setting_write(&host->kernel, &change, false, error);
	if (!setting_change(host, &change, false, error))
		return 0;
	if (host_took_snooping(host, bridge->ifindex))
		record_forget(&host->record,
			      record_find(&host->record, CHANGE_SNOOPING, bridge->ifindex));
	return -1;
}

int host_take_snooping(struct host *host, const struct link_dev *bridge, struct error *error)
{
	struct hand_back *job = find_job(host, bridge->ifindex);

	if (stop_snooping(host, bridge, error)) {
		error_prefix(error, "cannot take over snooping on %s: ", bridge->name);
		return -1;
	}
	if (job)
		free_job(host, job);
	undo_for_bridge(host, bridge->ifindex,
			ALL_KINDS & ~KIND(CHANGE_SNOOPING) & ~KIND(CHANGE_CLSACT));
	return 0;
}

bool host_took_snooping(const struct host *host, int bridge_ifindex)
{
	return record_find(&host->record, CHANGE_SNOOPING, bridge_ifindex);
}
