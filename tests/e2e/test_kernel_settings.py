# SPDX-License-Identifier: GPL-2.0-or-later
"""What the operator had set on the bridge is honoured, or else warned of by name."""

import pytest

from lab import GROUP, PATIENT_CHECK, SSM_GROUP, Agent, frames, snapshot, wait_until
from lab.hooks import add_qdiscs_without_tcx
from lab.scene import Scene

STATIC_GROUP = "ff0e::5747"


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
    add_qdiscs_without_tcx(scene.bridge)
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


def test_the_host_as_a_router_gets_every_group(lab):
    scene = Scene(lab, options="mcast_snooping 0 mcast_router 2").start("xdp")
    scene.agent.expect(scene.sender, GROUP, [scene.listener, scene.bridge.local], lane="bridge")
    scene.bridge.set("mcast_router 1")
    scene.expect_open()


def test_the_limits_of_kernel_snooping_do_not_bind_ours_and_are_kept(lab):
    scene = Scene(lab, options="mcast_snooping 0 mcast_hash_max 1 mcast_membership_interval 1")
    scene.bridge.set_port(scene.listener, "fastleave on")
    before = snapshot(scene.ns)
    agent = scene.start("tc", settings=PATIENT_CHECK).agent
    scene.expect_open()

    # Another host's leave would end the port's membership at once, were fastleave ours.
    neighbor = frames.station(1)
    with scene.unbroken_stream() as stream:
        scene.listener.inject(frames.leave(neighbor, GROUP))
        wait_until(lambda: scene.listener.mld(frames.QUERY, group=GROUP), "a Query for the group")
        stream.wait()

    agent.stop()
    assert snapshot(scene.ns) == before


def test_mcast_flood_off_needs_no_force_which_is_still_accepted(lab):
    scene = Scene(lab, options="")
    scene.bridge.set_port(scene.bystander, "mcast_flood off")
    agent = Agent(scene.ns, "bridge attach dev br0\n").start()
    assert agent.port(scene.bystander)["warning"] is None
    agent.tool("bridge detach dev br0")
    agent.tool("bridge attach dev br0 force")
    assert agent.bridge()["attached"]


@pytest.mark.parametrize("flag, value, usual", [("mcast_flood", "off", "on"),
                                                ("mcast_to_unicast", "on", "off")])
def test_what_needs_the_kernels_snooping_is_warned_of_without_it(lab, flag, value, usual):
    scene = Scene(lab, options="mcast_snooping 0").start("tc")
    scene.bridge.set_port(scene.bystander, f"{flag} {value}")
    wait_until(lambda: flag in (scene.agent.port(scene.bystander)["warning"] or ""))
    assert flag in scene.agent.log
    scene.expect_open()
    scene.bridge.set_port(scene.bystander, f"{flag} {usual}")
    wait_until(lambda: scene.agent.port(scene.bystander)["warning"] is None)
