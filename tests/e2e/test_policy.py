# SPDX-License-Identifier: GPL-2.0-or-later
"""`allow`, `deny` and `max_groups`: they hold while we flood, and spare Neighbor Discovery."""

import socket

from lab import BRISK, GROUP, OTHER_GROUP, PATIENCE, frames, wait_until
from lab.traffic import in_vlan

SITE_GROUP = "ff05::303"


def assert_reachable(asker, host, address):
    """A datagram gets to an address that the asker has to solicit first."""
    receiver = host.ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    receiver.settimeout(PATIENCE)
    receiver.bind((address, 0))
    asker.ns.ip(f"neighbor flush dev {asker.interface}")
    asker.udp_socket(asker.address).sendto(b"found", receiver.getsockname())
    assert receiver.recv(16) == b"found"
    assert host.solicitations(address)


def test_allow_and_deny_choose_what_a_port_may_join(lab):
    bridge = lab.bridge()
    sender, tenant, free = bridge.hosts("sender", "tenant", "free")
    agent = lab.agent(bridge, settings=f"{BRISK} link_scope strict", config=(
        f"port set dev br0 port {tenant.port} allow ff0e::/16 deny {OTHER_GROUP},ff02::/16"))
    for group in (GROUP, OTHER_GROUP, SITE_GROUP):
        tenant.join(group)
        free.join(group)

    agent.wait_refused(tenant, "policy", 2)
    for _ in agent.each_lane(bridge):
        agent.expect(sender, GROUP, [tenant, free])
        agent.expect(sender, OTHER_GROUP, [free])
        agent.expect(sender, SITE_GROUP, [free])
    assert agent.members(OTHER_GROUP) == {free.port}
    assert {event["grp"] for event in agent.history() if event["event"] == "refuse"} <= {
        OTHER_GROUP, SITE_GROUP}
    assert_reachable(sender, tenant, tenant.address)

    agent.tool(f"port set dev br0 port {tenant.port} allow none deny {GROUP}")
    sender.send(GROUP).assert_reaches(free)
    sender.send(SITE_GROUP).assert_reaches(tenant, free)
    agent.wait_members(SITE_GROUP, tenant, free)


def test_a_priority_tag_gets_no_group_past_deny(lab, lane):
    bridge = lab.bridge()
    sender, tenant, free = bridge.hosts("sender", "tenant", "free")
    lab.agent(bridge, lane=lane, config=f"port set dev br0 port {tenant.port} deny {GROUP}")
    urgent = in_vlan(5 << 13)

    sender.send(GROUP, **urgent).assert_reaches(free, bridge.local)
    sender.send(OTHER_GROUP, **urgent).assert_reaches(tenant, free, bridge.local)


def test_policy_holds_whenever_the_port_would_get_everything(lab, lane):
    bridge = lab.bridge()
    sender, tenant, free = bridge.hosts("sender", "tenant", "free")
    agent = lab.agent(bridge, lane=lane, settings=f"{BRISK} querier off", wait=False,
                      config=f"port set dev br0 port {tenant.port} deny {GROUP}")

    def assert_only_denied_is_kept(*others):
        agent.expect(sender, OTHER_GROUP, [tenant, *others], lane="any")
        sender.send(GROUP).assert_reaches(*others)

    assert_only_denied_is_kept(free, bridge.local)
    bridge.local.send(GROUP).assert_reaches(sender, free)
    assert agent.stats(tenant)["pruned"]["policy"] == 40
    explained = agent.tool(f"explain dev br0 port {sender.port} grp {GROUP}")
    [verdict] = [row for row in explained["ports"] if row["port"] == tenant.port]
    assert not verdict["forward"] and "deny" in verdict["reason"]

    agent.tool("bridge set dev br0 querier on")
    agent.wait_pruning()
    agent.tool(f"port set dev br0 port {tenant.port} flood_unregistered on")
    assert_only_denied_is_kept()
    agent.tool(f"port set dev br0 port {tenant.port} flood_unregistered off")
    agent.expect(sender, OTHER_GROUP, [])

    tenant.inject(frames.hello(tenant))
    free.inject(frames.hello(free))
    assert_only_denied_is_kept(free)
    agent.tool(f"group add dev br0 port {tenant.port} grp {GROUP}")
    sender.send(GROUP).assert_reaches(free)


def test_max_groups_refuses_one_more_group_but_no_neighbor(lab):
    bridge = lab.bridge()
    sender, tenant, free = bridge.hosts("sender", "tenant", "free")
    agent = lab.agent(bridge, settings=f"{BRISK} link_scope strict",
                      config=f"port set dev br0 port {tenant.port} max_groups 1")
    first = tenant.join(GROUP)
    agent.wait_members(GROUP, tenant)
    tenant.join(OTHER_GROUP)
    free.join(OTHER_GROUP)
    agent.wait_refused(tenant, "max_groups")

    tenant.ns.ip("address add 2001:db8::77:1/64 dev eth0 nodad")
    wait_until(lambda: agent.port(tenant)["link_flooded"], "link scope to be flooded")
    for _ in agent.each_lane(bridge):
        agent.expect(sender, GROUP, [tenant])
        agent.expect(sender, OTHER_GROUP, [free])
        assert_reachable(sender, tenant, "2001:db8::77:1")
    assert not free.solicitations("2001:db8::77:1")
    assert not agent.members("ff02::1:ff77:1")

    # Duplicate address detection, too, finds the address whose group was refused.
    sender.sysctl("accept_dad", 1)
    sender.ns.ip("address add 2001:db8::77:1/64 dev eth0")
    wait_until(lambda: "dadfailed" in sender.ns.run("ip address show").stdout, "the duplicate")

    tenant.ns.ip("address del 2001:db8::77:1/64 dev eth0")
    first.leave()
    agent.expect(sender, OTHER_GROUP, [tenant, free])

    tenant.join(SITE_GROUP)
    tenant.inject(frames.report_v1(tenant, SITE_GROUP))
    agent.expect(sender, SITE_GROUP, [])
    agent.tool(f"port set dev br0 port {tenant.port} max_groups 0")
    sender.send(SITE_GROUP).assert_reaches(tenant)
    agent.wait_members(SITE_GROUP, tenant)
