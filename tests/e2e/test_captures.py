# SPDX-License-Identifier: GPL-2.0-or-later
"""Captures of other systems' MLD, played into a port. Scapy's reading is the reference."""

import collections

import pytest

from lab import GROUP, frames
from lab.environment import CAPTURES, CAPTURE_FOLDER

# Longer than a test, so that nothing runs out while it looks.
SLOW_LEAVES = "query_interval 60s last_listener_interval 20s"


def read_frames(path):
    """As Ethernet frames; a Linux cooked capture gets its header made up."""
    from scapy.layers import inet6, l2
    from scapy.utils import rdpcap

    return [packet if l2.Ether in packet
            else l2.Ether(bytes(l2.Ether(src="02:00:00:cc:00:01", dst="33:33:00:00:00:16")
                                / packet[inet6.IPv6]))
            for packet in rdpcap(str(path))]


def records_of(report):
    """Scapy 2.5 takes all records but the first for the first one's payload."""
    from scapy.layers import inet6

    rest = b"".join(map(bytes, report.records))
    for _ in range(report.records_number):
        record = inet6.ICMPv6MLDMultAddrRec(rest)
        rest = rest[20 + 16 * record.sources_number + 4 * record.auxdata_len:]
        yield record


def what_a_bridge_hears(packets):
    """How many messages of each type, and the groups joined, without tags or encapsulation."""
    from scapy.layers import inet6

    types, groups = collections.Counter(), set()
    for packet in packets:
        if packet.type != frames.IPV6 or int(packet.src[:2], 16) & 1:
            continue
        if inet6.ICMPv6MLReport in packet:
            types["report_v1"] += 1
            groups.add(packet[inet6.ICMPv6MLReport].mladdr)
        elif inet6.ICMPv6MLReport2 in packet:
            types["report_v2"] += 1
            groups.update(record.dst for record in records_of(packet[inet6.ICMPv6MLReport2])
                          if record.rtype in (frames.IS_EX, frames.TO_EX))
        elif inet6.ICMPv6MLQuery2 in packet:
            types["query_v2"] += 1
    return types, groups


@pytest.mark.skipif(not CAPTURES, reason=f"no captures in {CAPTURE_FOLDER}")
def test_captured_messages_are_understood(lab, lane):
    bridge = lab.bridge()
    hosts = {path: bridge.host(str(number), ipv6=False) for number, path in enumerate(CAPTURES)}
    agent = lab.agent(bridge, lane=lane, settings=f"querier_source fe80::1 {SLOW_LEAVES}")

    for path, host in hosts.items():
        packets = read_frames(path)
        types, groups = what_a_bridge_hears(packets)

        host.inject(*packets, frames.join(host, GROUP))

        agent.wait_members(GROUP, *list(hosts.values())[:CAPTURES.index(path) + 1])
        stats = agent.stats(host)
        assert +collections.Counter(stats["received"]) == types + collections.Counter(report_v2=1)
        assert {reason for reason, count in stats["drops"].items() if count} <= {"no_router"}
        learned = {row["grp"] for row in agent.tool(f"group show port {host.port}")}
        assert learned == groups | {GROUP}, path.name
