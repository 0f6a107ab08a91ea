/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From what is known of a bridge and a port to the lanes that are open to them, and why. */
#ifndef FORWARD_LANES_H
#define FORWARD_LANES_H

#include "config/settings.h"
#include "forward/delivery.h"
#include "link/link.h"

struct bridge_facts {
	const struct link_dev *dev;
	const struct bridge_settings *settings;
	/* Each in words, or NULL if there is none. */
	const char *firewall;
	const char *firewall_on_output;
	const char *firewall_on_address; /* that reads the destination MAC address */
	bool has_strangers;		 /* ports that we could not take on */
};

struct port_facts {
	const struct bridge_facts *bridge;
	const struct link_dev *dev;
	const struct port_settings *settings;
	bool hooked;	    /* our TC programs are in place */
	bool arrival_only;  /* but not the one that prunes what leaves */
	const char *no_xdp; /* why our XDP program is not, or NULL */
	bool other_tcx_ingress;
	bool other_tcx_egress;
	bool has_statics;
	bool unknown_to_core; /* for want of memory */
};

struct lane_choice {
	enum lane lane;
	const char *reason;
};

struct port_plan {
	struct lane_choice in;	/* the fastest lane open to frames that arrive on it */
	struct lane_choice out; /* the fastest that can deliver to it */
	uint16_t flags;		/* enum dp_port_flags */
	uint32_t traits;	/* a bit for each enum port_trait */
};

/* Both give NULL where nothing is in the way. */
const char *forward_why_no_fast_path(const struct bridge_facts *bridge);
const char *forward_why_no_xdp_hook(const struct bridge_facts *bridge, const struct link_dev *dev,
				    const struct port_settings *settings);

/*
 * Why a port that may have our XDP program is not given it now, or NULL. @port is as it would be
 * with the program. One that has it keeps it, since taking it off costs as much as putting it on.
 */
const char *forward_why_not_add_xdp(const struct port_facts *port);

bool forward_refuses_floods(const struct link_dev *port);

/* Its Reports cannot be heard, or not with their VLAN, or other hosts' may silence them. */
bool forward_is_deaf(const struct port_facts *port);

struct port_plan forward_port_plan(const struct port_facts *port);

#endif
