# SPDX-License-Identifier: GPL-2.0-or-later
"""What the operator had set on the bridge is honoured, or else refused by name."""

import pytest

from lab import GROUP, SSM_GROUP, Agent, ToolError, snapshot, wait_until
from scene import Scene

STATIC_GROUP = "ff0e::5747"


@pytest.mark.oldest_kernel
def test_permanent_entries_and_router_ports_are_honoured_and_kept(lab, lane):
    scene = Scene(lab, options="mcast_mld_version 2")
    router = scene.bridge.host("router")
    scene.bridge.set_port(router, "mcast_router 2")
    for entry in STATIC_GROUP, f"{SSM_GROUP} src {scene.sender.address}":
        scene.ns.run(f"bridge mdb add dev br0 port p-bystander grp {entry} permanent")
    before = snapshot(scene.ns)

    with scene.sender.stream(STATIC_GROUP) as stream:
        agent = scene.start(lane).agent
    stream.assert_complete(scene.bystander, router)
    agent.expect(scene.sender, STATIC_GROUP, [scene.bystander, router])
    agent.expect(scene.sender, SSM_GROUP, [scene.bystander, router])
    agent.expect(scene.sender, SSM_GROUP, [router], source="2001:db8::bad")
    agent.expect(scene.sender, GROUP, [scene.listener, router])
    assert [row["state"] for row in agent.tool(f"group show grp {STATIC_GROUP}")] == ["permanent"]

    agent.stop()
    assert snapshot(scene.ns) == before


@pytest.mark.oldest_kernel
def test_permanent_entries_survive_a_crash_and_a_reload(lab):
    scene = Scene(lab, options="")
    scene.ns.run(f"bridge mdb add dev br0 port p-bystander grp {STATIC_GROUP} permanent")
    agent = scene.start("tc").agent
    with scene.sender.stream(STATIC_GROUP) as stream:
        agent.kill()
        agent.start().wait_pruning()
        agent.reload()
    stream.assert_complete(scene.bystander)
    agent.expect(scene.sender, STATIC_GROUP, [scene.bystander])


def test_a_router_port_is_set_and_unset_while_we_run(lab):
    scene = Scene(lab).start("tc")
    scene.bridge.set_port(scene.bystander, "mcast_router 2")
    scene.agent.expect(scene.sender, GROUP, [scene.listener, scene.bystander])
    scene.bridge.set_port(scene.bystander, "mcast_router 1")
    scene.expect_open()


def test_mcast_flood_off_is_refused_unless_forced(lab):
    scene = Scene(lab, options="")
    scene.bridge.set_port(scene.bystander, "mcast_flood off")
    before = snapshot(scene.ns)

    refusal = Agent(scene.ns, "bridge attach dev br0\n").run()
    assert refusal.returncode
    assert "p-bystander" in refusal.stderr and "mcast_flood" in refusal.stderr
    assert snapshot(scene.ns) == before

    agent = Agent(scene.ns).start()
    idle = snapshot(scene.ns)
    with pytest.raises(ToolError, match="p-bystander.*mcast_flood|mcast_flood.*p-bystander"):
        agent.tool("bridge attach dev br0")
    assert snapshot(scene.ns) == idle
    assert agent.tool("bridge show") == []

    agent.tool("bridge attach dev br0 force")
    assert "mcast_flood" in agent.port(scene.bystander)["warning"]


def test_mcast_flood_turned_off_later_is_warned_of(lab):
    scene = Scene(lab).start("tc")
    scene.bridge.set_port(scene.bystander, "mcast_flood off")
    wait_until(lambda: "mcast_flood" in (scene.agent.port(scene.bystander)["warning"] or ""))
    assert "mcast_flood" in scene.agent.log
    scene.expect_open()
    scene.bridge.set_port(scene.bystander, "mcast_flood on")
    wait_until(lambda: scene.agent.port(scene.bystander)["warning"] is None)


def test_what_stops_with_kernel_snooping_is_warned_of(lab):
    scene = Scene(lab, options="mcast_querier 1")
    scene.bridge.set_port(scene.bystander, "mcast_to_unicast on")
    log = scene.start("tc", wait=False).agent.log
    assert "IGMP" in log and "querier" in log
    assert "mcast_to_unicast" in log and "p-bystander" in log
