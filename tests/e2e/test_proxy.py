# SPDX-License-Identifier: GPL-2.0-or-later
"""`proxy on`: what a router hears when the switch speaks for its hosts."""

from lab import (BRISK, GROUP, LASTING, OTHER_GROUP, OTHER_SOURCE, SOURCE, SSM_GROUP, THIRD_SOURCE,
                 frames, wait_until)
from lab.frames import ALLOW, BLOCK, DONE, IS_EX, IS_IN, REPORT_V1, TO_EX, TO_IN

PROXY = "proxy on unsolicited_interval 20ms"


class Uplink:
    """A proxy under a router that is the querier, and asks only when the test has it ask."""

    def __init__(self, lab, version=2, lane=None, settings="", config="", arguments=()):
        self.bridge = lab.bridge()
        self.sender, self.first, self.second = self.bridge.hosts("sender", "first", "second")
        self.router = self.bridge.host("router", ipv6=False)
        self.address, self.version = self.bridge.agent_address, version
        self.agent = lab.agent(self.bridge, lane=lane, settings=f"{PROXY} {LASTING} {settings}",
                               config=config, arguments=arguments)
        self.ask(delay_ms=1)
        self.agent.wait_querier(self.router.link_local)
        self.agent.wait_pruning()

    def ask(self, group="::", **options):
        self.router.inject(frames.query(self.router, group, self.version, **options))

    def expect_records(self, group, *expected):
        """The router hears these about the group, all from the proxy, and nothing else."""
        __tracebackhide__ = True
        wait_until(lambda: len(self.router.records(group)) >= len(expected), f"{expected}")
        assert self.router.records(group) == list(expected)
        assert self.router.records(group, source=self.address) == list(expected)
        self.router.capture.clear()

    def heard_v1(self, group):
        return [(message.type, message.source) for message in self.router.mld(group=group)]


def test_the_router_hears_the_first_join_and_the_last_leave(lab, lane):
    up = Uplink(lab, lane=lane)

    first = up.first.join(GROUP)
    up.expect_records(GROUP, (TO_EX, GROUP), (TO_EX, GROUP))
    second = up.second.join(GROUP)
    up.agent.expect(up.sender, GROUP, [up.first, up.second, up.router])
    up.ask()
    up.expect_records(GROUP, (IS_EX, GROUP))

    # The router hears no host's leave, so it is the proxy that checks it.
    first.leave()
    up.agent.expect(up.sender, GROUP, [up.second, up.router]).assert_complete(second)
    up.expect_records(GROUP)
    second.leave()
    up.expect_records(GROUP, (TO_IN, GROUP), (TO_IN, GROUP))

    assert not up.sender.records(GROUP)
    assert up.agent.stats(up.second)["drops"]["proxied"] >= 2
    assert up.agent.stats(up.router)["sent"]["report_v2"] >= 5


def test_a_thousand_hosts_cost_the_router_one_join(lab):
    up = Uplink(lab, config="port set dev br0 port p-first fast_leave tracked")
    crowd = [frames.station(number) for number in range(1, 1001)]

    up.first.inject(*(frames.join(host, GROUP) for host in crowd),
                    frames.join(up.first, OTHER_GROUP))
    up.agent.wait_members(OTHER_GROUP, up.first)
    up.expect_records(GROUP, (TO_EX, GROUP), (TO_EX, GROUP))
    assert up.agent.stats(up.first)["drops"]["proxied"] > 1000

    up.first.inject(*(frames.leave(host, GROUP) for host in crowd))
    up.expect_records(GROUP, (TO_IN, GROUP), (TO_IN, GROUP))


def test_source_filters_and_static_entries_are_merged(lab):
    up = Uplink(lab, settings=f"ssm_map {OTHER_GROUP}={SOURCE}",
                config="port set dev br0 port p-* fast_leave immediate")

    def expect_change(kind, *sources):
        __tracebackhide__ = True
        up.expect_records(SSM_GROUP, *[(kind, SSM_GROUP, *sources)] * 2)

    up.first.join(SSM_GROUP, sources=[SOURCE])
    expect_change(ALLOW, SOURCE)
    entry = f"dev br0 port {up.sender.port} grp {SSM_GROUP} src {OTHER_SOURCE}"
    up.agent.tool(f"group add {entry}")
    expect_change(ALLOW, OTHER_SOURCE)
    up.ask(SSM_GROUP, sources=[OTHER_SOURCE, THIRD_SOURCE])
    up.expect_records(SSM_GROUP, (IS_IN, SSM_GROUP, OTHER_SOURCE))

    up.second.inject(frames.report_v2(up.second, (TO_EX, SSM_GROUP, OTHER_SOURCE, THIRD_SOURCE)))
    expect_change(TO_EX, THIRD_SOURCE)
    up.agent.tool(f"group del {entry}")
    expect_change(BLOCK, OTHER_SOURCE)
    up.second.inject(frames.leave(up.second, SSM_GROUP))
    expect_change(TO_IN, SOURCE)

    # So a router that knows only source-specific multicast can serve an MLDv1 host.
    up.second.inject(frames.report_v1(up.second, OTHER_GROUP))
    up.expect_records(OTHER_GROUP, *[(ALLOW, OTHER_GROUP, SOURCE)] * 2)
    assert not up.router.mld(REPORT_V1)


def test_under_an_mldv1_querier_the_proxy_is_an_mldv1_listener(lab):
    up = Uplink(lab, version=1)
    report, done = (REPORT_V1, up.address), (DONE, up.address)

    def expect(group, *expected):
        __tracebackhide__ = True
        wait_until(lambda: len(up.heard_v1(group)) >= len(expected), f"{expected}")
        assert up.heard_v1(group) == list(expected)
        assert not up.router.records(group)
        up.router.capture.clear()

    members = [up.first.join(GROUP), up.second.join(GROUP)]
    up.agent.wait_members(GROUP, up.first, up.second)
    expect(GROUP, report, report)
    up.ask(GROUP, delay_ms=500)
    expect(GROUP, report)
    for member in members:
        member.leave()
    expect(GROUP, done)

    # Another listener upstream answers first: no Report from us then, and no Done.
    up.agent.tool(f"group add dev br0 port {up.first.port} grp {OTHER_GROUP}")
    expect(OTHER_GROUP, report, report)
    up.router.inject(frames.query(up.router, OTHER_GROUP, 1, delay_ms=60000),
                     frames.report_v1(frames.station(1), OTHER_GROUP))
    up.agent.wait_members(OTHER_GROUP, up.first, up.router)
    up.agent.tool(f"group del dev br0 port {up.first.port} grp {OTHER_GROUP}")
    up.second.join(GROUP)
    wait_until(lambda: up.heard_v1(GROUP), "the next Report")
    # The random delay may, rarely, end before the other listener's Report is read.
    assert up.heard_v1(OTHER_GROUP) in ([], [report, done])


def test_the_proxy_is_switched_at_run_time_and_keeps_refused_joins_back(lab):
    bridge = lab.bridge()
    host, router = bridge.host("host"), bridge.host("router", ipv6=False)
    agent = lab.agent(bridge, settings=BRISK, config=(
        f"port set dev br0 port {router.port} router on\n"
        f"port set dev br0 port {host.port} deny {OTHER_GROUP}"))
    host.join(GROUP)

    def expect_speaker(address):
        router.capture.clear()
        wait_until(lambda: router.records(GROUP, source=address), f"an answer from {address}")
        assert set(router.records(GROUP)) <= {(TO_EX, GROUP), (IS_EX, GROUP)}

    expect_speaker(host.link_local)
    agent.tool("bridge set dev br0 proxy on")
    router.capture.clear()
    host.join(OTHER_GROUP)
    agent.wait_refused(host, "policy")
    assert not router.records(OTHER_GROUP)
    expect_speaker(bridge.agent_address)
    assert not router.mld(mac=host.mac) and not router.records(OTHER_GROUP)

    agent.tool("bridge set dev br0 proxy off")
    expect_speaker(host.link_local)


def test_a_router_that_has_not_spoken_yet_hears_the_proxy(lab):
    """After our start, its next Query may be two minutes away. A join must not wait for that."""
    bridge = lab.bridge()
    host, router = bridge.hosts("host", "router")
    router.join(frames.ALL_MLDV2_ROUTERS)
    lab.agent(bridge, settings=PROXY)

    host.join(GROUP)

    wait_until(lambda: (TO_EX, GROUP) in router.records(GROUP), "the join")


def test_the_proxy_speaks_to_a_router_on_the_host(lab):
    bridge = lab.bridge()
    listener, other = bridge.hosts("listener", "other")
    lab.agent(bridge, settings=PROXY, config="port set dev br0 port br0 router on")

    listener.join(GROUP)

    wait_until(lambda: bridge.local.records(GROUP, source=bridge.agent_address), "the join")
    assert not bridge.local.records(GROUP, source=listener.link_local)
    assert not other.records(GROUP)


def test_a_report_that_was_not_learned_goes_to_the_router_as_it_came(lab):
    up = Uplink(lab, arguments=["--max-entries", "16"])
    groups = [f"ff0e::1:{number:x}" for number in range(1, 40)]
    too_big = frames.report_v2(up.first, *((TO_EX, group) for group in groups))

    up.first.inject(too_big)

    wait_until(lambda: too_big in up.router.received(), "the Report itself")
    assert too_big not in up.second.received()
    up.sender.send(groups[-1]).assert_reaches(up.first, up.router)
