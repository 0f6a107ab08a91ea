# SPDX-License-Identifier: GPL-2.0-or-later
"""The bridge device is one more port, in both directions."""

import pytest

from lab import FAST_EXPIRY, GROUP, OTHER_GROUP, frames, wait_until


@pytest.mark.oldest_kernel
def test_the_host_listens_and_sends(lab, lane):
    bridge = lab.bridge()
    remote, listener, _ = bridge.hosts("remote", "listener", "other")
    agent = lab.agent(bridge, lane=lane)
    member = listener.join(GROUP)

    local_member = bridge.local.join(GROUP)
    stream = agent.expect(remote, GROUP, [listener, bridge.local], lane="bridge")
    stream.assert_complete(member, local_member)

    local_member.leave()
    agent.expect(remote, GROUP, [listener])
    agent.expect(bridge.local, GROUP, [listener], lane="bridge").assert_complete(member)
    # Sending into the void is no error.
    agent.expect(bridge.local, OTHER_GROUP, [], lane="bridge")


@pytest.mark.parametrize("version", [1, 2])
def test_the_host_hears_queries_and_stays_a_member(lab, version):
    bridge = lab.bridge()
    bridge.local.sysctl("force_mld_version", version)
    sender, other = bridge.hosts("sender", "other")
    member = bridge.local.join(GROUP)
    agent = lab.agent(bridge, settings=FAST_EXPIRY)
    bridge.local.capture.clear()

    with sender.stream(GROUP) as stream:
        wait_until(lambda: len(bridge.local.mld(frames.QUERY)) >= 5, "five Queries")

    stream.assert_complete(member)
    assert agent.members(GROUP) == {"br0"}
    assert not stream.copies(other)


def test_the_hosts_mldv1_reports_go_to_routers_only(lab, lane):
    bridge = lab.bridge()
    bridge.local.sysctl("force_mld_version", 1)
    router, other = bridge.hosts("router", "other")
    lab.agent(bridge, lane=lane, config=f"port set dev br0 port {router.port} router on")

    bridge.local.join(GROUP)

    wait_until(lambda: len(router.mld(frames.REPORT_V1, group=GROUP)) >= 2, "the host's Reports")
    assert not other.mld(frames.REPORT_V1, group=GROUP)


def test_a_querier_on_the_host_counts(lab):
    bridge = lab.bridge()
    sender, other = bridge.hosts("sender", "other")
    agent = lab.agent(bridge)

    bridge.local.inject(frames.query(bridge.local))

    agent.expect(sender, GROUP, [bridge.local])
    [querier] = agent.tool("querier show")
    assert (querier["port"], querier["address"]) == ("br0", bridge.local.link_local)
    assert other.mld(frames.QUERY, source=bridge.local.link_local)


@pytest.mark.parametrize("flag", ["promisc", "allmulticast"])
def test_a_host_that_asks_for_everything_gets_it(lab, lane, flag):
    bridge = lab.bridge()
    sender, listener, _ = bridge.hosts("sender", "listener", "other")
    agent = lab.agent(bridge, lane=lane)
    listener.join(GROUP)

    bridge.ns.ip(f"link set dev br0 {flag} on")
    agent.expect(sender, GROUP, [listener, bridge.local], lane="bridge")
    agent.expect(sender, OTHER_GROUP, [bridge.local], lane="bridge")

    bridge.ns.ip(f"link set dev br0 {flag} off")
    agent.expect(sender, GROUP, [listener])
