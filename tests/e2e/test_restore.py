# SPDX-License-Identifier: GPL-2.0-or-later
"""The restore record, the locks against a second agent, and `mldsnoopd --restore`."""

import fcntl
import json
import os
import re
import resource
import signal
import socket
import string
import struct
import subprocess
from pathlib import Path

import pytest

from lab import GROUP, PATIENCE, Agent, frames, snapshot, wait_until
from lab.environment import NOBODY
from lab.hooks import (HOOKS, TCX_HOOKS, add_qdiscs_without_tcx, load_foreign, pin_tcx_link,
                       use_hooks)
from lab.netns import run
from lab.scene import Broadcast
from lab.waiting import hurrying

SO_NETNS_COOKIE = 71

# What releases wrote. Every later release must undo it: add files, never change these.
RECORD_V1 = Path(__file__).with_name("restore-record-v1.txt")
# It had tcx hooks, and was killed on a bridge with mcast_querier 1, whose snooping it had ended.
RECORD_OF_A_KILL = Path(__file__).with_name("restore-record-0.1.0-killed.txt")
# It had pinned its tcx links, told the kernel of a querier, and lent it GROUP for one port.
RECORD_V2 = Path(__file__).with_name("restore-record-0.2.0-killed.txt")


@pytest.fixture
def bridge(lab):
    made = lab.bridge()
    made.host("a")
    return made


def record_of(agent):
    return agent.socket.with_name("control.restore")


def crashed(bridge, lane="xdp"):
    agent = bridge.lab.agent(bridge, lane=lane, wait=False)
    agent.kill()
    return agent


def restore(agent):
    result = agent.run("--restore")
    assert result.returncode == 0, result.stderr


def refusal(agent, *arguments):
    """The one line with which another run on the agent's files fails, having changed nothing."""
    def state():
        """A dead agent's lock file may go."""
        whole = snapshot(agent.ns)
        return {**whole, "run": [name for name in whole["run"] if not name.endswith(".lock")]}

    before = state()
    result = agent.run(*arguments)
    assert result.returncode > 0
    assert state() == before
    [line] = result.stderr.splitlines()
    return line


def pin_map(path):
    run(f"bpftool map create '{path}' type array key 4 value 1 entries 1 name foreign")
    return json.loads(run(f"bpftool -j map show pinned '{path}'").stdout)["id"]


def pin_maps_of(template, agent):
    agent.pins.mkdir()
    return {f"map_{name}": pin_map(agent.pins / name)
            for name in re.findall(r"\$map_(\w+)", template.read_text())}


def identity_of(bridge):
    stat = bridge.ns.spawn("stat --format %i /sys/class/net/br0/address", stdout=subprocess.PIPE)
    return {"serial": int(stat.stdout.read()), "mac": bridge.local.mac.replace(":", "")}


def leave_record(agent, template, **values):
    """As a dead agent's of this boot and namespace."""
    cookie = agent.ns.socket(socket.AF_UNIX).getsockopt(socket.SOL_SOCKET, SO_NETNS_COOKIE, 8)
    agent.socket.parent.mkdir()
    record_of(agent).write_text(string.Template(template.read_text()).substitute(
        boot=Path("/proc/sys/kernel/random/boot_id").read_text().strip(),
        namespace=struct.unpack("Q", cookie)[0], run=agent.socket.parent, pins=agent.pins,
        bridge=agent.ns.ifindex("br0"), **values))


@pytest.mark.parametrize("hooks", ["tcx", pytest.param("classic", marks=pytest.mark.oldest_kernel)])
def test_restore_undoes_a_crash(lab, bridge, monkeypatch, hooks):
    use_hooks(monkeypatch, hooks)
    before = snapshot(bridge.ns)
    agent = crashed(bridge)
    assert snapshot(bridge.ns) != before
    restore(agent)
    assert snapshot(bridge.ns) == before
    assert not agent.socket.parent.exists()
    assert not list(bridge.ns.bpffs.glob("xdp"))


@pytest.mark.parametrize("way, hooks", [
    ("restore", "tcx"), ("start", "tcx"), ("start", "classic"),
    pytest.param("restore", "classic", marks=pytest.mark.oldest_kernel)])
def test_what_a_dead_agent_had_lent_the_kernel_is_taken_back(lab, monkeypatch, way, hooks):
    use_hooks(monkeypatch, hooks)
    scene = Broadcast(lab)
    add_qdiscs_without_tcx(scene.bridge)
    before, hash_max = snapshot(scene.ns), scene.bridge.setting("mcast_hash_max")
    agent = scene.start("bridge").agent

    with scene.unbroken_stream() as stream:
        scene.wait_kernel_serves(GROUP, scene.listener)
        # Once the lease is over, its programs flood past the kernel's table.
        with hurrying():
            agent.signal(signal.SIGKILL)
            assert scene.sender.reach(GROUP) == {scene.listener}
        agent.kill()
        stream.wait()
        assert scene.bridge.mdb_ports(GROUP) == {scene.listener.port}
        assert scene.bridge.setting("mcast_hash_max") > hash_max
        if way == "restore":
            restore(agent)
        else:
            agent.start().wait_pruning()
            scene.wait_kernel_serves(GROUP, scene.listener)
            assert not agent.tool("group show permanent")
            agent.stop()
        scene.assert_floods()

    assert snapshot(scene.ns) == before
    assert not agent.socket.parent.exists()


def test_restore_waits_for_an_agent_that_is_still_dying(lab, bridge, monkeypatch):
    """Its tcx links take the kernel about a second."""
    use_hooks(monkeypatch, "tcx")
    bridge.ns.ip(*(f"link add name p-{number} master br0 type veth" for number in range(30)))
    agent = lab.agent(bridge)
    agent.signal(signal.SIGKILL)
    restore(agent)
    agent.kill()
    assert not agent.socket.parent.exists()


def test_restore_with_nothing_to_do_leaves_nothing(lab):
    agent = Agent(lab.switch)
    agent.socket = agent.socket.parent / "deeper" / "control"
    restore(agent)
    assert not agent.socket.parent.parent.exists()


@pytest.mark.parametrize("hooks", HOOKS)
def test_a_restart_and_a_stop_undo_a_crash(lab, bridge, monkeypatch, hooks):
    use_hooks(monkeypatch, hooks)
    before = snapshot(bridge.ns)
    agent = crashed(bridge).start()
    agent.stop()
    assert snapshot(bridge.ns) == before
    assert not agent.socket.parent.exists()


def test_a_record_of_format_1_is_undone(lab, bridge):
    ns = bridge.ns
    before = snapshot(ns)
    agent = Agent(ns)
    agent.pins.mkdir()
    bridge.set("mcast_snooping 0 mcast_router 2 mcast_querier_interval 1")
    bridge.set_port("p-a", "mcast_router 2")
    ns.run("ethtool --features p-a rx-vlan-hw-parse off rx-vlan-stag-hw-parse off")
    ns.run("tc qdisc add dev p-a clsact")
    for direction in ("ingress", "egress"):
        ns.run(f"tc filter add dev p-a {direction} prio 1 handle 0x6d6c64 bpf bytecode '1,6 0 0 0'")
    leave_record(agent, RECORD_V1, map=pin_map(agent.pins / "old map"), port=ns.ifindex("p-a"))

    restore(agent)

    before["link br0"]["linkinfo"]["info_data"]["mcast_querier"] = 1
    assert snapshot(ns) == before
    assert not agent.socket.parent.exists()


@pytest.mark.parametrize("way", ["restore", pytest.param("start", marks=pytest.mark.oldest_kernel)])
def test_the_snooping_that_a_killed_release_0_1_left_off_is_resumed(lab, way):
    scene = Broadcast(lab, options="mcast_mld_version 2 mcast_query_response_interval 200")
    bridge, latecomer = scene.bridge, scene.bridge.host("latecomer")
    add_qdiscs_without_tcx(bridge)
    bridge.local.wait_ready()
    bridge.set("mcast_querier 1")
    wait_until(lambda: scene.bystander not in scene.sender.reach(GROUP), "the kernel to prune")
    before = snapshot(scene.ns)

    bridge.set("mcast_snooping 0")
    unheard = latecomer.join_and_fall_silent(GROUP)
    agent = scene.unstarted_agent("tc")
    leave_record(agent, RECORD_OF_A_KILL, **identity_of(bridge),
                 **pin_maps_of(RECORD_OF_A_KILL, agent))

    with scene.unbroken_stream() as stream:
        if way == "restore":
            restore(agent)
        else:
            agent.start().expect(scene.sender, GROUP, [scene.listener, latecomer], "any")
            assert bridge.kernel_snoops() and bridge.setting("mcast_querier")
            agent.stop()
        wait_until(lambda: scene.bystander not in scene.sender.reach(GROUP), "the kernel to prune")
        stream.wait()

    stream.assert_complete(unheard)
    assert snapshot(scene.ns) == before
    assert not agent.socket.parent.exists()


def test_a_record_of_format_2_is_undone(lab):
    bridge, ns = lab.bridge(), lab.switch
    hosts = sender, listener, bystander = bridge.hosts("sender", "listener", "bystander")
    program = load_foreign(ns) / "tc_classify"
    before = snapshot(ns)
    agent = Agent(ns)
    maps = pin_maps_of(RECORD_V2, agent)
    (agent.pins / "links").mkdir()
    links = [pin_tcx_link(ns, host.port, direction, program, agent.pins / "links")
             for host in (bridge.local, *hosts) for direction in TCX_HOOKS]
    bridge.set("mcast_hash_max 532480")
    ns.run(f"bridge mdb add dev br0 port p-listener grp {GROUP} permanent")
    sender.inject(frames.query(sender, source="febf" + ":ffff" * 7))
    wait_until(lambda: sender.reach(GROUP) == {listener}, "the kernel to prune")
    leave_record(agent, RECORD_V2, port=ns.ifindex("p-listener"), **identity_of(bridge), **maps,
                 **{f"link_{number}": link for number, link in enumerate(links)})

    restore(agent)

    sender.send(GROUP).assert_complete(listener, bystander)
    assert snapshot(ns) == before
    assert not agent.socket.parent.exists()


def test_a_last_entry_that_was_cut_off_is_ignored(lab, bridge):
    before = snapshot(bridge.ns)
    agent = crashed(bridge)
    with record_of(agent).open("a") as record:
        record.write("+ 999 rou")
    restore(agent)
    assert snapshot(bridge.ns) == before


@pytest.mark.parametrize("spoil, complaint", [
    (lambda text: text.replace("restore 2", "restore 3"), "newer release"),
    (lambda text: "rubbish\n" + text, "damaged at line 1"),
    (lambda text: text.replace("socket-folder", "sock"), "damaged at line 2"),
    (lambda text: text.replace(" /run", " /%0", 1).replace("%0", "%00"), "damaged at line 2"),
    (lambda text: text + "+ 99 router 1 0 1 5 4096 1 000000000000 lo\n", "damaged"),
    (lambda text: text + "+ 99 entry 1 0 1 0 0 1 000000000000 lo\n", "damaged"),
    (lambda text: text + "+ 99 entry 1 0 1 0 0 1 000000000000 lo/ff0e:::1\n", "damaged"),
    (lambda text: text + "x" * 100000 + "\n", "damaged"),
], ids=["newer", "header", "kind", "escape", "vid", "no-group", "group", "long"])
def test_a_record_that_cannot_be_read_is_refused_and_kept(lab, bridge, spoil, complaint):
    agent = crashed(bridge, lane="tc")
    spoilt = spoil(record_of(agent).read_text())
    record_of(agent).write_text(spoilt)
    line = refusal(agent)
    assert complaint in line and str(record_of(agent)) in line
    assert record_of(agent).read_text() == spoilt


def test_a_record_that_another_user_could_have_written_is_refused(lab, bridge):
    agent = crashed(bridge, lane="tc")
    os.chown(record_of(agent), NOBODY, NOBODY)
    assert "only this user can write" in refusal(agent, "--restore")


def test_a_record_from_before_a_reboot_is_not_applied(lab, bridge):
    agent = crashed(bridge)
    words = record_of(agent).read_text().split(" ")
    words[2] = "00000000-0000-0000-0000-000000000000"
    record_of(agent).write_text(" ".join(words))
    before = snapshot(bridge.ns)
    restore(agent)
    assert snapshot(bridge.ns) == {**before, "run": []}


def test_a_record_is_not_applied_in_another_namespace(lab, bridge):
    agent = crashed(bridge)
    bridge.ns.spawn("sleep infinity")
    agent.ns = lab.bridge(namespace=lab.namespace()).ns
    assert "another network namespace" in refusal(agent, "--restore")


@pytest.mark.parametrize("name, own_sysfs", [("br0", True), ("br1", False)])
def test_a_new_bridge_with_the_old_index_is_left_alone(lab, bridge, name, own_sysfs):
    agent = crashed(bridge)
    # With any other value, it would pass for a bridge whose operator has changed that since.
    raised = bridge.setting("mcast_hash_max")
    bridge.ns.ip("link del dev br0", f"link add name {name} index {bridge.local.ifindex} "
                                     f"type bridge mcast_hash_max {raised}")
    before = snapshot(bridge.ns)[f"link {name}"]
    if own_sysfs:
        process = bridge.ns.spawn(agent.command("--restore"), env=agent.env)
        assert process.wait(PATIENCE) == 0
    else:
        restore(agent)
    assert snapshot(bridge.ns)[f"link {name}"] == before


def test_a_qdisc_that_others_made_or_use_stays(lab, bridge, monkeypatch):
    use_hooks(monkeypatch, "classic")
    bridge.host("b")
    bridge.ns.run("tc qdisc add dev p-a clsact")
    agent = crashed(bridge)
    bridge.ns.run("tc filter add dev p-b egress prio 1 handle 7 bpf bytecode '1,6 0 0 0'")
    restore(agent)
    qdiscs = bridge.ns.json("tc -j qdisc show")
    assert {qdisc["dev"] for qdisc in qdiscs if qdisc["kind"] == "clsact"} == {"p-a", "p-b"}
    filters = bridge.ns.run("tc filter show dev p-b egress").stdout
    assert "handle 0x7 " in filters and "mldsnoop" not in filters


def test_stale_pins_are_replaced_and_other_peoples_are_kept(lab, bridge):
    agent = lab.unstarted_agent(bridge)
    agent.pins.mkdir()
    pin_map(agent.pins / "entries")
    pin_map(agent.pins / "unrelated")
    agent.start()
    assert bridge.ns.json(f"bpftool -j map show pinned {agent.pins}/entries")["name"] != "foreign"
    agent.stop()
    assert [path.name for path in agent.pins.iterdir()] == ["unrelated"]


@pytest.mark.parametrize("shared", ["socket", "pins", "bridge"])
def test_a_second_agent_is_refused(lab, bridge, shared):
    first = lab.agent(bridge, wait=False)
    second = Agent(bridge.ns)
    if shared != "bridge":
        setattr(second, shared, getattr(first, shared))
    assert "another mldsnoopd" in refusal(second, *(["br0"] if shared == "bridge" else []))
    assert first.tool("bridge show")[0]["attached"]


def test_restore_leaves_a_running_agent_alone(lab, bridge):
    assert "already running" in refusal(lab.agent(bridge, wait=False), "--restore")


def test_locks_that_any_user_could_take_do_not_keep_the_agent_out(lab, bridge):
    agent = lab.unstarted_agent(bridge)
    for folder in (agent.pins, agent.socket.parent):
        folder.mkdir(mode=0o755)
        fd = os.open(folder, os.O_RDONLY)
        lab.defer(os.close, fd)
        fcntl.flock(fd, fcntl.LOCK_EX)
    agent.start()
    for path in (agent.pins / "lock", agent.socket.with_name("control.lock"), record_of(agent)):
        assert not path.stat().st_mode & 0o077


def test_the_record_does_not_grow_with_churn(lab, bridge, monkeypatch):
    use_hooks(monkeypatch, "classic")
    before = snapshot(bridge.ns)
    agent = lab.agent(bridge, wait=False)
    bridge.ns.ip(*(f"link add name p-{number} group 7 type veth peer name eth{number}"
                   for number in range(25)))
    # Each port writes six lines in each round.
    for _ in range(5):
        for master, ports in (("master br0", 27), ("nomaster", 2)):
            bridge.ns.ip(f"link set group 7 {master}")
            wait_until(lambda count=ports: count == sum(
                row["attached"] == "tc" for row in agent.rows("port show")))
    assert len(record_of(agent).read_text().splitlines()) < 400
    bridge.ns.ip("link del group 7")
    agent.kill()
    restore(agent)
    assert snapshot(bridge.ns) == before


def test_a_full_disk_stops_the_start_and_changes_nothing(lab, bridge):
    agent = lab.unstarted_agent(bridge)
    folder = agent.socket.parent
    folder.mkdir()
    run(f"mount -t tmpfs -o size=4k tmpfs {folder}")
    lab.defer(run, f"umount {folder}")
    (folder / "filler").write_bytes(bytes(4096))
    assert "No space left" in refusal(agent)


@pytest.mark.oldest_kernel
def test_xdp_is_taken_off_a_port_that_moves_to_another_namespace(lab, bridge):
    elsewhere = lab.namespace()
    elsewhere.spawn("sleep infinity")
    elsewhere.ip(f"link add name taken index {bridge.ns.ifindex('p-a')} type bridge")
    offloads = snapshot(bridge.ns)["hooks p-a"]["offloads"]
    lab.agent(bridge, lane="xdp", wait=False)
    bridge.ns.ip(f"link set dev p-a netns {elsewhere.path}")

    def clean():
        state = snapshot(elsewhere)
        assert "xdp" not in state["link p-a"]
        assert state["hooks p-a"] == {"tcx": [[], []], "filters": "", "offloads": offloads}
        return not list(bridge.ns.bpffs.glob("xdp/*"))

    wait_until(clean)


def fill_up(folder):
    with open(folder / "filler", "ab", buffering=0) as filler, pytest.raises(OSError):
        while True:
            filler.write(bytes(4096))


@pytest.mark.parametrize("hooks", HOOKS)
@pytest.mark.parametrize("way", ["stop", "restore"])
def test_undoing_needs_no_space(lab, monkeypatch, way, hooks):
    use_hooks(monkeypatch, hooks)
    scene = Broadcast(lab)
    add_qdiscs_without_tcx(scene.bridge)
    agent = scene.unstarted_agent("bridge")
    folder = agent.socket.parent
    folder.mkdir()
    run(f"mount -t tmpfs -o size=64k tmpfs {folder}")
    lab.defer(run, f"umount --lazy {folder}")
    before = snapshot(scene.ns)
    agent.start().wait_pruning()

    with scene.unbroken_stream():
        scene.wait_kernel_serves(GROUP, scene.listener)
        fill_up(folder)
        if way == "stop":
            # Or the rest of the record's last page could take what the stop has to write.
            resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (0, 0))
            agent.stop()
        else:
            agent.kill()
            restore(agent)
        scene.assert_floods()

    fill_up(folder)
    restore(agent)
    (folder / "filler").unlink()
    assert not list(folder.iterdir())
    assert snapshot(scene.ns) == before
