# SPDX-License-Identifier: GPL-2.0-or-later
"""Routers, leaves, static entries, policy and the proxy keep to their VLAN."""

import pytest

from lab import GROUP, LASTING, OTHER_GROUP, OTHER_SOURCE, SOURCE, SSM_GROUP, frames, wait_until
from lab.traffic import in_vlan

STATIC_GROUP, DENIED_GROUP = "ff0e::303", "ff0e::404"
BROADCAST = b"\xff" * 6

CONFIG = f"""
bridge set dev br0 vid 10 ssm_strict on proxy on unsolicited_interval 20ms
bridge set dev br0 vid 20 ssm_map {SSM_GROUP}={SOURCE}
port set dev br0 port p-tenant guard on fast_leave tracked deny {DENIED_GROUP} max_groups 5
group add dev br0 port p-tenant grp {STATIC_GROUP} vid 20
"""


def say(host, vids, *messages):
    host.inject(*(frames.tagged(message, vid) for vid in vids for message in messages))


@pytest.mark.guest("6.1")
def test_features_keep_to_their_vlan(lab):
    bridge = lab.bridge(options="vlan_filtering 1")
    sender, tenant, router = bridge.hosts("sender", "tenant", "router", ipv6=False)
    for host in (sender, tenant, router):
        bridge.set_vlans(host, tagged=[10, 20])
    agent = lab.agent(bridge, settings=LASTING, config=CONFIG)

    def refused(reason):
        return agent.stats(tenant)["refused"][reason]

    say(router, [10], frames.hello(router))
    say(router, [20], frames.advertisement(router, interval=180))
    say(tenant, [10, 20], frames.query(tenant), frames.hello(tenant),
        BROADCAST + frames.query(tenant)[6:])
    wait_until(lambda: agent.routers("vid 20") == {(router.port, "mrd")}, "the router")
    assert agent.routers("vid 10") == {(router.port, "pim")}
    assert agent.stats(tenant)["drops"]["guard"] == 6
    agent.wait_pruning()

    say(tenant, [10, 20], frames.join(tenant, GROUP), frames.report_v1(tenant, SSM_GROUP),
        frames.join(tenant, DENIED_GROUP))
    agent.wait_refused(tenant, "policy", 2)
    assert refused("ssm_strict") == 1
    wait_until(lambda: router.records(GROUP, vid=10), "the proxy's Report")
    assert {(report.vid, report.source) for report in router.mld(group=GROUP)} == {
        (10, bridge.agent_address), (20, tenant.link_local)}

    say(tenant, [20], frames.leave(tenant, GROUP))
    for _ in agent.each_lane(bridge):
        agent.expect(sender, GROUP, [router], **in_vlan(20))
        agent.expect(sender, GROUP, [tenant, router], **in_vlan(10))
        for group, vid, source, wanted in [
            (STATIC_GROUP, 10, SOURCE, False), (STATIC_GROUP, 20, SOURCE, True),
            (SSM_GROUP, 10, SOURCE, False), (SSM_GROUP, 20, SOURCE, True),
            (SSM_GROUP, 20, OTHER_SOURCE, False), (DENIED_GROUP, 10, SOURCE, False),
        ]:
            stream = sender.send(group, 3, source=source, **in_vlan(vid))
            stream.assert_reaches(router, *[tenant] * wanted)
    assert not tenant.mld(frames.QUERY, group=GROUP)

    # The limit is the port's, over all its VLANs.
    agent.tool("bridge set dev br0 vid 10 ssm_strict off")
    say(tenant, [10], frames.join(tenant, SSM_GROUP))
    say(tenant, [10, 20], frames.join(tenant, OTHER_GROUP), frames.join(tenant, "ff0e::505"))
    agent.wait_refused(tenant, "max_groups", 2)
    assert {row["vid"] for row in agent.tool(f"group show grp {SSM_GROUP}")} == {10, 20}
    assert [row["vid"] for row in agent.tool(f"group show grp {OTHER_GROUP}")] == [10]
