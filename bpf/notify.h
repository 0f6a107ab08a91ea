/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Telling the agent, through the ring buffer. A lost Report is a lost listener, so no port may
 * crowd the others out, and the agent hears of every loss.
 */
#ifndef BPF_NOTIFY_H
#define BPF_NOTIFY_H

#include "parse.h"
#include "tables.h"

/* How often a sender on a direct lane is reported, so that its FDB entry does not age out. */
#define SENDER_INTERVAL NSEC_PER_SEC

/* CPUs that race here let a message too many through, which is cheaper than a lock. */
static __always_inline bool budget_covers(struct dp_budget *budget, __u64 now, __u32 units)
{
	__u64 clock = budget->clock > now ? budget->clock : now;

	if (clock - now > budget->burst)
		return false;
	budget->clock = clock + budget->cost * units;
	return true;
}

static __always_inline bool budget_allows(struct dp_budget *budget, __u64 now)
{
	return budget_covers(budget, now, 1);
}

/*
 * The last quarter of the ring is kept for ports that have little waiting. What the agent has
 * taken out of it but not yet read is still waiting.
 */
static __always_inline bool ring_admits(const struct dp_port *port)
{
	__u64 size = bpf_ringbuf_query(&events, BPF_RB_RING_SIZE);
	__s64 waiting = port->ring_written - port->ring_read;
	const struct dp_state *shared;

	/* In this order, as the ring's positions are in cache lines that the agent keeps taking. */
	if (waiting < (__s64)(size / 128))
		return true;
	size -= size / 4;
	if (waiting >= (__s64)size || bpf_ringbuf_query(&events, BPF_RB_AVAIL_DATA) >= size)
		return false;
	shared = array_at(&state, 0);
	return shared && !shared->backlog_full;
}

/* Linux 6.1 forgets a bound that is checked before a spill, so it is checked here, at the call. */
static __always_inline bool send_event(const struct place *from, struct dp_event *event,
				       __u32 packet_length, __u32 room)
{
	__u64 size = sizeof(*event) + packet_length;

	event->port_slot = from->cpu->slot;
	event->ifindex = from->port->ifindex;
	opaque(size);
	if (size > sizeof(*event) + room || bpf_ringbuf_output(&events, event, size, 0))
		return false;
	__sync_fetch_and_add(&from->port->ring_written, size);
	return true;
}

static __always_inline void describe(struct dp_event *event, enum dp_event_type type,
				     const struct frame *frame, __u16 vid)
{
	*event = (struct dp_event){ .type = type, .vid = vid };
	__builtin_memcpy(event->mac, frame->ethernet.source, MAC_LEN);
}

/* Sends the scratch buffer's event with the packet that lies behind it. */
static __always_inline bool send_packet_event(const struct place *from, struct dp_scratch *buffer,
					      const struct frame *frame)
{
	if (ring_admits(from->port) &&
	    send_event(from, &buffer->event, frame->packet_length, DP_MAX_MESSAGE))
		return true;
	count(from, COUNTER_EVENTS_LOST);
	return false;
}

/* The flags carry the news. The event only wakes the agent, who is awake if the ring is full. */
static __always_inline void notify_reports_lost(const struct place *from, struct dp_state *shared)
{
	struct dp_event event = { .type = DP_EVENT_LOSS };

	if (from->port->reports_lost || __sync_lock_test_and_set(&from->port->reports_lost, 1))
		return;
	__sync_lock_test_and_set(&shared->reports_lost, 1);
	send_event(from, &event, 0, 0);
}

static __always_inline bool notify(const struct place *from, enum dp_event_type type,
				   const struct frame *frame, __u16 vid, __u64 now)
{
	struct dp_event event;

	describe(&event, type, frame, vid);
	event.time_ms = now / (NSEC_PER_SEC / 1000);
	return budget_allows(&from->port->notices, now) && ring_admits(from->port) &&
	       send_event(from, &event, 0, 0);
}

/*
 * The bridge learns addresses from the frames it sees, and sees none of a direct lane's. False
 * if the agent cannot be told to make up for that, and the bridge must see this one after all.
 */
static __always_inline bool note_sender(const struct place *from, const struct frame *frame,
					__u16 vid, __u64 now)
{
	const __u16 *mac = frame->ethernet.source;
	struct dp_sender sender = {
		.mac_and_vid =
			(__u64)vid << 48 | (__u64)mac[2] << 32 | (__u64)mac[1] << 16 | mac[0],
		.ifindex = from->port->ifindex,
	};
	__u64 until = now + SENDER_INTERVAL;
	const __u64 *noted;

	if (!(from->port->flags & DP_PORT_LEARNING) ||
	    (from->cpu->last_sender == sender.mac_and_vid && now < from->cpu->last_sender_until))
		return true;
	noted = bpf_map_lookup_elem(&senders, &sender);
	if (noted && now < *noted)
		until = *noted;
	else if (notify(from, DP_EVENT_SENDER, frame, vid, now))
		bpf_map_update_elem(&senders, &sender, &until, BPF_ANY);
	else
		return false;
	from->cpu->last_sender = sender.mac_and_vid;
	from->cpu->last_sender_until = until;
	return true;
}

#endif
