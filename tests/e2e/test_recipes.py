# SPDX-License-Identifier: GPL-2.0-or-later
"""The files and commands in docs/recipes.md do what the page says."""

import re

from lab import GROUP, OTHER_SOURCE, ROOT, SOURCE, SSM_GROUP, Agent, frames, wait_until
from lab.fabric import Site, shared_vxlan
from lab.frames import ALLOW, TO_EX


def block(title, language):
    page = (ROOT / "docs/recipes.md").read_text()
    [section] = [part for part in page.split("\n## ") if part.startswith(f"{title}\n")]
    [text] = re.findall(f"```{language}\n(.*?)```", section, re.DOTALL)
    return text


def start(bridge, title):
    """Runs a recipe, with shorter waits for answers."""
    haste = "bridge set dev br0 response_interval 200ms last_listener_interval 200ms\n"
    return Agent(bridge.ns, block(title, "conf") + haste).start()


def shown(agent, title):
    return "".join(agent.text(line.removeprefix("mldtool "))
                   for line in block(title, "sh").splitlines())


def test_an_iptv_access_port(lab):
    title, bridge = "An IPTV access port", lab.bridge()
    uplink, box = bridge.host("uplink", port="eth0"), bridge.host("box", port="sub1")
    old_box = bridge.host("old-box", version=1, port="sub2")
    agent = start(bridge, title).wait_pruning()

    old_box.join(SSM_GROUP)
    wait_until(lambda: (ALLOW, SSM_GROUP, SOURCE) in uplink.records(SSM_GROUP), "an MLDv2 join")
    channel = box.join(SSM_GROUP, sources=[SOURCE])
    box.join(GROUP)
    agent.wait_refused(box, "policy")
    agent.expect(uplink, SSM_GROUP, [box, old_box], source=SOURCE)
    agent.expect(uplink, SSM_GROUP, [], source=OTHER_SOURCE)
    agent.expect(uplink, GROUP, [])
    assert SSM_GROUP in shown(agent, title)

    channel.leave()
    agent.expect(uplink, SSM_GROUP, [old_box], source=SOURCE)
    assert not box.mld(frames.QUERY, group=SSM_GROUP)


def test_an_untrusted_tenant(lab):
    title, bridge = "An untrusted tenant", lab.bridge()
    sender, tenant = bridge.host("sender", port="eth0"), bridge.host("tenant", port="tap0")
    agent = start(bridge, title).wait_pruning()

    tenant.inject(frames.query(tenant), frames.hello(tenant))
    tenant.join("ff05::1:3")
    tenant.join(GROUP)

    agent.expect(sender, GROUP, [tenant])
    agent.expect(sender, "ff05::1:3", [])
    agent.wait_refused(tenant, "policy")
    assert not agent.routers()
    assert {"guard", "policy"} <= set(re.findall(r"\w+", shown(agent, title)))


def test_an_uplink_to_a_router(lab):
    title, bridge = "An uplink to a router", lab.bridge()
    router, host = bridge.host("router", port="eth0"), bridge.host("host", port="tap0")
    agent = start(bridge, title)

    router.inject(frames.query(router))
    agent.wait_querier(router.link_local)
    host.join(GROUP)

    wait_until(lambda: (TO_EX, GROUP) in router.records(GROUP, source=bridge.agent_address),
               "the proxy's join")
    assert not router.records(GROUP, source=host.link_local)
    agent.expect(router, GROUP, [host])
    assert router.link_local in shown(agent, title)


def test_several_hypervisors(lab):
    title, sites = "Several hypervisors", [Site(lab, name) for name in "ab"]
    shared_vxlan(lab, sites)
    near, far = (site.bridge.host(f"{site.name}-guest", port="tap0") for site in sites)
    second, first = (start(site.bridge, title) for site in reversed(sites))

    second.wait_querier(sites[0].bridge.agent_address)
    near.inject(frames.query(near, source="fe80::1"))
    far.join(GROUP)

    first.expect(near, GROUP, [far])
    first.wait_querier(sites[0].bridge.agent_address)
    assert "vxlan0" in shown(first, title)
