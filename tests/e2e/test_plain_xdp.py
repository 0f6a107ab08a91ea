# SPDX-License-Identifier: GPL-2.0-or-later
"""Without a bpffs there is no dispatcher, and the XDP program is attached with its frags flag."""

import pytest

from lab import GROUP, LASTING, frames


@pytest.mark.guest("6.12")
def test_copies_are_retagged_without_a_dispatcher(lab):
    bridge = lab.bridge(options="vlan_filtering 1")
    sender = bridge.host("sender")
    access, trunk, other = bridge.hosts("access", "trunk", "other", ipv6=False)
    for host in (sender, access):
        bridge.set_vlans(host, untagged=10)
    for host in (trunk, other):
        bridge.set_vlans(host, tagged=[10])
    agent = lab.unstarted_agent(bridge, lane="xdp", settings=LASTING)
    agent.env["LIBXDP_BPFFS"] = "/nonexistent"
    agent.start().wait_pruning()
    assert "name mldsnoop_xdp" in bridge.ns.run(f"ip link show dev {sender.port}").stdout

    trunk.inject(frames.tagged(frames.join(trunk, GROUP), 10))
    agent.expect(sender, GROUP, [trunk])
    other.inject(frames.tagged(frames.join(other, GROUP), 10))
    access.inject(frames.join(access, GROUP))
    stream = agent.expect(sender, GROUP, [access, trunk, other])
    assert frames.tags(stream.copies(trunk)[0]) == [(frames.DOT1Q, 10)]
    assert not frames.tags(stream.copies(access)[0])
