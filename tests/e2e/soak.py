# SPDX-License-Identifier: GPL-2.0-or-later
"""`make soak`: joins, leaves, storms, new ports, reloads and restarts, for minutes on end.

Each round is in the next lane, and ends with the same listeners as it began. So the agent must
then hold the same memory and descriptors, and its maps must say what its table does.
"""

import collections
import itertools
import os
import random
import time

from lab import GROUP, LANES, PATIENCE, numbered, storms, wait_until
from lab.maps import assert_maps_match
from lab.scene import Broadcast
from lab.soaking import HEAP_SLACK_KIB, SECONDS, assert_flat, describe_joins

CHURN_SECONDS = 8

GROUPS = [numbered("ff1e", number) for number in range(200)]
SOURCES = [numbered("2001:db8:2", number) for number in range(6)]


class Soak(Broadcast):
    def __init__(self, lab):
        super().__init__(lab)
        self.random = random.Random(os.environ.get("MLDSNOOP_SEED", "1"))
        self.churners = self.bridge.hosts("a", "b", "c", "d") + [self.bridge.host("old", version=1)]
        self.rogue, self.newcomer = self.bridge.hosts("rogue", "newcomer", ipv6=False)
        self.members = collections.deque()
        self.datagrams = self.joins = 0
        self.join_delays = []
        self.storms = itertools.cycle([
            list(storms.many_groups(self.rogue, 200000)), list(storms.many_sources(self.rogue)),
            list(storms.repeated_reports(self.rogue)),
            storms.foreign_leaves(self.rogue, self.listener)])
        self.start(None, settings="query_interval 2s response_interval 500ms")
        self.stalls = self.agent.counter("stalls")

    def churn(self):
        some = self.random.sample(SOURCES, self.random.randint(1, 3))
        filters = self.random.choice([{}, {"sources": some}, {"blocked": some}])
        host = self.random.choice(self.churners)
        self.members.append(host.join(self.random.choice(GROUPS), **filters))
        self.joins += 1
        if len(self.members) > 300:
            self.members.popleft().leave()

    def plug_and_unplug(self):
        self.ns.ip("link add name p-passing master br0 up type veth peer name passing",
                   "link set dev passing up")
        wait_until(lambda: any(row["port"] == "p-passing" and row["attached"] != "none"
                               for row in self.agent.tool("port show")))
        self.ns.ip("link del dev p-passing")

    def time_a_join(self):
        group = numbered("ff18", len(self.join_delays))
        self.join_delays.append(storms.join_delay(self.newcomer, self.studio, group))

    def storm(self):
        raw_frames = next(self.storms)
        lot = len(raw_frames) // 2
        for part in (raw_frames[:lot], raw_frames[lot:]):
            self.rogue.pour(part)
            self.time_a_join()

    def round(self):
        with self.unbroken_stream() as stream:
            self.storm()
            self.plug_and_unplug()
            self.agent.text("metrics")
            end = time.monotonic() + CHURN_SECONDS
            restart = self.ns.spawn(self.agent.tool_command("restart"))
            while time.monotonic() < end:
                self.churn()
                time.sleep(0.005)
            assert restart.wait(PATIENCE) == 0
            self.agent.wait_pruning()
            routes = wait_until(lambda: assert_maps_match(self.agent, self.bridge))
            self.expect_open()
        assert not stream.copies(self.bystander)
        self.datagrams += stream.count
        for receiver in [self.member, *(host.capture for host in self.lab.hosts)]:
            receiver.clear()
        return routes


def count_descriptors(agent):
    """Devmaps are kept for reuse, so their number is a high-water mark of its own."""
    return sum("bpf-map" not in link for link in agent.descriptors().values())


def test_soak(lab):
    soak = Soak(lab)
    agent, heaps, descriptors, pins = soak.agent, [], [], []
    start = time.monotonic()
    while time.monotonic() - start < SECONDS:
        with soak.studio.stream(GROUP) as across:
            agent.reload()
        across.assert_complete(soak.member)
        for lane in agent.each_lane(soak.bridge):
            routes = soak.round()
            print(f"{time.monotonic() - start:4.0f} s  {lane:6}  {routes} routes match  "
                  f"heap {agent.heap_kib()} KiB  {count_descriptors(agent)} descriptors")
        heaps.append(agent.heap_kib())
        descriptors.append(count_descriptors(agent))
        pins.append(len(list(soak.ns.bpffs.rglob("*"))))

    print(f"{len(heaps) * len(LANES)} rounds, {soak.joins} joins, {soak.datagrams} datagrams, none "
          f"lost or repeated. {describe_joins(soak.join_delays)}")
    assert_flat(heaps, HEAP_SLACK_KIB)
    assert_flat(descriptors)
    assert len(set(pins)) == 1 and not agent.stand_ins()
    counters = soak.agent.bridge()["counters"]
    assert (counters["stalls"], counters["map_failures"]) == (soak.stalls, 0)
    assert soak.bridge.kernel_snoops(), "the storms filled the kernel's table"
