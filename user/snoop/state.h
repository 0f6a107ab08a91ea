/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the snooper remembers. Each job that works on it has a header of its own.
 *
 * Netlink and the configuration only mark bridges and ports as changed. reconcile() then works
 * out afresh what each marked one should be, so a missed or repeated notification does no harm,
 * and whatever fails is simply tried again at the next tick.
 */
#ifndef SNOOP_STATE_H
#define SNOOP_STATE_H

#include <sys/queue.h>

#include "base/array.h"
#include "base/log.h"
#include "datapath/datapath.h"
#include "forward/kernel.h"
#include "host/host.h"
#include "link/queue.h"
#include "snoop/counts.h"
#include "snoop/snoop.h"

#define NO_DEADLINE UINT64_MAX
#define TICK_MS 1000
#define TIMER_BUDGET 1024
#define KERNEL_TICKS_MS 30

/* Why attaching XDP failed, and the state of the port then. Only a change is worth a new try. */
struct xdp_refusal {
	bool in_force;
	bool up;
	uint32_t mtu;
	uint32_t program_id;
};

struct snoop_port {
	int ifindex; /* first, for the tree */
	uint16_t number;
	char name[IF_NAMESIZE];
	struct snoop_bridge *bridge;
	const struct link_dev *dev; /* NULL once it is gone */
	int moved_to_netnsid;	    /* or -1 */
	int moved_to_ifindex;
	TAILQ_ENTRY(snoop_port) in_parting;

	bool changed;
	bool settings_stale;
	bool flapped; /* it stopped forwarding, if only for a moment */
	bool failed;  /* try again at the next tick */
	bool warned;
	struct port_settings settings;
	struct vlan_bitmap forwarding;
	struct vlan_bitmap untagged;
	bool has_statics; /* of the configuration */
	struct port_plan plan;
	uint32_t tcns_judged;
	struct port_counts at_reset; /* what `stats show` leaves out */
	struct port_stats carried;   /* what earlier agents have counted */

	struct host_hooks *hooks;
	struct host_hook_status status;
	struct host_hook_status inspected; /* the waiting thread's, on its way to @status */
	bool has_xdp;
	uint64_t hook_retry_ms;
	uint64_t give_way_until_ms; /* to someone's ingress qdisc; 0 if it never has */
	struct xdp_refusal xdp_refusal;
	struct error hook_error;
};

/* What the kernel and the operator can change only by having every VLAN learned afresh. */
struct bridge_shape {
	bool enforcing;
	bool vlan_filtering;
	uint16_t vlan_protocol;
};

/* A querier as one of the kernel's snoopers knows it: the bridge's, or a VLAN's. */
struct kernel_querier {
	uint64_t prunes_from; /* by when it has had its answers; NO_DEADLINE without a querier */
	uint64_t told_at;     /* of one, by us */
	uint64_t told_until;
	uint64_t may_tell_at;
	bool telling;
};

/* What we know of the kernel's snooping on a bridge. */
struct kernel_side {
	struct kernel_querier querier; /* unless each VLAN has its own */
	uint64_t querier_until;	       /* at the latest */
	uint64_t told_until;
	uint32_t queries_seen; /* at the last tick */
	uint32_t queries_judged;
	uint16_t flags; /* enum dp_bridge_flags */
	bool snooping;
	bool per_vlan;
	bool usable; /* it snoops and is up, so its table can be changed */
	bool has_abandoned_entries;
};

/* Who uses a tag on a bridge without VLAN filtering. */
struct tag_use {
	struct port_bitmap carriers; /* have sent with it in this period or the last */
	struct port_bitmap seen;     /* in this one */
	bool queried;		     /* by another, in this one */
	uint16_t charged;	     /* the port against whose limit it counts */
	uint64_t period_began;
};

struct snoop_vlan {
	struct forward_vlan forward;
	struct datapath_vlan *table;
	bool changed;		/* since the maps were last brought in line */
	const char *no_queries; /* why we send none, or NULL */
	struct kernel_querier querier;
	struct tag_use tag;
	uint32_t loan_count;
	uint64_t repair_cursor;
};

struct loan;

struct snoop_bridge {
	TAILQ_ENTRY(snoop_bridge) entry;
	struct snoop *snoop;
	char name[IF_NAMESIZE];
	const struct config_bridge *config;
	struct bridge_settings settings;
	struct error waiting_reason;
	bool changed;
	bool failed; /* try again at the next tick */

	/* The rest is for an attached bridge, which is one whose ifindex is not 0. */
	int ifindex;
	const struct link_dev *dev; /* NULL once it is gone */
	struct mld_bridge *mld;
	struct datapath_bridge *table;
	struct bridge_shape shape;
	uint8_t mac[MAC_LEN];
	bool starting; /* no Query goes out before the ports can hear the answers */
	bool stopping; /* its VLANs are about to go */
	bool hooks_due;
	bool was_stalled;
	bool uncommitted; /* some VLAN has changed */
	bool topology_flagged;
	uint64_t edge_changed_ms;
	bool ports_stale;
	bool vlans_stale;
	bool statics_stale;
	struct array statics; /* as the core was last told */
	struct bridge_facts facts;
	struct forward_bridge forward;
	struct kernel_side kernel;
	LIST_HEAD(, loan) loans;
	uint32_t entry_count;	 /* of ours, in the kernel's table */
	const char *slow_reason; /* why the direct lanes are off, or NULL */
	struct port_bitmap present;
	struct port_bitmap unchecked; /* ports whose hooks may have changed */
	struct snoop_port *ports[PORT_COUNT];
	struct vlan_bitmap started;
	struct vlan_bitmap in_repair;
	struct snoop_vlan *vlans[VID_COUNT];
};

/*
 * Every event up to @since_ms has been read once the ring is empty, or once a whole ring's worth
 * has been read since then. So a storm that never lets the ring empty does not end the lease.
 */
struct lease {
	uint64_t end_ms; /* or 0 while it has lapsed */
	uint64_t since_ms;
	size_t bytes_read;
	/* The ring is read up to awaited_ms, but for Reports that were set aside by taken_ms. */
	uint64_t awaited_ms;
	uint64_t taken_ms;
};

/* silence.c's questions to the kernel. */
struct inquiries {
	void *tree;
	STAILQ_HEAD(, inquiry) answered;
	uint32_t count;
};

/* The loans of all bridges. */
struct lending {
	void *tree;
	TAILQ_HEAD(, loan) stale, waiting;
	uint32_t entry_count;
	bool batch_under_way;
	bool replaces;	     /* the kernel has been seen to replace an entry in one step */
	bool unread_returns; /* the mirror has yet to hear of entries that no loan has any more */
};

struct admission;
struct outgoing;

struct snoop {
	struct link *link;
	struct host *host;
	struct datapath *datapath;
	struct mld_core *core;
	uint32_t max_entries;

	struct config *config;
	TAILQ_HEAD(, snoop_bridge) bridges; /* by name */
	void *port_tree;		    /* by ifindex */
	bool changed;			    /* some bridge is */
	bool overflowed;
	TAILQ_HEAD(, snoop_port) parting;

	struct lease lease;
	uint64_t ring_emptied_us; /* by the last turn, if it read any event; else 0 */
	bool timers_due;
	bool repairing; /* some VLAN */
	uint64_t tick_due_ms;
	bool tick_missed; /* so the direct lanes are shut */
	bool waiting;	  /* in wait_for(), when host/ is another thread's */
	bool taking_over; /* the hooks still run another agent's programs, so nothing is sent yet */
	bool muted;	/* what the core says and sends is about to be replaced by a saved state */
	bool replaying; /* what the core sends, the last agent has sent */
	bool handing_over;	/* the next agent has our state, so the machine is left alone */
	struct saving *journal; /* or NULL */
	uint64_t saved_ms;
	uint64_t stalls_when_saved;
	struct queue *call_queue;
	struct event *wakeups[5], *timer;

	struct queue *fdb_queue;
	STAILQ_HEAD(, admission) admissions;
	uint32_t fdb_errands;
	struct inquiries inquiries;
	struct queue *table_queue; /* for the kernel's snooping */
	struct lending lending;
	STAILQ_HEAD(, outgoing) outgoing;

	snoop_event_listener *listener;
	void *listener_context;
	uint64_t counters[SNOOP_COUNTER_COUNT];
};

static inline bool is_attached(const struct snoop_bridge *bridge)
{
	return bridge->ifindex != 0;
}

static inline bool is_enforcing(const struct snoop_bridge *bridge)
{
	return bridge->settings.mode == MODE_ENFORCE;
}

static inline bool is_changing_hands(const struct snoop *snoop)
{
	return snoop->taking_over || snoop->handing_over;
}

static inline void bridge_mark(struct snoop_bridge *bridge)
{
	bridge->changed = true;
	bridge->snoop->changed = true;
}

static inline struct forward_rules *vlan_edit(struct snoop_bridge *bridge, uint16_t vid)
{
	bridge->uncommitted = bridge->vlans[vid]->changed = true;
	return &bridge->vlans[vid]->forward.rules;
}

static inline void port_mark(struct snoop_port *port)
{
	port->changed = true;
	bridge_mark(port->bridge);
}

#endif
