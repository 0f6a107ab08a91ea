# SPDX-License-Identifier: GPL-2.0-or-later
"""Several switches, each in a namespace of its own, and the links between them."""

from .network import wait_running


class Site:
    """A bridge with two hosts: `host` takes part, and `idle` joins nothing."""

    def __init__(self, lab, name, options=""):
        self.name, self.agent = name, None
        self.bridge = lab.bridge(options=options, namespace=lab.namespace())
        self.host, self.idle = self.bridge.hosts(name, f"{name}-idle")


def cable(near, far):
    """Joins two sites by ports named after each other. Returns a Host that sees what crosses."""
    lab = near.bridge.lab
    hub = lab.bridge(f"{near.name}-{far.name}", "mcast_snooping 0", lab.namespace())
    near.bridge.connect(hub, f"p-to-{far.name}", near.name)
    far.bridge.connect(hub, f"p-to-{near.name}", far.name)
    return hub.local


def _underlay(lab, sites):
    """Puts the sites on one IPv4 network, and returns their addresses."""
    wire = lab.namespace()
    wire.ip("link add name wire up type bridge mcast_snooping 0")
    addresses = {}
    for number, site in enumerate(sites, 1):
        addresses[site], index = f"192.0.2.{number}", 1000 + 2 * lab.next_number()
        site.bridge.ns.ip(f"link add name underlay index {index} up type veth "
                          f"peer name to-{site.name} index {index + 1} netns {wire.path}",
                          f"address add {addresses[site]}/24 dev underlay")
        wire.ip(f"link set dev to-{site.name} master wire up")
        wait_running(wire, f"to-{site.name}")
    return addresses


def shared_vxlan(lab, sites):
    """Gives each site one port, vxlan0, which copies a frame to all the others."""
    addresses = _underlay(lab, sites)
    for site in sites:
        site.bridge.ns.ip("link add name vxlan0 master br0 up type vxlan id 42 dstport 4789")
        for peer in set(sites) - {site}:
            site.bridge.ns.run(
                f"bridge fdb append 00:00:00:00:00:00 dev vxlan0 dst {addresses[peer]}")


def meshed_vxlan(lab, sites):
    """Gives each site a port for each other, vxlan-NAME. They are isolated, or they would loop."""
    addresses = _underlay(lab, sites)
    for site in sites:
        for peer in set(sites) - {site}:
            port, vni = f"vxlan-{peer.name}", 1 << sites.index(site) | 1 << sites.index(peer)
            site.bridge.ns.ip(f"link add name {port} master br0 type vxlan id {vni} "
                              f"dstport 4789 remote {addresses[peer]}",
                              f"link set dev {port} type bridge_slave isolated on",
                              f"link set dev {port} up")
