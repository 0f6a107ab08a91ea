# SPDX-License-Identifier: GPL-2.0-or-later
"""What a port can throw at the agent. All but the first two give frames, for Host.pour()."""

import itertools
import struct
import time

from . import frames
from .addresses import GROUP, numbered
from .traffic import lots
from .waiting import wait_until


def join_many(agent, host, count):
    """Reports `count` new groups, at a pace that loses none. Returns them."""
    groups = [numbered("ff15", number) for number in range(count)]
    goal = agent.port(host)["groups"]
    for lot in lots(groups, 4096):
        host.pour(frames.reports(host, frames.IS_EX, lot))
        goal += len(lot)
        wait_until(lambda: agent.port(host)["groups"] >= goal, "the joins")
    return groups


def join_delay(host, sender, group):
    """The seconds from the host's Report to the first datagram that arrives."""
    host.capture.clear()
    probe = sender.stream(group)
    start = time.monotonic()
    host.inject(frames.join(host, group))
    while not probe.burst(1).copies(host):
        assert time.monotonic() - start < 3, "a join was lost"
        time.sleep(0.001)
    return time.monotonic() - start


def repeated_reports(host, count=40000):
    """More than twice what the default report_rate lets through at once."""
    return itertools.repeat(frames.report_v1(host, "ff15::1"), count)


def many_groups(host, count=1000000):
    """Group N is numbered("ff15", N), but going through text would take seconds."""
    record = struct.Struct("!B3xH10xHH")
    for numbers in lots(range(count), frames.RECORDS_PER_REPORT):
        records = [record.pack(frames.TO_EX, 0xff15, 1 + (number >> 12), 0x1000 + (number & 0xfff))
                   for number in numbers]
        header = struct.pack("!B5xH", frames.REPORT_V2, len(records))
        yield frames.icmpv6(host, frames.ALL_MLDV2_ROUTERS, header + b"".join(records))


def many_sources(host, count=6400):
    """They are asked for in one group, and blocked in another."""
    for first in range(0, count, 80):
        sources = [numbered("2001:db8:1", number) for number in range(first, first + 80)]
        yield frames.report_v2(host, (frames.ALLOW, "ff35::1", *sources))
        yield frames.report_v2(host, (frames.BLOCK if first else frames.TO_EX, "ff35::2", *sources))


def changing_queriers(host, count=12000):
    """Each beats the last in the election. Some ask for the listener's group, or in MLDv1."""
    for number in range(count):
        yield frames.query(host, GROUP if number % 3 else "::", version=2 if number % 100 else 1,
                           interval=1, source=numbered("fe80", count - number))


def foreign_leaves(host, victim, count=2000):
    """Every way of leaving GROUP, in the victim's name."""
    forged = {"source": victim.link_local}
    return [frames.done(host, GROUP, **forged),
            frames.leave(host, GROUP, **forged),
            frames.report_v1(host, GROUP, **forged),
            frames.done(host, GROUP, **forged),
            frames.report_v2(host, (frames.IS_IN, GROUP), **forged)] * count
