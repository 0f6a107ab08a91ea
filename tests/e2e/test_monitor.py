# SPDX-License-Identifier: GPL-2.0-or-later
"""`monitor`, `monitor history`, and what the history adds to `explain`."""

import itertools
import json
import re
import select
import subprocess
import time

import pytest

from lab import GROUP, OTHER_GROUP, RARE_QUERIES, ToolError, frames, wait_until
from lab.control import Client
from lab.storms import join_many

HISTORY_SIZE = 16384


def join_until(host, seen):
    groups = (f"ff15::aa:{number:x}" for number in itertools.count())
    wait_until(lambda: host.inject(frames.report_v1(host, next(groups))) or seen(), "an event")


def watch(agent, host, filters=""):
    """Starts `mldtool -j monitor`. Returns a function that gives the events so far."""
    path = agent.config.with_name(f"monitor{agent.ns.lab.next_number()}")
    with path.open("w") as output:
        agent.ns.spawn(agent.tool_command(f"-j monitor {filters}"), stdout=output)

    def events():
        return [json.loads(line) for line in path.read_text().split("\n")[:-1]]

    join_until(host, events)
    return events


def story(events, group):
    return [(event["event"], event["port"]) for event in events if event["grp"] == group]


def test_monitor_tells_of_joins_and_leaves_as_they_happen(lab):
    bridge = lab.bridge()
    host = bridge.host("a")
    events = watch(lab.agent(bridge), host)

    began = time.time()
    member = host.join(GROUP)
    wait_until(lambda: story(events(), GROUP) == [("join", host.port)], "the join")
    member.leave()
    wait_until(lambda: story(events(), GROUP)[1:] == [("leave", host.port)], "the leave")

    join, leave = (event for event in events() if event["grp"] == GROUP)
    assert (join["dev"], join["vid"], join["address"]) == ("br0", 0, host.link_local)
    assert began - 0.1 <= join["time"] <= leave["time"] <= time.time()
    assert all(event["reason"] for event in events())


def test_monitor_shows_only_what_its_filters_select(lab):
    bridge = lab.bridge()
    chosen, other = bridge.hosts("chosen", "other")
    agent = lab.agent(bridge)
    events = watch(agent, chosen, "dev br0 port p-ch*")

    other.join(GROUP)
    agent.wait_members(GROUP, other)
    chosen.join(GROUP)
    wait_until(lambda: story(events(), GROUP), "the join")
    assert {event["port"] for event in events()} == {chosen.port}


def test_monitor_ends_with_a_reason_when_the_agent_stops(lab):
    bridge = lab.bridge()
    host = bridge.host("a")
    agent = lab.agent(bridge)
    tool = agent.ns.spawn(agent.tool_command("monitor"), stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True)
    join_until(host, lambda: select.select([tool.stdout], [], [], 0)[0])
    agent.stop()
    assert "the agent is stopping" in tool.communicate()[1]
    assert tool.returncode != 0


def test_history_has_the_election_and_the_routers(lab):
    bridge = lab.bridge()
    router, _ = bridge.hosts("router", "other")
    agent = lab.agent(bridge)
    router.inject(frames.query(router))

    def heard():
        return {event["event"]: event["address"]
                for event in agent.history(f"port {router.port}")}

    wait_until(lambda: heard().get("querier") == router.link_local, "the election")
    assert heard()["router_up"] == router.link_local
    times = [event["time"] for event in agent.history()]
    assert times == sorted(times)


def test_history_remembers_a_port_that_is_gone(lab):
    bridge = lab.bridge()
    host = bridge.host("a")
    agent = lab.agent(bridge)
    host.join(GROUP)
    agent.wait_members(GROUP, host)

    bridge.ns.ip(f"link set dev {host.port} nomaster")
    agent.wait_members(GROUP)
    events = agent.history(f"port {host.port} grp {GROUP}")
    assert story(events, GROUP) == [("join", host.port), ("leave", host.port)]
    with pytest.raises(ToolError, match="'p-never' is not a port"):
        agent.history("port p-never")


def test_a_slow_reader_stalls_nothing_and_is_told_what_it_missed(lab):
    bridge = lab.bridge()
    noisy, quiet = bridge.hosts("noisy", "quiet")
    agent = lab.agent(bridge, settings=RARE_QUERIES,
                      config="port set dev br0 port p-noisy report_rate 0")
    reader = Client(agent, "monitor")
    agent.tool("bridge show")
    count = 2 * HISTORY_SIZE

    join_many(agent, noisy, count)
    quiet.join(OTHER_GROUP)
    agent.wait_members(OTHER_GROUP, quiet)

    events = list(itertools.takewhile(lambda event: event["grp"] != OTHER_GROUP, reader.items()))
    missed = sum(event["count"] for event in events if event["event"] == "missed")
    assert missed > 0
    assert missed + sum(event["event"] != "missed" for event in events) >= count
    assert sum(event["port"] == noisy.port for event in events) + missed <= count + 10
    assert len(agent.history()) == HISTORY_SIZE


def verdicts(agent, question):
    return {row["port"]: row for row in agent.tool(f"explain dev br0 {question}")["ports"]}


def test_explain_says_when_the_last_listener_left(lab):
    bridge = lab.bridge()
    former, never, limited = bridge.hosts("former", "never", "limited")
    agent = lab.agent(bridge, config="port set dev br0 port p-limited max_groups 1")
    member = former.join(GROUP)
    agent.wait_members(GROUP, former)
    assert verdicts(agent, f"grp {GROUP}")[former.port]["forward"]

    limited.join(OTHER_GROUP)
    agent.wait_members(OTHER_GROUP, limited)
    limited.join(GROUP)
    member.leave()
    wait_until(lambda: re.match(r"no listener: the last one left [1-9]\d* s ago",
                                verdicts(agent, f"grp {GROUP}")[former.port]["reason"]))
    ports = verdicts(agent, f"grp {GROUP}")
    assert not ports[former.port]["forward"]
    assert ports[never.port]["reason"] == "no listener"
    assert re.search("a join was refused .*max_groups", ports[limited.port]["reason"])


def test_explain_takes_a_unicast_address_for_its_solicited_node_group(lab):
    bridge = lab.bridge()
    asker, owner, other = bridge.hosts("asker", "owner", "other")
    owner.ns.ip("address add 2001:db8::12:3456:789a/64 dev eth0 nodad")
    agent = lab.agent(bridge)
    agent.wait_members("ff02::1:ff56:789a", owner)

    answer = agent.tool(f"explain dev br0 port {asker.port} grp 2001:db8::12:3456:789a")
    assert (answer["grp"], answer["lane"]) == ("ff02::1:ff56:789a", "bridge")
    assert [row["port"] for row in answer["ports"] if row["forward"]] == [owner.port]
    assert other.port in [row["port"] for row in answer["ports"]]
