# SPDX-License-Identifier: GPL-2.0-or-later
"""The XDP lane on a real driver. Needs `tools/vm --cables 3`."""

import pytest

from lab import ALL_NODES, GROUP, OTHER_GROUP, Host, frames, wait_until
from lab.network import wait_running

CABLES = 3


def plug(lab, bridge, name, cable):
    """Borrows a cable's two NICs from the guest's first namespace."""
    host = Host(lab.namespace(), name, f"eth{2 * cable}", f"eth{2 * cable + 1}")
    for nic, namespace in ((host.port, bridge.ns), (host.interface, host.ns)):
        bridge.ns.run(f"nsenter --target 1 --net ip link set dev {nic} netns {namespace.path}")
    bridge.ns.ip(f"link set dev {host.port} master br0 up")
    # Or the NIC's own filter would hide what we should have pruned.
    host.ns.ip(f"link set dev {host.interface} allmulticast on")
    wait_running(bridge.ns, host.port)
    return host.bring_up().wait_ready()


def send(lab, sender, group):
    """A NIC holds frames for a while, so a flooded marker has to trail them."""
    stream = sender.send(group)
    marker = sender.send(ALL_NODES, 1)
    wait_until(lambda: marker.reached() >= set(lab.hosts) - {sender, lab.hosts[0]}, "the marker")
    return stream


@pytest.mark.guest
def test_xdp_forwards_between_virtio_nics(lab):
    bridge = lab.bridge()
    sender, a, b = (plug(lab, bridge, name, cable) for cable, name in enumerate(["s", "a", "b"]))
    members = [a.join(GROUP), b.join(GROUP)]
    a.join(OTHER_GROUP)
    agent = lab.agent(bridge)
    assert agent.port(sender)["attached"] == "tc"
    assert "offloads" in agent.port(sender)["attached_reason"]
    agent.tool("port set dev br0 port eth* hook xdp")
    assert [agent.port(host)["attached"] for host in (sender, a, b)] == ["xdp"] * CABLES

    def takes_xdp(group, hosts):
        before = agent.stats(sender)["lanes"]["xdp"]
        stream = send(lab, sender, group)
        stream.assert_reaches(*hosts)
        return agent.stats(sender)["lanes"]["xdp"] - before == stream.count and stream

    wait_until(lambda: takes_xdp(GROUP, [a, b]), "a broadcast by XDP").assert_complete(*members)
    assert takes_xdp(OTHER_GROUP, [a])
    send(lab, sender, "ff0e::999").assert_reaches()

    for host in (sender, a):
        bridge.set_vlans(host, untagged=10)
    bridge.set_vlans(b, untagged=None, tagged=[10])
    bridge.set("vlan_filtering 1")
    tagged_member = b.vlan(10).wait_ready().join(GROUP)
    agent.wait_members(GROUP, a, b)
    stream = wait_until(lambda: takes_xdp(GROUP, lab.hosts[2:]), "XDP to tag")
    stream.assert_complete(members[0], tagged_member)
    assert frames.tags(stream.copies(b)[0]) == [(frames.DOT1Q, 10)]
