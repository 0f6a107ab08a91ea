# SPDX-License-Identifier: GPL-2.0-or-later
"""Other people's TC filters, queue disciplines and XDP programs, and what they do to ours."""

import contextlib
import os
import re

import pytest

from lab import GROUP, OTHER_GROUP, RARE_QUERIES, THIRD_GROUP, snapshot, wait_until
from lab.hooks import FOREIGN, HOOKS, TCX_HOOKS, libbpf, load_foreign, use_hooks
from lab.scene import Scene
from lab.settings import BRISK

BPF_F_BEFORE = 1 << 3

# Each direct lane once, and each kind of TC hook once.
each_way = pytest.mark.parametrize("lane, hooks", [("xdp", "tcx"), ("tc", "classic")])


class HookScene(Scene):
    """A Scene with the programs of foreign.bpf.c loaded, and pinned under their names."""

    def __init__(self, lab):
        super().__init__(lab)
        # The kernel drops what a port sends while such a qdisc is added, so they come first.
        for host in self.sender, self.listener, self.bystander, self.bridge.local:
            self.ns.run(f"tc qdisc add dev {host.port} clsact")
        self.programs = load_foreign(self.ns)

    def add_filter(self, host, direction, program, priority=100):
        self.ns.run(f"tc filter add dev {host.port} {direction} prio {priority} "
                    f"bpf direct-action pinned {self.programs / program}")

    def _tcx(self, function, host, direction, program, *flags):
        fd = libbpf.bpf_obj_get(os.fsencode(self.programs / program))
        ifindex = self.ns.ifindex(host.port)
        with self.ns.entered():
            result = function(fd, ifindex, TCX_HOOKS[direction], *flags)
        os.close(fd)
        assert result == 0, f"tcx, which needs Linux 6.6: {os.strerror(-result)}"

    def add_tcx(self, host, direction, program, first=False):
        self._tcx(libbpf.bpf_prog_attach, host, direction, program, BPF_F_BEFORE if first else 0)

    def remove_tcx(self, host, direction, program):
        self._tcx(libbpf.bpf_prog_detach2, host, direction, program)

    def xdp_program(self, host):
        [link] = self.ns.json(f"ip -j link show dev {host.port}")
        return link.get("xdp", {}).get("prog", {}).get("id")

    def remove_our_tc_hooks(self, host):
        """Whichever kind they are: classic filters, or the links of tcx."""
        for direction in TCX_HOOKS:
            self.ns.run(f"tc filter del dev {host.port} {direction}")
        for link in self._tcx_links(self.ns.ifindex(host.port)):
            fd = libbpf.bpf_link_get_fd_by_id(link)
            # The agent may have noticed the first loss, and let go of the other link itself.
            if fd >= 0:
                assert libbpf.bpf_link_detach(fd) == 0
                os.close(fd)

    def _tcx_links(self, ifindex):
        """The ids of the agent's tcx links on an interface. Debian 12's bpftool is too old."""
        links = []
        for path in (self.agent.proc / "fdinfo").iterdir():
            with contextlib.suppress(FileNotFoundError):
                info = path.read_text()
                if "link_type:\ttcx\n" in info and f"ifindex:\t{ifindex}\n" in info:
                    links.append(int(re.search(r"link_id:\t(\d+)", info)[1]))
        return links

    def expect_heard(self, host):
        """A join on this port takes effect, and the port is pruned again after the leave."""
        __tracebackhide__ = True
        member = host.join(THIRD_GROUP)
        self.agent.wait_members(THIRD_GROUP, host)
        self.agent.expect(self.sender, THIRD_GROUP, [host], "any")
        member.leave()
        self.agent.expect(self.sender, THIRD_GROUP, [], "any")


@each_way
def test_filters_come_and_go(lab, monkeypatch, lane, hooks):
    use_hooks(monkeypatch, hooks)
    scene = HookScene(lab).start(lane)
    with scene.unbroken_stream():
        for host, direction in (scene.sender, "ingress"), (scene.listener, "egress"):
            scene.add_filter(host, direction, "tc_censor")
            scene.expect_censored()
            scene.ns.run(f"tc filter del dev {host.port} {direction} prio 100")
    scene.expect_open()


@each_way
def test_filters_that_were_there_first_hold_throughout_and_stay(lab, monkeypatch, lane, hooks):
    use_hooks(monkeypatch, hooks)
    scene = HookScene(lab)
    scene.add_filter(scene.sender, "ingress", "tc_censor", priority=1)
    before = snapshot(scene.ns)
    with scene.unbroken_stream(), scene.sender.stream(OTHER_GROUP) as censored:
        scene.start(lane).expect_censored("bridge")
        scene.agent.stop()
    censored.assert_reaches()
    assert snapshot(scene.ns) == before


def test_tcx_programs_come_and_go(lab, monkeypatch):
    use_hooks(monkeypatch, "tcx")
    scene = HookScene(lab).start("xdp")
    for host, direction in (scene.sender, "ingress"), (scene.listener, "egress"):
        scene.add_tcx(host, direction, "tc_censor")
        scene.expect_censored()
        scene.remove_tcx(host, direction, "tc_censor")
        scene.expect_open()


@pytest.mark.parametrize("hooks", HOOKS)
def test_a_filter_that_ends_the_chain_hides_no_listener(lab, monkeypatch, hooks):
    use_hooks(monkeypatch, hooks)
    scene = HookScene(lab)
    scene.add_filter(scene.listener, "ingress", "tc_accept", priority=1)
    with scene.unbroken_stream():
        scene.start("tc", wait=False)
        scene.add_filter(scene.bystander, "ingress", "tc_accept", priority=1)
        scene.bystander.join(THIRD_GROUP)
        wait_until(lambda: scene.agent.bridge()["vlans"][0]["pruning"])
        wait_until(lambda: scene.bystander in scene.sender.reach(THIRD_GROUP))
        scene.sender.send(THIRD_GROUP).assert_complete(scene.bystander)


def test_a_tcx_program_that_pushes_in_front_hides_no_listener(lab, monkeypatch):
    use_hooks(monkeypatch, "tcx")
    scene = HookScene(lab).start("tc", settings=BRISK)
    with scene.unbroken_stream():
        scene.add_tcx(scene.listener, "ingress", "tc_accept", first=True)
        scene.agent.wait_counted("hooks_lost")
        scene.expect_heard(scene.listener)


def test_a_tcx_program_in_front_of_a_classic_filter_hides_no_listener(lab, monkeypatch):
    use_hooks(monkeypatch, "classic")
    scene = HookScene(lab).start("tc")
    scene.add_tcx(scene.bystander, "ingress", "tc_accept")
    scene.agent.wait_counted("hooks_lost")
    scene.agent.expect(scene.sender, GROUP, [scene.listener, scene.bystander], "any")


@pytest.mark.parametrize("hooks", HOOKS)
def test_an_ingress_qdisc_keeps_its_force_and_its_listener(lab, monkeypatch, hooks):
    use_hooks(monkeypatch, hooks)
    scene = HookScene(lab)
    for host in scene.sender, scene.listener:
        scene.ns.run(f"tc qdisc del dev {host.port} clsact")
        scene.ns.run(f"tc qdisc add dev {host.port} ingress")
        scene.add_filter(host, "ingress", "tc_censor")
    before = snapshot(scene.ns)
    with scene.unbroken_stream(), scene.sender.stream(OTHER_GROUP) as censored:
        scene.start("tc", wait=False)
        wait_until(lambda: scene.agent.bridge()["vlans"][0]["pruning"])
        scene.sender.send(GROUP).assert_complete(scene.member)
        scene.agent.stop()
    censored.assert_reaches()
    assert snapshot(scene.ns) == before


def test_an_overwritten_stamp_is_counted_and_pruning_goes_on(lab):
    scene = HookScene(lab).start("xdp")
    with scene.unbroken_stream():
        scene.add_filter(scene.sender, "ingress", "tc_classify")
        scene.agent.expect(scene.sender, GROUP, [scene.listener], "any")
        assert scene.agent.stats(scene.listener)["stamp_lost"] >= 20
        scene.ns.run(f"tc filter del dev {scene.sender.port} ingress prio 100")
    scene.expect_open()


def test_a_queue_discipline_gets_every_copy(lab):
    scene = Scene(lab).start("xdp")
    scene.ns.run(f"tc qdisc add dev {scene.listener.port} root handle 1: pfifo")
    scene.agent.expect(scene.sender, GROUP, [scene.listener], "tc")

    def queued():
        return scene.ns.json(f"tc -j -s qdisc show dev {scene.listener.port} root")[0]["packets"]

    before = queued()
    scene.sender.send(GROUP, 50).assert_complete(scene.member)
    assert queued() - before >= 50
    scene.ns.run(f"tc qdisc del dev {scene.listener.port} root")
    scene.expect_open()


@each_way
def test_hooks_that_are_removed_come_back(lab, monkeypatch, lane, hooks):
    use_hooks(monkeypatch, hooks)
    scene = HookScene(lab).start(lane)
    with scene.unbroken_stream():
        for lost, host in enumerate([scene.listener, scene.sender, scene.bridge.local], 1):
            scene.remove_our_tc_hooks(host)
            scene.agent.wait_counted("hooks_lost", lost)
        scene.expect_heard(scene.listener)
    scene.expect_open()


def test_xdp_stays_on_while_a_tcx_hook_is_mended(lab, monkeypatch):
    use_hooks(monkeypatch, "tcx")
    scene = HookScene(lab).start("xdp")
    record = scene.agent.socket.with_name("control.restore")
    before = record.read_text()
    scene.remove_our_tc_hooks(scene.sender)
    scene.agent.wait_counted("hooks_lost")
    scene.agent.wait_pruning()
    scene.expect_open()
    assert record.read_text().count(" xdp ") == before.count(" xdp ") > 0


@each_way
def test_a_join_while_the_hook_was_gone_is_not_lost(lab, monkeypatch, lane, hooks):
    use_hooks(monkeypatch, hooks)
    scene = HookScene(lab).start(lane, settings=RARE_QUERIES)
    with scene.agent.paused():
        scene.ns.run(f"ip link set dev {scene.bystander.port} xdp off")
        scene.remove_our_tc_hooks(scene.bystander)
        scene.ns.run(f"tc qdisc del dev {scene.bystander.port} clsact")
        member = scene.bystander.join_and_fall_silent(GROUP)
    scene.agent.wait_counted("hooks_lost")
    with scene.sender.stream(GROUP) as stream:
        scene.agent.wait_members(GROUP, scene.listener, scene.bystander)
        scene.agent.wait_pruning()
    stream.assert_complete(member, scene.member)


def test_an_xdp_program_that_is_removed_comes_back(lab):
    scene = HookScene(lab).start("xdp")
    with scene.unbroken_stream():
        scene.ns.run(f"ip link set dev {scene.sender.port} xdp off")
        scene.agent.wait_counted("hooks_lost")
    scene.expect_open()


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_plain_xdp_program_keeps_its_port(lab, when):
    scene = HookScene(lab)
    if when == "after":
        scene.start("xdp")
    scene.ns.run(f"ip -force link set dev {scene.sender.port} "
                 f"xdp pinned {scene.programs}/xdp_censor")
    theirs = scene.xdp_program(scene.sender)
    if when == "before":
        scene.start("xdp")
    wait_until(lambda: scene.agent.port(scene.sender)["attached"] == "tc")
    assert scene.agent.port(scene.sender)["attached_reason"]
    scene.expect_censored("tc")
    scene.agent.stop()
    assert scene.xdp_program(scene.sender) == theirs


@pytest.mark.guest
def test_the_dispatcher_is_shared_with_other_xdp_programs(lab):
    scene = HookScene(lab)
    loader = {**os.environ, "LIBXDP_BPFFS": str(scene.ns.bpffs)}

    def load_censor():
        scene.ns.run(["xdp-loader", "load", "--prog-name", "xdp_censor", scene.sender.port,
                      FOREIGN], env=loader)

    def loaded():
        return scene.ns.run(["xdp-loader", "status", scene.sender.port], env=loader).stdout

    load_censor()
    scene.start("xdp").expect_censored("xdp")
    assert "mldsnoop" in loaded()

    scene.ns.run(["xdp-loader", "unload", "--all", scene.sender.port], env=loader)
    scene.expect_open()
    load_censor()
    scene.expect_censored("xdp")

    scene.agent.stop()
    assert "xdp_censor" in loaded() and "mldsnoop" not in loaded()
