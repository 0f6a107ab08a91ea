# SPDX-License-Identifier: GPL-2.0-or-later
"""Our bridge between two that use the kernel's snooping, with each of the three as querier."""

import pytest

from lab import BRISK, GROUP, OTHER_GROUP, PATIENT_CHECK, frames, wait_until
from lab.fabric import Site, cable
from lab.network import brisk_kernel
from lab.settings import PATIENT_QUERIES


@pytest.mark.parametrize("querier, version, proxy", [
    ("up", 2, "off"), ("up", 1, "on"), ("ours", 2, "off"), ("ours", 1, "off"), ("down", 2, "on"),
    ("down", 1, "off"),
])
def test_between_kernel_bridges_each_link_carries_only_what_is_wanted(lab, querier, version, proxy):
    kernel = f"mcast_snooping 1 {brisk_kernel(version)} mcast_last_member_count {PATIENT_QUERIES}"
    up, ours, down = Site(lab, "up", kernel), Site(lab, "ours"), Site(lab, "down", kernel)
    sites = {site.name: site for site in (up, ours, down)}
    links = {up: cable(up, ours), down: cable(ours, down)}
    if querier != "ours":
        # Once it has heard a Query, the kernel waits out that querier, even one that it would beat.
        sites[querier].bridge.local.wait_ready()
        sites[querier].bridge.set("mcast_querier 1")
        wait_until(lambda: ours.idle.mld(frames.QUERY), "the kernel's Query")
    agent = lab.agent(ours.bridge, wait=False, settings=f"version {version} proxy {proxy} {BRISK}",
                      config=f"bridge set dev br0 {PATIENT_CHECK}")
    if querier == "ours":
        agent.wait_querier(ours.bridge.agent_address)
    else:
        agent.wait_querier(sites[querier].bridge.local.link_local)
        assert agent.routers() == {(f"p-to-{querier}", "query")}
    hosts = {host for site in sites.values() for host in (site.host, site.idle)}

    def expect(sender, group, listeners):
        """A link carries what leads to a listener, or to the querier."""
        ends = {sender, sites[querier], *listeners}
        wanted = {site.host for site in listeners if site is not sender}
        wanted |= {link for site, link in links.items() if site in ends and len(ends) > 1}
        wait_until(lambda: sender.host.reach(group) & (hosts | {*links.values()}) == wanted,
                   f"{group} from {sender.name} to reach just {wanted}")
        sender.host.send(group).assert_complete(*wanted)

    members = {site: site.host.join(GROUP) for site in (up, down)}
    local = ours.host.join(OTHER_GROUP)
    for sender in sites.values():
        expect(sender, GROUP, [up, down])
        expect(sender, OTHER_GROUP, [ours])

    with up.host.stream(GROUP) as stream:
        members[up].leave()
        local.leave()
        expect(ours, GROUP, [down])
        expect(up, OTHER_GROUP, [])
    stream.assert_complete(members[down])
    members[down].leave()
    for sender in sites.values():
        expect(sender, GROUP, [])
