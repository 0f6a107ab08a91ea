# SPDX-License-Identifier: GPL-2.0-or-later
"""`mldtool restart` and SIGUSR2: another program takes over, and nobody on the bridge can tell."""

import contextlib
import os
import random
import subprocess
import time
from signal import SIGHUP, SIGKILL, SIGUSR2

import pytest

from lab import (BUILD, FAST_EXPIRY, GROUP, LASTING, OTHER_GROUP, PATIENCE, RARE_QUERIES,
                 THIRD_GROUP, Agent, ToolError, frames, numbered, snapshot, wait_until)
from lab.hooks import FOREIGN, HOOKS, add_qdiscs_without_tcx, use_hooks
from lab.maps import assert_maps_match
from lab.metrics import WITH_METRICS, connect_http, samples
from lab.netns import libc
from lab.saboteur import (HANDOVER_BYTES, HANDOVER_PACE, JUST_ONCE, LIFE, STAND_INS_LOOP, SWAPS,
                          Saboteur)
from lab.scene import Broadcast
from lab.settings import configuration
from lab.traffic import in_vlan
from lab.waiting import hurrying

OTHER_LAYOUT = BUILD / "other-layout/mldsnoopd"
SEED = os.environ.get("MLDSNOOP_SEED", "1")
SYS_PIDFD_GETFD = 438
DENIED = numbered("ff1e", 0xdead)

# Each agent says so many things to the other in a handover, of which a restart has two.
MESSAGES = ("ready", "state", "loaded", "news", "swapped", "rest", "done", "traffic")


class Guarded(Broadcast):
    """The listener has also joined a group that it is denied, and a rogue sends Queries."""

    def __init__(self, lab, lane, settings=RARE_QUERIES, **options):
        super().__init__(lab)
        self.rogue = self.bridge.host("rogue", ipv6=False)
        self.listener.join(DENIED)
        add_qdiscs_without_tcx(self.bridge)
        self.before = snapshot(self.ns)
        self.unstarted_agent(lane, settings=settings, **options, config=(
            f"port set dev br0 port {self.listener.port} deny {DENIED}/128\n"
            f"port set dev br0 port {self.rogue.port} guard on"))
        self.agent.install(BUILD / "mldsnoopd")
        self.saboteur = Saboteur(self.agent)
        self.agent.start().wait_pruning()

    @contextlib.contextmanager
    def policy_holding(self):
        """The listener gets all of its group, and nothing that is denied or guarded against."""
        query = frames.query(self.rogue)

        def with_query(frame):
            self.rogue.capture.socket.send(query)
            return frame

        with self.unbroken_stream() as stream, \
                self.studio.stream(DENIED, wrap=with_query) as denied:
            yield stream
            stream.wait(5)
        assert denied.count and not denied.copies(self.listener)
        assert query not in self.listener.capture.received()

    @contextlib.contextmanager
    def no_gap(self):
        with self.policy_holding() as stream:
            yield stream
        stream.assert_reaches(self.listener)

    def restarting(self):
        return self.ns.spawn(self.agent.tool_command("restart"), stderr=subprocess.PIPE, text=True)

    def assert_stops_cleanly(self):
        self.agent.stop()
        assert snapshot(self.ns) == self.before


@contextlib.contextmanager
def hooks_staying(scene):
    """No qdisc, filter or XDP program is taken off. A tcx link keeps its pin, and so its id."""
    def links():
        return sorted(path.name for path in scene.agent.pins.glob("links/*"))

    def with_xdp():
        return [link["ifname"] for link in scene.ns.json("ip -j link show") if "xdp" in link]

    before = links(), with_xdp()
    watchers = [scene.ns.spawn(command, stdout=subprocess.PIPE, text=True)
                for command in ("stdbuf -oL tc monitor", "stdbuf -oL ip -o monitor link")]
    yield
    for watcher in watchers:
        watcher.terminate()
    filters, ports = (watcher.communicate()[0] for watcher in watchers)
    assert "deleted" not in filters
    assert all(" xdp" in line for line in ports.splitlines()
               if any(f" {name}@" in line for name in before[1]) and "qdisc" in line)
    assert (links(), with_xdp()) == before


def map_sizes(agent):
    return {name: agent.ns.json(f"bpftool -j map show pinned {agent.pins}/{name}")["bytes_value"]
            for name in ("state", "ports", "port_sets", "entries")}


@pytest.mark.parametrize("lane, hooks", [
    ("xdp", "tcx"), ("tc", "classic"), ("bridge", "tcx")])
def test_a_restart_into_other_map_layouts_and_back_leaves_no_gap(lab, monkeypatch, lane, hooks):
    assert OTHER_LAYOUT.exists(), f"{OTHER_LAYOUT} is missing; run make test-programs"
    use_hooks(monkeypatch, hooks)
    scene = Guarded(lab, lane)
    agent, sizes = scene.agent, map_sizes(scene.agent)

    with scene.no_gap(), hooks_staying(scene):
        if lane == "bridge":
            scene.wait_kernel_serves(GROUP, scene.listener)
        agent.install(OTHER_LAYOUT)
        agent.tool("restart")
        assert (agent.proc / "exe").resolve() == OTHER_LAYOUT.resolve()
        assert all(size != sizes[name] for name, size in map_sizes(agent).items())
        scene.expect_open()
        agent.install(BUILD / "mldsnoopd")
        agent.signal(SIGUSR2)
        wait_until(lambda: agent.log.count("restarted") == 2, "the second restart")
        if lane == "bridge":
            assert scene.bridge.mdb_ports(GROUP) == {scene.listener.port}
            assert agent.bridge()["kernel_entries"] and not agent.tool("group show permanent")
        scene.expect_open()

    wait_until(lambda: assert_maps_match(agent, scene.bridge))
    assert not agent.stand_ins()
    scene.assert_stops_cleanly()


@pytest.mark.guest("6.1")
def test_vlans_a_shared_dispatcher_and_unmarked_kernel_entries_carry_over(lab):
    scene = Broadcast(lab)
    trunks = lab.bridge("br1", options="vlan_filtering 1")
    source, taker, idle = trunks.hosts("source", "taker", "idle", ipv6=False)
    for host in (source, taker, idle):
        trunks.set_vlans(host, tagged=[10])
    loader = {**os.environ, "LIBXDP_BPFFS": str(scene.ns.bpffs)}
    scene.ns.run(["xdp-loader", "load", "--prog-name", "xdp_censor", source.port, FOREIGN],
                 env=loader)
    agent = scene.start("bridge", config=configuration(trunks, "xdp", LASTING)).agent
    taker.inject(frames.tagged(frames.join(taker, GROUP), 10))
    agent.expect(source, GROUP, [taker], "xdp", **in_vlan(10))

    with scene.unbroken_stream() as stream, source.stream(GROUP, **in_vlan(10)) as tagged:
        wait_until(lambda: scene.bridge.mdb_ports(GROUP) and
                   agent.rows("bridge show dev br0")[0]["kernel_prunes"], "the kernel's entry")
        agent.wait_pruning()
        scene.ns.run(agent.tool_command("restart"), timeout=3 * PATIENCE)
        assert scene.bridge.mdb_ports(GROUP) == {scene.listener.port}

    stream.assert_reaches(scene.listener)
    tagged.assert_reaches(taker)
    assert not agent.tool("group show permanent")
    agent.expect(source, GROUP, [taker], "xdp", **in_vlan(10))
    loaded = scene.ns.run(["xdp-loader", "status", source.port], env=loader).stdout
    assert loaded.count("mldsnoop_xdp") == loaded.count("xdp_censor") == 1
    agent.stop()
    assert not scene.bridge.mdb_ports(GROUP)


def timeless(rows):
    clocks = {"timer", "uptime", "age", "expires", "next_query", "last_query", "last_report"}
    return [{key: value for key, value in row.items() if key not in clocks} for row in rows]


def test_what_the_agent_knew_carries_over(lab):
    scene = Guarded(lab, "tc", arguments=WITH_METRICS)
    agent, (router, trunk) = scene.agent, scene.bridge.hosts("router", "trunk", ipv6=False)
    agent.tool(f"group add dev br0 port {trunk.port} grp {THIRD_GROUP}")
    agent.tool(f"port set dev br0 port {trunk.port} max_groups 77")
    scene.ns.run(f"bridge mdb add dev br0 port {trunk.port} grp {OTHER_GROUP} temp")
    # Its driver has no XDP.
    scene.ns.ip("link add name vxlan0 master br0 type vxlan id 1 dstport 4789")
    agent.tool("port set dev br0 port vxlan0 hook xdp")
    router.inject(frames.advertisement(router))
    scene.sender.send(GROUP, **in_vlan(10))
    wait_until(lambda: len(agent.bridge()["vlans"]) == 2 and agent.routers())
    agent.wait_pruning()
    agent.tool(f"stats reset dev br0 port {scene.listener.port}")
    scene.sender.send(GROUP)
    listings = ("group show", "router show", "querier show", "port show", "stats groups")

    def known():
        return {**{listing: sorted(timeless(agent.rows(listing)), key=str) for listing in listings},
                "config": agent.text("config show"), "history": agent.history(),
                "hook_failures": agent.counter("hook_failures"),
                "stats": [agent.stats(host) for host in (scene.sender, scene.listener)]}

    def expiry():
        with hurrying():
            return time.monotonic() + agent.membership(scene.listener, GROUP)["timer"]

    before, expires, counts = known(), expiry(), samples(agent.text("metrics"))
    scene.listener.capture.clear()
    with scene.saboteur.striking(HANDOVER_PACE, MESSAGES.index("loaded"), JUST_ONCE) as orders:
        restart = scene.restarting()
        wait_until(lambda: orders.hits)
        scrape = connect_http(agent)
        scrape.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    assert restart.wait(PATIENCE) == 0
    assert b"mldsnoop_" in b"".join(iter(lambda: scrape.recv(65536), b""))

    for name, now in known().items():
        assert now == before[name], name
    assert expiry() == pytest.approx(expires, abs=1.5)
    assert not scene.listener.mld(frames.QUERY), "the querier has lost its schedule"
    after = samples(agent.text("metrics"))
    assert all(after[series] >= count for series, count in counts.items() if "_total" in series)


def test_a_join_or_a_leave_takes_effect_at_every_step(lab, full_speed):
    scene = Guarded(lab, "tc", settings=f"{RARE_QUERIES} last_listener_interval 20ms")
    agent, guest = scene.agent, scene.bridge.host("guest", ipv6=False)
    groups = [numbered("ff18", number) for number in range(2 * len(MESSAGES) + 1)]
    wait_until(lambda: agent.ports().get(guest.port, {}).get("attached") == "tc", "its hooks")
    agent.wait_pruning()
    guest.inject(frames.join(guest, GROUP), frames.join(guest, groups[0]))
    agent.wait_members(groups[0], guest)
    orders = scene.saboteur.orders

    with scene.saboteur.striking(HANDOVER_PACE), scene.unbroken_stream() as stream:
        restart = scene.restarting()
        for step, (old, new) in enumerate(zip(groups, groups[1:]), 1):
            wait_until(lambda count=step: orders.hits == count, "the next message")
            guest.inject(frames.leave(guest, old), frames.join(guest, new))
            orders.released += 1
        assert restart.wait(PATIENCE) == 0

    stream.assert_reaches(scene.listener, guest)
    wait_until(lambda: {row["grp"] for row in agent.rows(f"group show port {guest.port}")}
               == {GROUP, groups[-1]}, "the leaves")
    joins = [event["grp"] for event in agent.history(f"port {guest.port}")
             if event["event"] == "join"]
    assert joins == [GROUP, *groups]
    agent.expect(scene.sender, groups[-1], [guest])


def test_the_queries_that_are_sent_while_a_slow_agent_loads_count_for_it(lab):
    scene = Guarded(lab, "tc", settings=FAST_EXPIRY)
    with scene.no_gap():
        with scene.saboteur.striking(HANDOVER_PACE, MESSAGES.index("loaded"), JUST_ONCE) as orders:
            restart = scene.restarting()
            wait_until(lambda: orders.hits)
            scene.bystander.capture.clear()
            wait_until(lambda: len(scene.bystander.mld(frames.QUERY, group="::")) > 3)
        assert restart.wait(PATIENCE) == 0


def test_a_bridge_that_is_deleted_during_a_restart_takes_its_unsent_reports_along(lab):
    bridge = lab.bridge("br-1")
    guest, router = bridge.host("guest", ipv6=False), bridge.host("router", ipv6=False)
    agent = Agent(lab.switch, "bridge attach dev br-* proxy on response_interval 200ms\n"
                              f"port set dev br-* port {router.port} router on")
    agent.install(BUILD / "mldsnoopd")
    # So that a use of freed memory shows without the sanitizer too.
    agent.env["MALLOC_PERTURB_"] = "85"
    saboteur = Saboteur(agent)
    agent.start()

    with saboteur.striking(HANDOVER_PACE, MESSAGES.index("loaded")) as orders, hurrying():
        restart = lab.switch.spawn(agent.tool_command("restart"))
        wait_until(lambda: orders.hits == 1, "the stand-in to have loaded")
        guest.inject(frames.join(guest, GROUP))
        orders.released += 1
        wait_until(lambda: orders.hits == 2, "the news of the join")
        lab.switch.ip("link del dev br-1")
        orders.released = 2 * len(MESSAGES)
        assert restart.wait(PATIENCE) == 0

    assert agent.rows("bridge show") == [] and "stand-in" not in agent.log


def test_the_old_agent_carries_on_if_the_new_one_cannot(lab, tmp_path):
    scene = Guarded(lab, "xdp")
    agent, good, script = scene.agent, scene.agent.config.read_text(), tmp_path / "script"

    def assert_fails(*words):
        with pytest.raises(ToolError) as failure:
            agent.tool("restart")
        assert all(word in str(failure.value) for word in ("carries on", *words)), failure.value
        assert not agent.stand_ins()

    def install_script(text):
        script.write_text(f"#!/bin/bash\n{text}\n")
        script.chmod(0o755)
        agent.install(script)

    with scene.no_gap(), hooks_staying(scene):
        agent.install(tmp_path / "missing")
        assert_fails("No such file")
        install_script("exit 3")
        assert_fails("status 3")
        install_script("kill -ABRT $$")
        assert_fails("signal 6")
        install_script(r"printf 'mldsnoop-state\n\0\0\0\0\x09%012d' 0 >&$MLDSNOOP_HANDOVER")
        assert_fails("format 9")
        install_script(f'exec {BUILD}/mldsnoopd "$@" --socket {tmp_path}/other')
        assert_fails("another --socket")
        agent.install(BUILD / "mldsnoopd")
        agent.config.write_text("nonsense\n")
        assert_fails(f"{agent.config}:1")
        agent.config.write_text(good)
        with scene.saboteur.striking(HANDOVER_BYTES, MESSAGES.index("state"), JUST_ONCE):
            assert_fails("damaged")

    # Reports may have gone to the other agent's programs, so the ports are asked again.
    with scene.policy_holding(), hooks_staying(scene):
        with scene.saboteur.striking(SWAPS, 8, JUST_ONCE):
            assert_fails("cannot replace a tcx program")
    agent.wait_pruning()
    scene.bystander.join(THIRD_GROUP)
    agent.expect(scene.sender, THIRD_GROUP, [scene.bystander])
    scene.assert_stops_cleanly()


def lock_descriptors(agent):
    """The numbers of those by which the agent has its lock file open."""
    return [fd for fd, link in agent.descriptors().items() if link == f"{agent.socket}.lock"]


@contextlib.contextmanager
def lock_lingering(agent):
    """Shares the lock, as a stand-in's dying child does, until the agent has started afresh."""
    def waits_for_it():
        is_afresh = b"MLDSNOOP_HANDOVER" not in (agent.proc / "environ").read_bytes()
        return is_afresh and lock_descriptors(agent)

    [number] = lock_descriptors(agent)
    with open(os.pidfd_open(agent.process.pid), "rb") as process, \
            open(libc.syscall(SYS_PIDFD_GETFD, process.fileno(), number, 0), "rb"):
        yield
        wait_until(lambda: "learning afresh" in agent.log)
        wait_until(lambda: agent.process.poll() is not None or waits_for_it())


def test_a_damaged_state_with_no_old_agent_left_means_flooding_and_learning(lab):
    scene = Guarded(lab, "tc")
    second_state = len(MESSAGES) + MESSAGES.index("state")
    with scene.policy_holding(), hooks_staying(scene):
        with scene.saboteur.striking(HANDOVER_BYTES, second_state, JUST_ONCE), \
                lock_lingering(scene.agent):
            assert scene.restarting().wait(PATIENCE) != 0
        assert "damaged" in scene.agent.log and "learning afresh" in scene.agent.log
        wait_until(scene.agent.answers)
        scene.agent.wait_pruning()
    scene.expect_open()
    scene.assert_stops_cleanly()


def test_a_stand_in_whose_loop_fails_takes_no_other_process_along(lab):
    scene = Broadcast(lab)
    agent = scene.unstarted_agent("tc")
    saboteur, command = Saboteur(agent), agent.command
    # A signal to its process group must not reach the tests.
    agent.command = lambda *arguments: ["setsid", *command(*arguments)]
    agent.start().wait_pruning()

    with scene.unbroken_stream():
        with saboteur.striking(STAND_INS_LOOP):
            assert scene.ns.spawn(agent.tool_command("restart")).wait(PATIENCE) != 0
        assert agent.process.poll() is None
        wait_until(lambda: "learning afresh" in agent.log and agent.answers(), "a new start")
        agent.wait_pruning()
    assert "the stand-in cannot hand back" in agent.log
    scene.expect_open()


def test_signals_and_a_second_restart_during_a_restart(lab):
    scene = Guarded(lab, "tc")
    agent = scene.agent
    with scene.saboteur.striking(HANDOVER_PACE, one_in=JUST_ONCE) as orders:
        restart = scene.restarting()
        wait_until(lambda: orders.hits)
        with pytest.raises(ToolError, match="already under way"):
            agent.tool("restart")
        agent.signal(SIGHUP)
    assert restart.wait(PATIENCE) == 0
    wait_until(lambda: "reloaded" in agent.log.partition("restarted")[2])

    with scene.saboteur.striking(HANDOVER_PACE, MESSAGES.index("loaded"), JUST_ONCE) as orders:
        restart = scene.restarting()
        wait_until(lambda: orders.hits)
        scene.assert_stops_cleanly()
    assert restart.wait(PATIENCE) != 0


@pytest.mark.parametrize("lane, hooks", [("xdp", "tcx"), ("bridge", "classic")])
def test_kills_at_random_points_of_a_restart_lose_nothing(lab, monkeypatch, lane, hooks):
    """The one that dies is whichever makes the request: the agent, or its stand-in."""
    use_hooks(monkeypatch, hooks)
    scene = Guarded(lab, lane)
    agent, dice = scene.agent, random.Random(f"{SEED} {lane}")
    kills = int(os.environ.get("MLDSNOOP_KILLS", 4))

    with scene.policy_holding():
        with scene.saboteur.striking(LIFE, 1 << 30) as orders:
            agent.tool("restart")
        requests = orders.calls
        for part in range(kills):
            spared = dice.randrange(part * requests // kills, (part + 1) * requests // kills + 1)
            print(f"to be killed at request {spared} of {requests}")
            with scene.saboteur.striking(LIFE, spared, JUST_ONCE):
                scene.restarting().wait(PATIENCE)
            wait_until(lambda: agent.process.poll() is not None or agent.answers())
            if agent.process.poll() is not None:
                assert agent.process.returncode == -SIGKILL
                agent.start()
        agent.wait_pruning()
        scene.expect_open()
    scene.assert_stops_cleanly()


@pytest.mark.parametrize("hooks", HOOKS)
def test_policy_outlasts_a_crash_and_the_next_start_takes_the_hooks_over(lab, monkeypatch, hooks):
    use_hooks(monkeypatch, hooks)
    scene = Guarded(lab, "xdp")
    agent = scene.agent
    leaver = scene.bridge.host("leaver")
    wait_until(lambda: agent.ports().get(leaver.port, {}).get("attached") == "xdp")
    agent.kill()
    scene.ns.ip(f"link set dev {leaver.port} nomaster")

    with scene.policy_holding():
        wait_until(lambda: scene.bystander in scene.sender.reach(GROUP), "the lease to end")
        assert agent.run("no-such-bridge").returncode == 1
        agent.start()
        left = snapshot(scene.ns)
        assert left[f"hooks {leaver.port}"]["tcx"] == [[], []]
        assert not left[f"hooks {leaver.port}"]["filters"]
        assert "xdp" not in left[f"link {leaver.port}"]
        scene.ns.ip(f"link del dev {leaver.port}")
        lab.hosts.remove(leaver)
        with hooks_staying(scene):
            agent.kill()
            agent.start().wait_pruning()
        scene.expect_open()

    assert not agent.counter("hooks_lost")
    scene.assert_stops_cleanly()


def test_a_dead_agents_hooks_give_way_to_one_with_another_socket(lab):
    scene = Guarded(lab, "xdp")
    dead = scene.agent
    dead.kill()
    scene.start("xdp")
    scene.agent.expect(scene.sender, DENIED, [scene.listener])
    scene.agent.stop()
    assert dead.run("--restore").returncode == 0
    assert snapshot(scene.ns) == scene.before
