# SPDX-License-Identifier: GPL-2.0-or-later
"""Source-specific multicast: `ssm_strict` (RFC 4604) and `ssm_map`."""

from lab import BRISK, GROUP, OTHER_SOURCE, SOURCE, SSM_GROUP, THIRD_SOURCE, wait_until
from lab.agent import filter_of


def test_ssm_strict_refuses_joins_that_name_no_source(lab):
    bridge = lab.bridge()
    sender, specific, any_source = bridge.hosts("sender", "specific", "any")
    old = bridge.host("v1", version=1)
    agent = lab.agent(bridge, settings=f"{BRISK} ssm_strict on")
    specific.join(SSM_GROUP, sources=[SOURCE])
    for host in (any_source, old):
        host.join(SSM_GROUP)
        host.join(GROUP)
        agent.wait_refused(host, "ssm_strict")

    for _ in agent.each_lane(bridge):
        agent.expect(sender, SSM_GROUP, [specific], source=SOURCE)
        agent.expect(sender, SSM_GROUP, [], source=OTHER_SOURCE)
        agent.expect(sender, GROUP, [any_source, old])
    assert agent.members(SSM_GROUP) == {specific.port}
    assert agent.stats(specific)["refused"]["ssm_strict"] == 0

    agent.tool("bridge set dev br0 ssm_strict off")
    assert sender.reach(SSM_GROUP, source=OTHER_SOURCE) >= {any_source, old}
    agent.wait_pruning().expect(sender, SSM_GROUP, [any_source, old], source=OTHER_SOURCE)

    refused = agent.stats(old)["refused"]["ssm_strict"]
    agent.tool("bridge set dev br0 ssm_strict on")
    agent.wait_refused(old, "ssm_strict", refused + 1)


def test_ssm_map_gives_sources_to_joins_that_name_none(lab):
    bridge = lab.bridge()
    sender, specific, any_source = bridge.hosts("sender", "specific", "any")
    old = bridge.host("v1", version=1)
    agent = lab.agent(bridge, settings=f"{BRISK} ssm_strict on", config=(
        f"bridge set dev br0 ssm_map ff3e::/32={THIRD_SOURCE}\n"
        f"bridge set dev br0 ssm_map ff3e::8000:0/120={SOURCE},{OTHER_SOURCE}"))
    specific.join(SSM_GROUP, sources=[THIRD_SOURCE])
    any_source.join(SSM_GROUP)
    member = old.join(SSM_GROUP)
    old.join(GROUP)

    for _ in agent.each_lane(bridge):
        agent.expect(sender, SSM_GROUP, [old, any_source], source=SOURCE).assert_complete(member)
        agent.expect(sender, SSM_GROUP, [old, any_source], source=OTHER_SOURCE)
        agent.expect(sender, SSM_GROUP, [specific], source=THIRD_SOURCE)
    agent.expect(sender, GROUP, [old])
    assert filter_of(agent.membership(old, SSM_GROUP)) == ("include", SOURCE, OTHER_SOURCE)

    # Without its own range the group falls to the wider one, and no listener waits for that.
    agent.tool("bridge set dev br0 ssm_map ff3e::8000:0/120=none")
    assert sender.reach(SSM_GROUP, source=THIRD_SOURCE) >= {old, any_source, specific}
    wait_until(lambda: THIRD_SOURCE in filter_of(agent.membership(old, SSM_GROUP)), "the source")
    agent.wait_pruning()

    member.leave()
    agent.wait_members(SSM_GROUP, specific, any_source)
    agent.expect(sender, SSM_GROUP, [specific, any_source], source=THIRD_SOURCE)
