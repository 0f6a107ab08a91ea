// SPDX-License-Identifier: GPL-2.0-or-later
/* What follows from the devices above and below an interface: VLAN devices, and switch chips. */
#include <string.h>

#include "link/mirror.h"

/* The kernel's limit on stacked devices. */
#define MAX_DEPTH 8

/* The port of a chip that @device is, or that lies under it through VLAN devices and a bond. */
static const struct device *chip_port(const struct link *link, const struct device *device)
{
	const struct device *member;

	for (int depth = 0; device && device->vlan_lower_ifindex && depth < MAX_DEPTH; depth++)
		device = device_find(link, device->vlan_lower_ifindex);
	if (!device || device->has_chip)
		return device;
	TAILQ_FOREACH(member, &link->chips, in_chips)
		if (member->master_ifindex == device->dev.ifindex && !member->bridge)
			return member;
	return NULL;
}

/* The ports of a NIC may share a switch id, but each is a PCI function with no way to the others.
 */
static bool share_a_switch(const struct device *a, const struct device *b)
{
	if (a->function[0] && b->function[0] && strcmp(a->function, b->function) != 0)
		return false;
	return memcmp(a->chip, b->chip, CHIP_ID_SIZE) == 0;
}

/*
 * Many plain NICs report a switch id, so one alone proves nothing. Hardware can forward behind
 * our back only between two ports of one chip.
 */
static bool is_offloaded(const struct link *link, const struct device *port)
{
	const struct device *own = chip_port(link, port);
	const struct device *sibling;

	if (!own)
		return false;
	if (own->dsa)
		return true;
	TAILQ_FOREACH(sibling, &port->bridge->ports, in_ports) {
		const struct device *other = chip_port(link, sibling);

		if (other && other != own && share_a_switch(own, other))
			return true;
	}
	return false;
}

void stacking_update(struct link *link)
{
	struct device *device;

	TAILQ_FOREACH(device, &link->devices, in_link)
		device->found.vlan_device = device->vlan_device_left;
	TAILQ_FOREACH(device, &link->devices, in_link) {
		struct device *lower = device_find(link, device->vlan_lower_ifindex);

		if (lower)
			lower->found.vlan_device = true;
	}
	TAILQ_FOREACH(device, &link->devices, in_link) {
		MIRROR(device, has_vlan_devices, device->found.vlan_device);
		MIRROR(device, port.offloaded, device->bridge && is_offloaded(link, device));
		device_publish(link, device);
	}
}
