# SPDX-License-Identifier: GPL-2.0-or-later
"""Seeded random bridges: ports, VLANs, flags, states and memberships, and who wants what there.

MLDSNOOP_SEEDS=FIRST-LAST runs the tests that use them on other seeds than their own few.
"""

import collections
import os
import random

import pytest

from . import frames
from .addresses import SSM_GROUP
from .network import FORWARDING, without_br_netfilter
from .settings import hook_for
from .traffic import send_all
from .waiting import wait_until

# The first two share a MAC address. The last two have link scope, which no policy cuts.
JOINABLE = ["ff0e::101", "ff05::101", "ff08::7", SSM_GROUP, "ff02::1:ff77:1", "ff02::fb"]
UNJOINED = ["ff0e::404", "ff02::404", frames.ALL_NODES]
SOURCES = ["2001:db8:5::1", "2001:db8:5::2", "2001:db8:5::3"]
VIDS = [1, 10, 300, 4094]

# Whoever has no filter excludes nothing. `how` is "v1", "v2" or "static".
Membership = collections.namedtuple("Membership", "how include sources")


def seed_batches(default, size, *marks):
    """Parameters for a test that takes `size` seeds at once, as one agent serves them all."""
    first, _, last = os.environ.get("MLDSNOOP_SEEDS", default).partition("-")
    seeds = range(int(first), int(last or first) + 1)
    return [pytest.param(batch, marks=marks, id=f"{batch[0]}-{batch[-1]}")
            for batch in (seeds[start:start + size] for start in range(0, len(seeds), size))]


def scope(group):
    return frames.packed(group)[1] & 0xf


class Port:
    """A port, or the bridge device, and the silent host behind it."""

    def __init__(self, rng, host, vids, local=False):
        def chance(percent, of_local=0):
            return rng.randrange(100) < (of_local if local else percent)

        self.host, self.name, self.local = host, host.port, local
        self.state = rng.randrange(FORWARDING) if chance(10) else FORWARDING
        self.isolated, self.hairpin, self.locked = chance(25), chance(12), chance(10)
        self.learning, self.mcast_flood = not chance(15), not chance(7)
        self.proxy_arp, self.neigh_suppress = chance(4), chance(8)
        self.mtu = rng.choice([1280, 1400]) if chance(15) else 1500
        self.shaped = chance(10)
        self.router = rng.choice(["kernel", "agent"]) if chance(12, 5) else None
        self.flood_unregistered = chance(12)
        self.denied = rng.choice(JOINABLE[:4]) if chance(12) else None
        self.takes_all = rng.choice(["promisc", "allmulticast"]) if chance(0, 12) else None

        self.vids = [vid for vid in vids if chance(75, 60)]
        self.untagged = [vid for vid in self.vids if chance(45, 45)]
        self.pvid = rng.choice(self.vids) if self.vids and chance(80, 80) else None
        self.blocked = [vid for vid in self.vids if chance(7)]
        self.groups = {}

    def __repr__(self):
        return self.name

    def forwards(self, vid):
        return self.state == FORWARDING and (not vid or vid in set(self.vids) - set(self.blocked))

    def listens(self, vid, group, source):
        member = self.groups.get((vid, group))
        return bool(member) and (source in member.sources) == member.include

    def choose_groups(self, rng, vids, percent):
        for vid in filter(self.forwards, vids):
            for group in JOINABLE:
                if group == self.denied or rng.randrange(100) >= percent:
                    continue
                how = rng.choice(["v1", "v2", "v2", "v2", "static"])
                sources = rng.sample(SOURCES, 0 if how == "v1" else rng.randrange(3))
                include = bool(sources) and (how == "static" or rng.random() < 0.5)
                self.groups[vid, group] = Membership(how, include, sources)

    def link_commands(self):
        if self.local:
            return [f"link set dev {self.name} {self.takes_all} on"] if self.takes_all else []
        flags = " ".join(f"{flag} {'on' if getattr(self, flag) else 'off'}" for flag in (
            "isolated", "hairpin", "locked", "learning", "mcast_flood", "proxy_arp",
            "neigh_suppress"))
        return [f"link set dev {self.name} mtu {self.mtu}",
                f"link set dev {self.name} type bridge_slave {flags} state {self.state}"]

    def vlan_commands(self):
        device = f"dev {self.name}" + " self" * self.local
        return [f"vlan add vid {vid} {device}" + " pvid" * (vid == self.pvid)
                + " untagged" * (vid in self.untagged) for vid in self.vids] + [
                    f"vlan set vid {vid} {device} state blocking" for vid in self.blocked]

    def settings(self):
        return ("router on " * (self.router == "agent")
                + "flood_unregistered on " * self.flood_unregistered
                + f"deny {self.denied}/128" * bool(self.denied))


class RandomBridge:
    """`ports[0]` is the bridge device. Without VLAN filtering, the only VLAN is 0."""

    def __init__(self, lab, seed, vlans):
        self.seed, self.name = seed, f"br{seed}"
        self.rng = rng = random.Random(seed)
        self.protocol = rng.choice([frames.DOT1Q, frames.DOT1Q, frames.DOT1AD]) if vlans else None
        self.vids = rng.sample(VIDS, rng.randint(2, 3)) if vlans else [0]
        self.link_scope = rng.choice(["safe", "safe", "strict", "flood"])
        self.set_up_late = rng.random() < 0.5

        # A forward delay would move the ports on from the states that they are given.
        options = "mcast_snooping 0 forward_delay 0"
        if vlans:
            name = "802.1Q" if self.protocol == frames.DOT1Q else "802.1ad"
            options += f" vlan_filtering 1 vlan_default_pvid 0 vlan_protocol {name}"
        self.bridge = lab.bridge(self.name, options)
        self.ns = self.bridge.ns
        self.bridge.local.sysctl("disable_ipv6", 1)
        hosts = self.bridge.hosts(*(f"{seed}-{n}" for n in range(rng.randint(4, 7))), ipv6=False)
        self.ports = [Port(rng, host, self.vids if vlans else [], host is self.bridge.local)
                      for host in [self.bridge.local, *hosts]]
        for port in self.ports:
            port.choose_groups(rng, self.vids, 10 if port.local else 40)

    def __repr__(self):
        lines = [f"seed {self.seed}: VLANs {self.vids}, link_scope {self.link_scope}"]
        for port in self.ports:
            lines.append(" ".join(f"{key}={value}" for key, value in vars(port).items()
                                  if key not in ("host", "groups")))
        return "\n".join(lines)

    def set_up(self):
        """Gives the kernel the ports' flags, states and VLANs."""
        links, tables, qdiscs = [], [], []
        for port in self.ports:
            links += port.link_commands()
            tables += port.vlan_commands()
            if port.router == "kernel":
                kind = "bridge" if port.local else "bridge_slave"
                links.append(f"link set dev {port.name} type {kind} mcast_router 2")
            if port.locked:
                tables.append(f"fdb add {port.host.mac} dev {port.name} master static")
            if port.shaped:
                qdiscs.append(f"qdisc add dev {port.name} root pfifo limit 1000")
        # The bridge refuses a static address on a disabled port.
        for program, commands in ("bridge", tables), ("ip", links), ("tc", qdiscs):
            if commands:
                self.ns.batch(program, *commands)

    def configuration(self):
        lines = [f"bridge set dev {self.name} link_scope {self.link_scope}"]
        for port in self.ports:
            where = f"dev {self.name} port {port.name}"
            if port.settings():
                lines.append(f"port set {where} {port.settings()}")
            for (vid, group), member in port.groups.items():
                if member.how == "static":
                    entry = f"group add {where} grp {group}" + f" vid {vid}" * bool(vid)
                    lines += [f"{entry} src {source}" for source in member.sources] or [entry]
        return "".join(line + "\n" for line in lines)

    def in_vlan(self, frame, vid):
        return frames.tagged(frame, vid, self.protocol) if vid else frame

    def greetings(self):
        """Yields (port, frame): something to wake each VLAN, and the Reports."""
        for port in self.ports:
            for vid in filter(port.forwards, self.vids):
                yield port, self.in_vlan(frames.udp(port.host, frames.ALL_NODES, b"hello"), vid)
            for (vid, group), member in port.groups.items():
                if member.how == "v1":
                    yield port, self.in_vlan(frames.report_v1(port.host, group), vid)
                elif member.how == "v2":
                    record = (frames.IS_IN if member.include else frames.IS_EX, group,
                              *member.sources)
                    yield port, self.in_vlan(frames.report_v2(port.host, record), vid)

    def is_registered(self, vid, group):
        return any((vid, group) in port.groups for port in self.ports)

    def floods(self, vid, group):
        if scope(group) != 2 or group == frames.ALL_NODES:
            return group == frames.ALL_NODES
        return self.link_scope == "flood" or self.link_scope == "safe" and (
            group == "ff02::fb" or not self.is_registered(vid, group))

    def wants(self, port, vid, group, source):
        """Whether a snooper should let through a copy that the plain bridge makes for the port."""
        if scope(group) < 2 or group == port.denied:
            return False
        return bool(self.floods(vid, group) or port.listens(vid, group, source) or port.router
                    or port.takes_all
                    or port.flood_unregistered and not self.is_registered(vid, group))


def send(traffic):
    """Puts each (port, frame) on its wire, and returns when they have gone as far as they will."""
    send_all(lambda pair: pair[0].host.capture.socket.send(pair[1]), traffic)


class RandomSwitch:
    """Random bridges under one agent, which has learned their memberships and prunes."""

    def __init__(self, lab, seeds, vlans):
        self.bridges = [RandomBridge(lab, seed, vlans) for seed in seeds]
        self.ports = [port for bridge in self.bridges for port in bridge.ports]
        without_br_netfilter(lab.switch)
        for bridge in self.bridges:
            if not bridge.set_up_late:
                bridge.set_up()
        # Each Report is sent once, and must last.
        self.agent = lab.agent(*(bridge.bridge for bridge in self.bridges), wait=False,
                               settings="force query_interval 3000s",
                               config="".join(bridge.configuration() for bridge in self.bridges))
        for bridge in self.bridges:
            if bridge.set_up_late:
                bridge.set_up()
        self._wait_settled()
        send([greeting for bridge in self.bridges for greeting in bridge.greetings()])
        wait_until(self._has_learned)

    def _has_learned(self):
        shown = {(row["port"], row["vid"], row["grp"]) for row in self.agent.tool("group show")}
        assert shown == {(port.name, *key) for port in self.ports for key in port.groups}
        return True

    def _wait_settled(self):
        def settled():
            rows = self.agent.ports()
            assert not [rows[port.name] for port in self.ports
                        if rows[port.name]["flooding"] and not port.takes_all]
            return True

        wait_until(settled)

    def each_lane(self):
        """Steers all bridges into one lane after another, and yields its name."""
        for lane in self.agent.each_lane(*(bridge.bridge for bridge in self.bridges)):
            hook = hook_for(lane)
            wait_until(lambda hook=hook: all(
                row["attached"] == hook for row in self.agent.tool("port show")
                if row["port"] != row["dev"]), f"every port to have the {hook} hook")
            self._wait_settled()
            yield lane
