# SPDX-License-Identifier: GPL-2.0-or-later
"""Where MLD itself goes (RFC 4541 section 2.1.1), and what becomes of bad messages."""

import pytest

from lab import FAST_EXPIRY, GROUP, OTHER_GROUP, frames, wait_until


def hearers(lab, sender, frame):
    """Sends the frame, and gives a list with each host once for each copy that it got."""
    for host in lab.hosts:
        host.capture.clear()
    sender.inject(frame)
    return [host for host in lab.hosts for copy in host.received() if copy == frame]


def messages_of(host):
    return {
        "v1 Report": frames.report_v1(host, GROUP),
        "Done": frames.done(host, GROUP),
        "v2 Report": frames.join(host, OTHER_GROUP),
    }


def test_reports_go_to_routers_only(lab, lane):
    bridge = lab.bridge()
    reporter, router, member = bridge.hosts("reporter", "router", "member")
    member.join(GROUP)
    lab.agent(bridge, lane=lane, config=f"port set dev br0 port {router.port} router on")

    for name, frame in messages_of(reporter).items():
        assert hearers(lab, reporter, frame) == [router], name
        assert hearers(lab, router, frame) == [], name


def test_without_a_router_reports_are_learned_and_go_nowhere(lab, lane):
    bridge = lab.bridge()
    reporter, _ = bridge.hosts("reporter", "other", ipv6=False)
    agent = lab.agent(bridge, lane=lane)

    for name, frame in messages_of(reporter).items():
        assert hearers(lab, reporter, frame) == [], name

    agent.wait_members(OTHER_GROUP, reporter)
    stats = agent.stats(reporter)
    assert [stats["received"][kind] for kind in ("report_v1", "done", "report_v2")] == [1, 1, 1]
    assert stats["drops"]["no_router"] == 3


def test_a_silent_router_hears_what_is_addressed_to_it(lab, lane):
    bridge = lab.bridge()
    reporter, v1_router, v2_router = bridge.hosts("reporter", "v1-router", "v2-router")
    v1_router.join(frames.ALL_ROUTERS)
    v2_router.join(frames.ALL_MLDV2_ROUTERS)
    lab.agent(bridge, lane=lane)

    heard = {name: hearers(lab, reporter, frame) for name, frame in messages_of(reporter).items()}

    assert heard == {"v1 Report": [], "Done": [v1_router], "v2 Report": [v2_router]}


def test_flood_reports_still_holds_mldv1_reports_back(lab, lane):
    bridge = lab.bridge()
    reporter, other = bridge.hosts("reporter", "other")
    lab.agent(bridge, lane=lane, settings="flood_reports on")

    heard = {name: hearers(lab, reporter, frame) for name, frame in messages_of(reporter).items()}

    everyone = [bridge.local, other]
    assert heard == {"v1 Report": [], "Done": everyone, "v2 Report": everyone}


def test_mldv1_reports_are_held_back_while_data_floods(lab, lane):
    bridge = lab.bridge()
    reporter, other = bridge.hosts("reporter", "other")
    lab.agent(bridge, lane=lane, settings="querier off", wait=False)

    reporter.send(GROUP).assert_reaches(other, bridge.local)
    assert hearers(lab, reporter, frames.report_v1(reporter, GROUP)) == []


def test_mldv1_hosts_do_not_suppress_each_other(lab, lane):
    bridge = lab.bridge()
    sender, *listeners = bridge.hosts("sender", "a", "b", "c")
    members = [host.join(GROUP) for host in listeners]
    agent = lab.agent(bridge, lane=lane, settings=f"version 1 {FAST_EXPIRY}")
    sender.capture.clear()

    with sender.stream(GROUP) as stream:
        wait_until(lambda: len(sender.mld(frames.QUERY)) >= 4, "four Queries")

    stream.assert_complete(*members)
    assert {row["version"] for row in agent.tool(f"group show grp {GROUP}")} == {1}


def test_queries_reach_every_other_port_once(lab, lane):
    bridge = lab.bridge()
    router, *others = bridge.hosts("router", "a", "b")
    lab.agent(bridge, lane=lane)

    for group in ("::", GROUP):
        assert hearers(lab, router, frames.query(router, group)) == [bridge.local, *others]


def with_byte(frame, offset, value):
    return frame[:offset] + bytes([value]) + frame[offset + 1:]


def bad_frames(host):
    join = (frames.TO_EX, GROUP)
    report = frames.report_v2(host, join)
    overrun = with_byte(frames.read_mld(report).body, 7, 2)
    data = frames.udp(host, GROUP, b"data")
    return [
        ("bad_checksum", with_byte(report, len(report) - 1, 0xee)),
        ("bad_hop_limit", frames.report_v2(host, join, hop_limit=2)),
        ("bad_source", frames.report_v1(host, GROUP, source=host.address)),
        ("bad_source", frames.query(host, source="::")),
        ("no_router_alert", frames.query(host, router_alert=False)),
        ("bad_length", frames.icmpv6(host, frames.ALL_NODES, bytes([frames.QUERY]) + bytes(25))),
        ("overrun", frames.icmpv6(host, frames.ALL_MLDV2_ROUTERS,
                                  overrun[:2] + bytes(2) + overrun[4:])),
        ("bad_group", frames.query(host, sources=[host.address])),
        ("bad_ipv6", with_byte(data, 14, 0x40)),
        ("bad_ipv6", with_byte(data, 19, 0)),
        ("bad_ipv6", data[:-1]),
    ]


def test_bad_frames_are_dropped_counted_and_teach_nothing(lab, lane):
    bridge = lab.bridge()
    sender, router = bridge.hosts("sender", "router", ipv6=False)
    agent = lab.agent(bridge, lane=lane, config=f"port set dev br0 port {router.port} router on")
    expected = agent.stats(sender)["drops"]

    for reason, frame in bad_frames(sender):
        expected[reason] += 1
        assert hearers(lab, sender, frame) == [], reason
        assert agent.stats(sender)["drops"] == expected

    sender.inject(frames.report_v1(sender, OTHER_GROUP))
    agent.wait_members(OTHER_GROUP, sender)
    assert not agent.members(GROUP)
    assert [row["port"] for row in agent.tool("router show")] == [router.port]


@pytest.mark.parametrize("required", ["off", "on"])
def test_a_report_without_router_alert_is_learned_unless_that_is_required(lab, lane, required):
    bridge = lab.bridge()
    host = bridge.host("host", ipv6=False)
    agent = lab.agent(bridge, lane=lane, settings=f"require_router_alert {required}")

    host.inject(frames.report_v1(host, GROUP, router_alert=False),
                frames.report_v1(host, OTHER_GROUP))

    agent.wait_members(OTHER_GROUP, host)
    stats = agent.stats(host)
    outcome = agent.members(GROUP), stats["router_alert_missing"], stats["drops"]["no_router_alert"]
    assert outcome == ((set(), 0, 1) if required == "on" else ({host.port}, 1, 0))


def test_other_traffic_is_left_alone(lab, lane):
    bridge = lab.bridge()
    sender, *others = bridge.hosts("sender", "a", "b", ipv6=False)
    agent = lab.agent(bridge, lane=lane)
    packet = frames.udp(sender, GROUP, b"data")[14:]
    report = frames.report_v1(sender, GROUP)[14:]
    ipv4 = bytes.fromhex("4500001c 00000000 0111 07ce c0000201 ef010101 13891389 00080000")
    everyone = [bridge.local, *others]
    others[0].inject(frames.ethernet(others[0].mac, sender.mac, 0x88b5, b"be learned"))

    for destination, ethertype, payload, hosts in [
        ("01:00:5e:01:01:01", 0x0800, ipv4, everyone),
        ("ff:ff:ff:ff:ff:ff", 0x0806, bytes(28), everyone),
        ("33:33:00:00:01:01", 0x88b5, packet, everyone),
        ("ff:ff:ff:ff:ff:ff", frames.IPV6, packet, everyone),
        (others[0].mac, frames.IPV6, packet, others[:1]),
        (others[0].mac, frames.IPV6, report, others[:1]),
    ]:
        frame = frames.ethernet(sender.mac, destination, ethertype, payload)
        assert hearers(lab, sender, frame) == hosts, frame.hex()

    stats = agent.stats(sender)
    assert not any(count for kind in ("lanes", "drops", "received")
                   for count in stats[kind].values())


def test_a_source_mac_that_the_bridge_refuses_is_refused_too(lab, lane):
    bridge = lab.bridge()
    sender, listener = bridge.hosts("sender", "listener")
    agent = lab.agent(bridge, lane=lane)
    listener.join(GROUP)
    agent.expect(sender, GROUP, [listener])

    for mac in ("00:00:00:00:00:00", "03:00:00:00:00:01"):
        forged = frames.Sender(mac, sender.link_local, sender.address)
        assert hearers(lab, sender, frames.udp(forged, GROUP, b"data")) == []
        sender.inject(frames.report_v1(forged, GROUP))

    sender.join(OTHER_GROUP)
    agent.wait_members(OTHER_GROUP, sender)
    assert agent.members(GROUP) == {listener.port}
