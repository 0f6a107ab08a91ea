# SPDX-License-Identifier: GPL-2.0-or-later
"""`guard on` keeps a port from posing as a querier or a router, however it wraps the claim."""

import functools
import struct

from lab import BRISK, GROUP, OTHER_GROUP, frames, wait_until

HOP_BY_HOP, ROUTING, FRAGMENT, AUTHENTICATION, DESTINATION = 0, 43, 44, 51, 60
ECHO_REPLY = bytes([129]) + bytes(7)
PADDING = bytes([0, 1, 4, 0, 0, 0, 0])

# Each header without its first byte, which names the next.
HEADERS = {
    HOP_BY_HOP: PADDING,
    DESTINATION: PADDING,
    ROUTING: bytes([0, 253, 0, 0, 0, 0, 0]),
    FRAGMENT: bytes(7),
    AUTHENTICATION: bytes([2]) + bytes(14),
}


def behind(frame, *kinds):
    """The frame with these extension headers in front of its upper layer."""
    link, header, payload = frame[:14], bytearray(frame[14:54]), bytearray(frame[54:])
    before, field, offset = (payload, 0, 8) if header[6] == HOP_BY_HOP else (header, 6, 0)
    before[field], *followers = *kinds, before[field]
    payload[offset:offset] = b"".join(bytes([follower]) + HEADERS[kind]
                                      for kind, follower in zip(kinds, followers))
    struct.pack_into("!H", header, 4, len(payload))
    return bytes(link + header + payload)


def to_mac(frame, mac):
    return frames.packed_mac(mac) + frame[6:]


def under_tags(frame, *vids):
    return functools.reduce(frames.tagged, vids, frame)


def claims(tenant, victim):
    """Each is a frame that some host or router would obey, or that cannot be told from one."""
    query = frames.query(tenant)
    # All that this first fragment holds is one more header; the Query would be in the second.
    split = frames.ipv6(tenant.mac, tenant.link_local, frames.ALL_NODES, FRAGMENT,
                        bytes([DESTINATION, 0, 0, 1, 0, 0, 0, 1, 58]) + PADDING)
    return {
        "an MLDv2 Query": query,
        "an MLDv1 Query": frames.query(tenant, version=1),
        "a Query for a group": frames.query(tenant, GROUP),
        "a Query without Hop-by-Hop": frames.query(tenant, router_alert=False),
        "an Advertisement": frames.advertisement(tenant),
        "a Hello": frames.hello(tenant),
        **{f"a Query behind header {kind}": behind(query, kind) for kind in HEADERS},
        "a Query behind three headers": behind(query, DESTINATION, ROUTING, FRAGMENT),
        "a Query behind too many to check": behind(query, *[DESTINATION] * 40),
        "a Query split from its headers": split,
        "a hidden Advertisement": behind(frames.advertisement(tenant), DESTINATION),
        "a hidden Hello": behind(frames.hello(tenant), DESTINATION),
        "a Hello behind Hop-by-Hop": behind(frames.hello(tenant), HOP_BY_HOP),
        "a hidden MLDv1 Report": behind(frames.report_v1(tenant, GROUP), DESTINATION),
        "a broadcast Query": to_mac(query, "ff:ff:ff:ff:ff:ff"),
        "a Query to one MAC address": to_mac(query, victim.mac),
        "a Hello to one MAC address": to_mac(frames.hello(tenant), victim.mac),
        "a unicast Query": to_mac(frames.icmpv6(tenant, victim.link_local, query[62:64] + bytes(2)
                                                + query[66:]), victim.mac),
        "a Query with a priority": under_tags(query, 0),
        "a hidden Query with a priority": under_tags(behind(query, DESTINATION), 0),
        "a Query with two priorities": under_tags(query, 0, 0),
        "a Query under too many tags to check": under_tags(query, *[0] * 20),
        "a Query in a VLAN that the bridge does not filter": under_tags(query, 10),
    }


def harmless(tenant, peer):
    """Frames that the guard has to look into, and then let go."""
    return [
        to_mac(behind(frames.udp(tenant, peer.address, b"data"), DESTINATION, FRAGMENT), peer.mac),
        under_tags(behind(frames.udp(tenant, GROUP, b"data"), DESTINATION), 10, 20),
        to_mac(frames.icmpv6(tenant, peer.link_local, ECHO_REPLY), peer.mac),
    ]


def test_a_guarded_port_can_listen_and_send_but_claim_nothing(lab):
    bridge = lab.bridge()
    tenant, listener = bridge.hosts("tenant", "listener")
    uplink = bridge.host("uplink", ipv6=False)
    member = listener.join(GROUP)
    tenant.join(OTHER_GROUP)
    agent = lab.agent(bridge, config=(
        f"port set dev br0 port {uplink.port} router on\n"
        f"port set dev br0 port {tenant.port} guard on"))
    forbidden = claims(tenant, listener)

    for rounds, _ in enumerate(agent.each_lane(bridge), 1):
        agent.expect(tenant, GROUP, [listener, uplink],
                     wrap=lambda frame: behind(frame, DESTINATION))
        tenant.inject(*forbidden.values())
        through = {frame for host in lab.hosts for frame in host.received()}
        assert not [name for name, frame in forbidden.items() if frame in through]
        assert agent.stats(tenant)["drops"]["guard"] == rounds * len(forbidden)

        listener.capture.clear()
        tenant.inject(*harmless(tenant, listener))
        assert set(harmless(tenant, listener)) <= set(listener.received())
        tenant.send(GROUP, 3, size=4000).assert_complete(member)

    uplink.inject(unguarded := to_mac(frames.hello(uplink), listener.mac))
    assert unguarded in listener.received()
    agent.expect(listener, OTHER_GROUP, [tenant, uplink])
    assert agent.routers() == {(uplink.port, "static")}
    agent.wait_querier(bridge.agent_address)


def test_a_guard_set_at_run_time_deposes_the_tenant(lab):
    bridge = lab.bridge()
    sender, listener, tenant = bridge.hosts("sender", "listener", "tenant")
    member = listener.join(GROUP)
    agent = lab.agent(bridge, settings=BRISK)
    tenant.inject(frames.query(tenant), frames.hello(tenant), frames.advertisement(tenant))
    agent.wait_querier(tenant.link_local)
    agent.expect(sender, GROUP, [listener, tenant])

    with sender.stream(GROUP) as stream:
        agent.tool(f"port set dev br0 port {tenant.port} guard on")
        agent.wait_querier(bridge.agent_address)
        assert not agent.routers()
        agent.expect(sender, GROUP, [listener])
    stream.assert_complete(member)

    agent.tool(f"port set dev br0 port {tenant.port} guard off")
    tenant.inject(frames.hello(tenant))
    agent.expect(sender, GROUP, [listener, tenant])


def test_guard_and_deny_hold_while_the_agent_is_stalled(lab, lane):
    bridge = lab.bridge()
    sender, tenant, idle = bridge.hosts("sender", "tenant", "idle")
    agent = lab.agent(bridge, lane=lane,
                      config=f"port set dev br0 port {tenant.port} guard on deny {GROUP}")
    forbidden = claims(tenant, idle)

    with agent.paused():
        wait_until(lambda: idle in sender.reach(OTHER_GROUP), "the lease to lapse")
        sender.send(OTHER_GROUP).assert_reaches(tenant, idle, bridge.local)
        sender.send(GROUP).assert_reaches(idle, bridge.local)
        tenant.inject(*forbidden.values(), *harmless(tenant, idle))
        through = {frame for host in lab.hosts for frame in host.received()}
    assert not [name for name, frame in forbidden.items() if frame in through]
    assert set(harmless(tenant, idle)) <= through
    assert agent.stats(tenant)["drops"]["guard"] == len(forbidden)
