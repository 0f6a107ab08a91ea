# SPDX-License-Identifier: GPL-2.0-or-later
"""Firewalls keep their force, whether their rules come before the agent or while it runs."""

from pathlib import Path

import pytest

from lab import GROUP, GUEST, OTHER_GROUP, frames, wait_until
from lab.hooks import add_qdiscs_without_tcx
from lab.scene import Scene

CENSOR = f"ip6 daddr {OTHER_GROUP} meta l4proto udp drop"
EBTABLES_CENSOR = f"FORWARD -p ip6 --ip6-dst {OTHER_GROUP} --ip6-proto udp -j DROP"
IP6TABLES_CENSOR = f"FORWARD -d {OTHER_GROUP} -p udp -j DROP"


def chain(family, hook, rule=CENSOR):
    body = f"type filter hook {hook} priority 0; {rule};"
    return f"nft 'table {family} t {{ chain c {{ {body} }}; }}'"


def need_br_netfilter(scene):
    """Loading it changes what every bridge of a machine does, so only a guest's test may."""
    if GUEST:
        scene.ns.run("modprobe br_netfilter")
    assert Path("/proc/sys/net/bridge").exists(), "this test needs the br_netfilter module loaded"


def check_comes_and_goes(scene, add, remove="nft flush ruleset", reason=None):
    """With a reason, the rule closes the direct lanes of the whole bridge."""
    scene.ns.run(add)
    scene.expect_censored("bridge" if reason else "any")
    if reason:
        assert not scene.agent.bridge()["fast_path_active"]
        assert reason in scene.agent.bridge()["fast_path_reason"]
    scene.ns.run(remove)
    scene.expect_open()
    assert scene.agent.bridge()["fast_path_active"]


def test_rules_that_were_there_first_hold_from_the_first_frame(lab):
    scene = Scene(lab)
    scene.ns.run(chain("bridge", "prerouting"))
    add_qdiscs_without_tcx(scene.bridge)
    with scene.unbroken_stream(), scene.sender.stream(OTHER_GROUP) as censored:
        scene.start("xdp").expect_censored("bridge")
    censored.assert_reaches()


def test_bridge_rules_come_and_go(lab):
    scene = Scene(lab).start("xdp")
    for hook in ("prerouting", "forward", "postrouting"):
        check_comes_and_goes(scene, chain("bridge", hook), reason="nftables")
    check_comes_and_goes(scene, f"ebtables-nft -A {EBTABLES_CENSOR}", "ebtables-nft -F",
                         reason="nftables")


@pytest.mark.parametrize("lane", ["xdp", "tc"])
def test_rules_on_a_port_come_and_go(lab, lane):
    scene = Scene(lab).start(lane)
    check_comes_and_goes(scene, chain("netdev", "ingress device p-sender"))
    check_comes_and_goes(scene, chain("inet", "ingress device p-sender"))
    check_comes_and_goes(scene, chain("netdev", "egress device p-listener"))

    scene.ns.run(chain("netdev", "ingress device p-bystander"))
    wait_until(lambda: scene.agent.port(scene.bystander)["lane_in"] == "bridge")
    assert "nftables" in scene.agent.port(scene.bystander)["lane_in_reason"]
    scene.expect_open()


def test_ipv6_rules_count_while_br_netfilter_calls_them(lab):
    scene = Scene(lab)
    need_br_netfilter(scene)
    scene.start("tc")
    check_comes_and_goes(scene, f"ip6tables-legacy -A {IP6TABLES_CENSOR}", "ip6tables-legacy -F",
                         reason="br_netfilter")
    check_comes_and_goes(scene, f"ip6tables-nft -A {IP6TABLES_CENSOR}",
                         "sysctl net.bridge.bridge-nf-call-ip6tables=0", reason="br_netfilter")
    check_comes_and_goes(scene, "ip link set br0 type bridge nf_call_ip6tables 1",
                         reason="br_netfilter")


@pytest.mark.guest("6.1")
def test_legacy_ebtables_rules_come_and_go(lab):
    scene = Scene(lab).start("tc")
    check_comes_and_goes(scene, f"ebtables-legacy -A {EBTABLES_CENSOR}", "ebtables-legacy -F",
                         reason="ebtables")


@pytest.mark.parametrize("lane", ["xdp", "tc"])
def test_a_changing_firewall_costs_a_listener_nothing(lab, lane):
    scene = Scene(lab).start(lane)
    with scene.unbroken_stream() as stream:
        for _ in range(10):
            scene.ns.run(chain("bridge", "forward"))
            stream.wait(5)
            scene.ns.run("nft flush ruleset")
            stream.wait(5)
    assert stream.reached() == {scene.listener}


def test_rules_that_cannot_see_the_frame_leave_the_lane_open(lab):
    scene = Scene(lab)
    scene.ns.run(chain("bridge", "forward", "policy accept"))
    scene.ns.run(chain("ip", "forward", "drop"))
    scene.ns.run(chain("ip6", "input", "counter"))
    scene.start("xdp").expect_open()


def test_fast_path_on_skips_the_firewall(lab):
    scene = Scene(lab)
    scene.ns.run(chain("bridge", "forward"))
    scene.start("tc", settings="fast_path on").expect_open()


def test_a_query_that_the_firewall_drops_does_not_silence_ours(lab):
    scene = Scene(lab)
    scene.ns.run(chain("bridge", "forward", "icmpv6 type mld-listener-query drop"))
    scene.start("tc", settings="query_interval 1s")
    with scene.unbroken_stream():
        scene.listener.capture.clear()

        def outlasts_a_membership():
            scene.bystander.inject(frames.query(scene.bystander, source="fe80::1"))
            return len(scene.listener.mld(frames.QUERY, group="::")) > 3

        wait_until(outlasts_a_membership, "our own Queries to go on")
    assert [querier["self"] for querier in scene.agent.tool("querier show")] == [True]
    assert scene.agent.members(GROUP) == {scene.listener.port}
