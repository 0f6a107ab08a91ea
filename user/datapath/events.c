// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the ring buffer, and hearing of what did not fit in it. */
#include <bpf/libbpf.h>
#include <errno.h>

#include "datapath/internal.h"

/* Once for a run of one port's events: the programs write to the same cache line for each. */
static void give_credit(struct datapath *datapath)
{
	struct dp_port *port = slots_at(&datapath->ports, datapath->credit_slot);

	if (datapath->credit_bytes)
		publish(port->ring_read, port->ring_read + datapath->credit_bytes);
	datapath->credit_bytes = 0;
}

static int read_event(void *context, void *data, size_t size)
{
	struct datapath *datapath = context;
	const struct datapath_reader *reader = datapath->reader;
	const struct dp_event *event = data;

	if (event->port_slot != datapath->credit_slot)
		give_credit(datapath);
	datapath->credit_slot = event->port_slot;
	datapath->credit_bytes += size;
	reader->event(reader->context, event, (const uint8_t *)(event + 1), size - sizeof(*event));
	datapath->read_bytes += size;
	/* Only an error makes libbpf stop early. The event is consumed all the same. */
	return datapath->read_bytes < datapath->read_budget ? 0 : -EAGAIN;
}

static bool take_flag(uint32_t *flag)
{
	return __atomic_load_n(flag, __ATOMIC_RELAXED) &&
	       __atomic_exchange_n(flag, 0, __ATOMIC_SEQ_CST);
}

static void read_losses(struct datapath *datapath, const struct datapath_reader *reader)
{
	if (!take_flag(&shared_state(datapath)->reports_lost))
		return;
	for (uint32_t slot = 1; slot < datapath->ports.unused; slot++) {
		struct dp_port *port = slots_at(&datapath->ports, slot);

		if (take_flag(&port->reports_lost))
			reader->reports_lost(reader->context, port->ifindex);
	}
}

int events_open(struct datapath *datapath)
{
	datapath->ring = ring_buffer__new(datapath->fd.events, read_event, datapath, NULL);
	return datapath->ring ? 0 : -1;
}

int datapath_event_fd(const struct datapath *datapath)
{
	return datapath->fd.events;
}

size_t datapath_ring_size(const struct datapath *datapath)
{
	return datapath->ring_size;
}

size_t datapath_read_events(struct datapath *datapath, const struct datapath_reader *reader,
			    size_t budget)
{
	datapath->reader = reader;
	datapath->read_bytes = 0;
	datapath->read_budget = budget;
	ring_buffer__consume(datapath->ring);
	give_credit(datapath);
	datapath->reader = NULL;
	read_losses(datapath, reader);
	return datapath->read_bytes;
}
