# SPDX-License-Identifier: GPL-2.0-or-later
"""`guard on` keeps a port from posing as a querier or a router, however it wraps the claim."""

import struct

import pytest

from features import BRISK, advertisement, hello, own_address, routers, wait_querier
from lab import GROUP, OTHER_GROUP, frames

HOP_BY_HOP, ROUTING, FRAGMENT, AUTHENTICATION, DESTINATION = 0, 43, 44, 51, 60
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


def claims(tenant):
    query = frames.query(tenant)
    # All that this first fragment holds is one more header; the Query would be in the second.
    split = frames.ipv6(tenant.mac, tenant.link_local, frames.ALL_NODES, FRAGMENT,
                        bytes([DESTINATION, 0, 0, 1, 0, 0, 0, 1, 58]) + PADDING)
    return {
        "an MLDv2 Query": query,
        "an MLDv1 Query": frames.query(tenant, version=1),
        "a Query for a group": frames.query(tenant, GROUP),
        "a Query without Hop-by-Hop": frames.query(tenant, router_alert=False),
        "an Advertisement": advertisement(tenant),
        "a Hello": hello(tenant),
        **{f"a Query behind header {kind}": behind(query, kind) for kind in HEADERS},
        "a Query behind three headers": behind(query, DESTINATION, ROUTING, FRAGMENT),
        "a Query behind too many to check": behind(query, *[DESTINATION] * 40),
        "a Query split from its headers": split,
        "a hidden Advertisement": behind(advertisement(tenant), DESTINATION),
        "a hidden Hello": behind(hello(tenant), DESTINATION),
        "a Hello behind Hop-by-Hop": behind(hello(tenant), HOP_BY_HOP),
        "a hidden MLDv1 Report": behind(frames.report_v1(tenant, GROUP), DESTINATION),
    }


@pytest.mark.oldest_kernel
def test_a_guarded_port_can_listen_and_send_but_claim_nothing(lab, lane):
    bridge = lab.bridge()
    tenant, listener = bridge.hosts("tenant", "listener")
    uplink = bridge.host("uplink", ipv6=False)
    member = listener.join(GROUP)
    tenant.join(OTHER_GROUP)
    agent = lab.agent(bridge, lane=lane, config=(
        f"port set dev br0 port {uplink.port} router on\n"
        f"port set dev br0 port {tenant.port} guard on"))

    for name, frame in claims(tenant).items():
        tenant.inject(frame)
        assert not [host for host in lab.hosts if frame in host.received()], f"{name} got through"
    assert agent.stats(tenant)["drops"]["guard"] == len(claims(tenant))

    agent.expect(listener, OTHER_GROUP, [tenant, uplink])
    agent.expect(tenant, GROUP, [listener, uplink], wrap=lambda frame: behind(frame, DESTINATION))
    assert len(tenant.send(GROUP, size=4000).numbers(member)) == 20, "fragments are data"
    assert routers(agent) == {(uplink.port, "static")}
    wait_querier(agent, own_address(bridge))


def test_a_guard_set_at_run_time_deposes_the_tenant(lab):
    bridge = lab.bridge()
    sender, listener, tenant = bridge.hosts("sender", "listener", "tenant")
    member = listener.join(GROUP)
    agent = lab.agent(bridge, settings=BRISK)
    tenant.inject(frames.query(tenant), hello(tenant), advertisement(tenant))
    wait_querier(agent, tenant.link_local)
    agent.expect(sender, GROUP, [listener, tenant])

    with sender.stream(GROUP) as stream:
        agent.tool(f"port set dev br0 port {tenant.port} guard on")
        wait_querier(agent, own_address(bridge))
        assert not routers(agent)
        agent.expect(sender, GROUP, [listener])
    stream.assert_complete(member)

    agent.tool(f"port set dev br0 port {tenant.port} guard off")
    tenant.inject(hello(tenant))
    agent.expect(sender, GROUP, [listener, tenant])
