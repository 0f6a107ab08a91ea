# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests of stops, crashes and shortages share."""

import contextlib
import itertools
import os
import re
import threading
from pathlib import Path

from lab import GROUP, GUEST, frames
from lab.traffic import BATCH, in_order
from scene import Scene

HOOKS = ("tcx", "classic")
LEASE = 3

# As many records without sources as fit a frame.
RECORDS_PER_REPORT = 72


class Broadcast(Scene):
    """The Scene, with a host of its own for long streams.

    That keeps them out of the sender's counters, by which Agent.expect() tells the lane.
    """

    def __init__(self, lab, **options):
        super().__init__(lab, **options)
        self.studio = self.bridge.host("studio")

    @contextlib.contextmanager
    def unbroken_stream(self):
        with self.studio.stream(GROUP) as stream:
            yield stream
        stream.assert_complete(self.member)


def use_hooks(monkeypatch, hooks):
    """For the agents that are made from now on. Linux 6.1 has classic filters only."""
    monkeypatch.setenv("MLDSNOOP_NO_TCX", str(int(hooks == "classic")))


def add_qdiscs_without_tcx(bridge):
    """The kernel drops what a port sends while a clsact qdisc is added or removed.

    No agent can help that, so a stream that spans a start or a stop needs them there already.
    """
    if GUEST == "6.1" or os.environ.get("MLDSNOOP_NO_TCX") == "1":
        ports = bridge.ns.json(f"ip -j link show master {bridge.name}")
        names = [bridge.name] + [port["ifname"] for port in ports]
        bridge.ns.run("tc -batch -", input="".join(f"qdisc add dev {n} clsact\n" for n in names))


def favour(agent):
    """Keeps a busy machine from starving it, so that a stall is its own. Returns those so far."""
    os.setpriority(os.PRIO_PROCESS, agent.process.pid, -10)
    return agent.wait_pruning().tool("bridge show")[0]["counters"]["stalls"]


def heap_kib(agent):
    status = Path(f"/proc/{agent.process.pid}/status").read_text()
    return int(re.search(r"RssAnon:\s+(\d+)", status)[1])


def numbered(prefix, number):
    """numbered("ff15", 1) is an address as mldtool prints it."""
    return f"{prefix}::{1 + (number >> 12):x}:{0x1000 + (number & 0xfff):x}"


def reports(host, kind, groups):
    """Yields as few MLDv2 Reports as hold a record for each group."""
    groups = iter(groups)
    while part := [(kind, group) for group in itertools.islice(groups, RECORDS_PER_REPORT)]:
        yield frames.report_v2(host, *part)


def pour(host, raw_frames):
    """Sends frames as fast as can be done without overrunning a veth's own queue."""
    raw_frames = iter(raw_frames)
    while batch := list(itertools.islice(raw_frames, BATCH)):
        with in_order():
            for frame in batch:
                host.capture.socket.send(frame)


@contextlib.contextmanager
def repeating(action, pause):
    """Calls action() in the background, again and again, while the block lasts."""
    stopping, errors = threading.Event(), []

    def repeat():
        try:
            while not stopping.wait(pause):
                action()
        except Exception as error:
            errors.append(error)

    action()
    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
    if errors:
        raise errors[0]
