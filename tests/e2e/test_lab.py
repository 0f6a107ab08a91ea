# SPDX-License-Identifier: GPL-2.0-or-later
"""The lab itself, on plain kernel bridges: its checks must be able to fail."""

import pytest

from lab import GROUP, SSM_GROUP, frames, snapshot, wait_until
from lab.traffic import in_vlan


@pytest.fixture
def bridge(lab):
    return lab.bridge(options="mcast_snooping 0")


def test_a_plain_bridge_floods(bridge):
    sender, listener, other = bridge.hosts("sender", "listener", "other")
    member = listener.join(GROUP)

    stream = sender.send(GROUP, 1000)

    stream.assert_reaches(listener, other, bridge.local)
    stream.assert_complete(member)
    with pytest.raises(AssertionError, match="reached"):
        stream.assert_reaches(listener)


def test_a_gap_is_noticed(bridge):
    sender, listener = bridge.hosts("sender", "listener")

    with sender.stream(GROUP) as stream:
        bridge.set_port(listener, "mcast_flood off")
        stream.wait(3)
        bridge.set_port(listener, "mcast_flood on")

    stream.assert_complete(bridge.local)
    with pytest.raises(AssertionError, match="missed [1-9]"):
        stream.assert_complete(listener)


def test_a_duplicate_is_noticed(bridge):
    sender, listener = bridge.hosts("sender", "listener")
    stream = sender.send(GROUP)

    sender.inject(stream.copies(listener)[0])

    with pytest.raises(AssertionError, match="got 1 twice"):
        stream.assert_complete(listener)


def test_sockets_filter_by_source(bridge):
    sender, listener = bridge.hosts("sender", "listener")
    only = listener.join(SSM_GROUP, sources=[sender.address])
    all_but = listener.join(SSM_GROUP, blocked=[sender.address])

    own, other = sender.send(SSM_GROUP), sender.send(SSM_GROUP, source="2001:db8::bad")

    own.assert_complete(only)
    other.assert_complete(all_but)
    assert not own.copies(all_but) and not other.copies(only)


@pytest.mark.parametrize("version, report", [(1, frames.REPORT_V1), (2, frames.REPORT_V2)])
def test_linux_accepts_the_raw_frames(bridge, version, report):
    router, listener = bridge.host("router", ipv6=False), bridge.host("listener", version)
    member = listener.join(GROUP)
    wait_until(lambda: len(router.mld(report, group=GROUP)) >= 2, "the unsolicited Reports")
    router.capture.clear()

    router.inject(frames.query(router, GROUP, version, delay_ms=10))

    wait_until(lambda: router.mld(report, group=GROUP, mac=listener.mac), "the answer")
    router.send(GROUP, wrap=bytes).assert_complete(member)


def test_captures_keep_vlan_tags(bridge):
    sender, listener = bridge.hosts("sender", "listener")

    stream = sender.send(GROUP, 1, **in_vlan(0xa007, frames.DOT1AD))

    assert frames.tags(stream.copies(listener)[0]) == [(frames.DOT1AD, 0xa007)]


@pytest.mark.parametrize("change", [
    "ip link set dev br0 type bridge mcast_snooping 1",
    "bridge link set dev p-host mcast_router 2",
    "tc qdisc add dev p-host clsact",
    "ethtool --features p-host rxvlan off",
])
def test_a_snapshot_shows_changes(bridge, change):
    bridge.host("host")
    found = snapshot(bridge.ns)
    assert snapshot(bridge.ns) == found

    bridge.ns.run(change)

    assert snapshot(bridge.ns) != found
