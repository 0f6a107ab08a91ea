# SPDX-License-Identifier: GPL-2.0-or-later
"""A clean stop: the kernel snoops again, and no listener or router notices."""

import contextlib
from signal import SIGINT

import pytest

from lab import GROUP, OTHER_GROUP, RARE_QUERIES, frames, igmp, snapshot, wait_until
from lab.hooks import add_qdiscs_without_tcx, use_hooks
from lab.traffic import in_vlan

# The kernel floods for this long after it starts to query; the hand-back is over by then.
OWN_QUERIER = "mcast_querier 1 mcast_query_response_interval 200"


class Audience:
    """Listeners of both families on three ports and on the bridge device, and a bystander."""

    def __init__(self, bridge, old_hosts):
        self.sender, self.bystander = bridge.hosts("sender", "bystander")
        self.hosts = bridge.hosts("a", "b", "c", version=1 if old_hosts else 2) + [bridge.local]
        bridge.local.sysctl("force_mld_version", int(old_hosts))
        for host in self.hosts + [self.sender]:
            igmp.enable(host, 2 if old_hosts else 3)
        self.listeners6 = self.listeners4 = self.stream6 = self.stream4 = None

    @contextlib.contextmanager
    def listening(self):
        """They join now, so the kernel has never heard of them."""
        self.listeners6 = [host.join(GROUP) for host in self.hosts]
        self.listeners4 = [igmp.join(host) for host in self.hosts]
        wait_until(lambda: self.sender.reach(GROUP) >= set(self.hosts))
        with self.sender.stream(GROUP) as self.stream6, igmp.Stream4(self.sender) as self.stream4:
            self.stream6.wait()
            yield
            self.stream6.wait()
        self.stream6.assert_complete(*self.listeners6)
        self.stream4.assert_complete(*self.listeners4)

    def wait_kernel_prunes(self):
        wait_until(lambda: self.bystander not in self.sender.reach(GROUP), "IPv6 pruning")
        probe = igmp.Stream4(self.sender)

        def ipv4_pruned():
            self.bystander.capture.clear()
            return not probe.burst(1).copies(self.bystander)

        wait_until(ipv4_pruned, "IPv4 pruning")


def ask(router, old=False):
    router.inject(frames.query(router, version=1 if old else 2, delay_ms=500),
                  igmp.query(router, version=2 if old else 3, delay_ms=500))


def test_without_a_querier_the_bridge_is_left_flooding(lab):
    bridge = lab.bridge()
    sender, listener, other = bridge.hosts("sender", "listener", "other")
    add_qdiscs_without_tcx(bridge)
    before = snapshot(bridge.ns)
    agent = lab.agent(bridge, lane="xdp", settings=RARE_QUERIES)
    member = listener.join(GROUP)
    agent.expect(sender, GROUP, [listener])

    other.capture.clear()
    with sender.stream(GROUP) as stream:
        agent.stop(SIGINT)
        stream.wait()

    stream.assert_complete(member)
    assert other in sender.reach(GROUP)
    assert not igmp.messages(other, igmp.QUERY)
    assert snapshot(bridge.ns) == before
    assert not agent.socket.parent.exists()


@pytest.mark.parametrize("lane, hooks, old_hosts", [
    ("xdp", "tcx", False), ("bridge", "tcx", True), ("tc", "classic", True)])
def test_the_kernels_own_querier_takes_over(lab, monkeypatch, lane, hooks, old_hosts):
    use_hooks(monkeypatch, hooks)
    versions = "" if old_hosts else "mcast_mld_version 2 mcast_igmp_version 3"
    bridge = lab.bridge(options=f"{OWN_QUERIER} {versions}")
    audience = Audience(bridge, old_hosts)
    add_qdiscs_without_tcx(bridge)
    before = snapshot(bridge.ns)
    agent = lab.agent(bridge, lane=lane)

    with audience.listening():
        agent.stop()
        audience.wait_kernel_prunes()

    assert snapshot(bridge.ns) == before


@pytest.mark.parametrize("old_hosts", [False, pytest.param(True, marks=pytest.mark.oldest_kernel)])
def test_a_querier_that_the_kernel_remembers_keeps_getting_everything(lab, old_hosts):
    bridge = lab.bridge()
    audience = Audience(bridge, old_hosts)
    router = bridge.host("router")
    igmp.enable(router)
    ask(router, old_hosts)
    audience.wait_kernel_prunes()
    add_qdiscs_without_tcx(bridge)
    before = snapshot(bridge.ns)
    agent = lab.agent(bridge, config=f"port set dev br0 port {router.port} router on")

    with audience.listening():
        agent.stop()
        audience.stream6.wait(40)
        ask(router, old_hosts)
        audience.wait_kernel_prunes()

    audience.stream6.assert_complete(router)
    audience.stream4.assert_complete(router)
    assert snapshot(bridge.ns) == before


def test_no_host_is_turned_to_an_older_version(lab):
    bridge = lab.bridge()
    router, host = bridge.hosts("router", "host")
    for each in (router, host):
        igmp.enable(each)
    ask(router)
    lab.agent(bridge).stop()

    router.capture.clear()
    host.join(OTHER_GROUP)
    igmp.join(host)
    wait_until(lambda: router.mld(frames.REPORT_V2, group=OTHER_GROUP))
    wait_until(lambda: igmp.messages(router, igmp.REPORT_V3))


def test_a_neighbouring_bridge_stays_the_querier(lab):
    bridge = lab.bridge()
    neighbour, host = bridge.neighbor("other", options=""), bridge.host("host")
    neighbour.local.wait_ready()
    neighbour.set("mcast_query_response_interval 50 mcast_query_interval 100 "
                  "mcast_startup_query_interval 100 mcast_querier 1")

    def hears_both_queries():
        mac = frames.packed_mac(neighbour.local.mac)
        return (host.mld(frames.QUERY, mac=neighbour.local.mac)
                and any(frame[6:12] == mac for frame in igmp.messages(host, igmp.QUERY)))

    wait_until(hears_both_queries)
    lab.agent(bridge, settings="querier off", wait=False).stop()
    host.capture.clear()
    wait_until(hears_both_queries, "the neighbour's next Queries")


def test_detaching_hands_back_and_attaching_again_calls_it_off(lab):
    bridge = lab.bridge(options=OWN_QUERIER)
    audience = Audience(bridge, old_hosts=True)
    add_qdiscs_without_tcx(bridge)
    before = snapshot(bridge.ns)
    agent = lab.agent(bridge)

    with audience.listening():
        agent.tool("bridge detach dev br0")
        agent.reload()
        agent.wait_pruning()
        assert not bridge.kernel_snoops()
        assert agent.tool("router show") == []
        agent.tool("bridge detach dev br0")
        audience.wait_kernel_prunes()

    def interfaces(state):
        return {name: value for name, value in state.items() if name not in ("pins", "run")}

    wait_until(lambda: interfaces(snapshot(bridge.ns)) == interfaces(before))


@pytest.mark.oldest_kernel
def test_permanent_entries_and_router_settings_survive(lab):
    bridge = lab.bridge(options=f"{OWN_QUERIER} mcast_router 0")
    sender, always, never, static = bridge.hosts("sender", "always", "never", "static")
    bridge.set_port(always, "mcast_router 2")
    bridge.set_port(never, "mcast_router 0")
    for group in (GROUP, igmp.GROUP):
        bridge.ns.run(f"bridge mdb add dev br0 port {static.port} grp {group} permanent")
    add_qdiscs_without_tcx(bridge)
    before = snapshot(bridge.ns)

    with sender.stream(GROUP) as stream:
        lab.agent(bridge).stop()
        wait_until(lambda: sender.reach(GROUP) == {always, static})

    stream.assert_complete(always, static)
    assert snapshot(bridge.ns) == before


def test_snooping_that_was_off_stays_off(lab):
    bridge = lab.bridge(options="mcast_snooping 0")
    bridge.host("host")
    before = snapshot(bridge.ns)
    lab.agent(bridge).stop()
    assert snapshot(bridge.ns) == before


def test_a_bridge_that_is_down_or_renamed_gets_its_snooping_back(lab):
    bridge = lab.bridge(options=OWN_QUERIER)
    bridge.host("host")
    agent = lab.agent(bridge)
    bridge.ns.ip("link set dev br0 down", "link set dev br0 name br1 address 02:00:00:00:ff:ff")
    agent.stop()
    assert bridge.kernel_snoops("br1")


@pytest.mark.guest
def test_each_vlan_is_handed_back(lab):
    """VLAN 10 has the kernel's querier. VLANs 20 and 30 have a router, and the host is in 20."""
    vids = (10, 20, 30)
    bridge = lab.bridge(options="vlan_filtering 1 mcast_vlan_snooping 1")
    sender, router, bystander = bridge.hosts("sender", "router", "bystander", ipv6=False)
    trunk = bridge.host("trunk", ipv6=False)
    for host in (sender, router, bystander, trunk):
        bridge.set_vlans(host, tagged=vids)
    bridge.set_vlans(bridge.local, tagged=(10, 20))
    bridge.local.wait_ready()
    bridge.ns.run("bridge vlan global set dev br0 vid 10 mcast_query_response_interval 200")
    bridge.ns.run("bridge vlan global set dev br0 vid 10 mcast_querier 1")
    hosts = [trunk.vlan(vid) for vid in vids]

    def query():
        for vid in vids[1:]:
            router.inject(frames.tagged(frames.query(router, delay_ms=1000), vid))

    def settings():
        shown = bridge.ns.run("bridge vlan global show").stdout.splitlines()
        return snapshot(bridge.ns), [line for line in shown if "mcast_" in line]

    query()
    add_qdiscs_without_tcx(bridge)
    before = settings()
    agent = lab.agent(bridge, wait=False)
    listeners = [host.join(GROUP) for host in hosts]
    wait_until(lambda: all(trunk in sender.reach(GROUP, **in_vlan(vid)) for vid in vids))

    streams = [sender.stream(GROUP, **in_vlan(vid)) for vid in vids]
    with streams[0], streams[1], streams[2]:
        agent.stop()
        streams[0].wait()
        query()
        wait_until(lambda: all(bystander not in sender.reach(GROUP, **in_vlan(v)) for v in vids))

    for stream, listener in zip(streams, listeners):
        stream.assert_complete(listener)
    assert settings() == before
