# SPDX-License-Identifier: GPL-2.0-or-later
"""Data goes to the ports that listen, and no further, in every lane. The hosts are real Linux."""

import socket
import struct

import pytest

from lab import (FAST_EXPIRY, GROUP, LANES, LASTING, OTHER_GROUP, OTHER_SOURCE, PATIENT_CHECK,
                 SOURCE, SSM_GROUP, frames, wait_until)
from lab.network import without_br_netfilter
from lab.settings import PATIENT_QUERIES

UDP_SEGMENT = 103


@pytest.mark.oldest_kernel(*LANES)
def test_data_follows_joins_and_leaves(lab, lane):
    bridge = lab.bridge()
    sender, new, _ = bridge.hosts("sender", "v2", "other")
    old = bridge.host("v1", version=1)
    agent = lab.agent(bridge, lane=lane)
    agent.expect(sender, GROUP, [])

    new_member = new.join(GROUP)
    agent.expect(sender, GROUP, [new]).assert_complete(new_member)
    old_member = old.join(GROUP)
    agent.expect(sender, GROUP, [new, old]).assert_complete(new_member, old_member)
    new_member.leave()
    agent.expect(sender, GROUP, [old]).assert_complete(old_member)
    old_member.leave()
    agent.expect(sender, GROUP, [])


@pytest.mark.oldest_kernel
def test_source_filters_include_and_exclude(lab, lane):
    bridge = lab.bridge()
    sender, only, all_but, every = bridge.hosts("sender", "only", "all-but", "every")
    agent = lab.agent(bridge, lane=lane)

    only_member = only.join(SSM_GROUP, sources=[SOURCE])
    agent.expect(sender, SSM_GROUP, [only], source=SOURCE).assert_complete(only_member)
    agent.expect(sender, SSM_GROUP, [], source=OTHER_SOURCE)

    all_but_member = all_but.join(SSM_GROUP, blocked=[SOURCE])
    every.join(SSM_GROUP)
    agent.expect(sender, SSM_GROUP, [only, every], source=SOURCE)
    stream = agent.expect(sender, SSM_GROUP, [all_but, every], source=OTHER_SOURCE)
    stream.assert_complete(all_but_member)


def test_an_mldv1_host_opens_every_source_on_its_port(lab, lane):
    bridge = lab.bridge()
    sender, shared = bridge.hosts("sender", "shared")
    agent = lab.agent(bridge, lane=lane, settings=LASTING)
    shared.join(SSM_GROUP, sources=[SOURCE])
    agent.expect(sender, SSM_GROUP, [shared], source=SOURCE)

    shared.inject(frames.report_v1(frames.station(1), SSM_GROUP))

    agent.expect(sender, SSM_GROUP, [shared], source=OTHER_SOURCE)


def test_listeners_that_joined_before_the_start_miss_nothing(lab, lane):
    bridge = lab.bridge()
    sender, new, other = bridge.hosts("sender", "v2", "other")
    old = bridge.host("v1", version=1)
    members = new.join(GROUP), old.join(GROUP)

    with sender.stream(GROUP) as stream:
        agent = lab.agent(bridge, lane=lane)
        agent.expect(sender, GROUP, [new, old], lane="any")

    stream.assert_complete(*members)
    assert 0 < len(stream.copies(other)) < stream.count
    agent.expect(sender, GROUP, [new, old])


def test_others_coming_and_going_cost_a_listener_nothing(lab, lane):
    bridge = lab.bridge()
    sender, steady, *fickle = bridge.hosts("sender", "steady", "a", "b", "c")
    agent = lab.agent(bridge, lane=lane)
    member = steady.join(GROUP)
    agent.expect(sender, GROUP, [steady])

    with sender.stream(GROUP) as stream:
        others = []
        for host, sources in zip(fickle, ([], [sender.address], [])):
            others.append(host.join(GROUP, sources))
            wait_until(lambda: stream.copies(others[-1]), "the new listener's data")
        for other in others:
            other.leave()
        agent.wait_members(GROUP, steady)

    stream.assert_complete(member)


@pytest.mark.parametrize("version", [1, 2])
def test_a_leave_spares_another_listener_on_the_same_port(lab, lane, version):
    bridge = lab.bridge()
    hub = bridge.neighbor("hub")
    sender = bridge.host("sender")
    staying, leaving = hub.hosts("staying", "leaving", version=version)
    agent = lab.agent(bridge, lane=lane, settings=f"{LASTING} {PATIENT_CHECK}")
    member = staying.join(GROUP)
    agent.expect(sender, GROUP, [staying, leaving, hub.local])

    with sender.stream(GROUP) as stream:
        leaving.inject(frames.done(leaving, GROUP) if version == 1
                       else frames.leave(leaving, GROUP))
        wait_until(lambda: len(staying.mld(frames.QUERY, group=GROUP)) >= PATIENT_QUERIES,
                   "the last Query for the group")
        stream.wait(200)

    stream.assert_complete(member)


def test_a_silent_listener_times_out_and_one_that_answers_does_not(lab, lane):
    bridge = lab.bridge()
    sender, answering = bridge.hosts("sender", "answering")
    silent = bridge.host("silent", ipv6=False)
    agent = lab.agent(bridge, lane=lane, settings=FAST_EXPIRY)
    member = answering.join(GROUP)
    agent.expect(sender, GROUP, [answering])

    with sender.stream(GROUP) as stream:
        silent.inject(frames.join(silent, GROUP))
        wait_until(lambda: stream.copies(silent), "the silent host's data")
        agent.wait_members(GROUP, answering)

    stream.assert_complete(member)
    agent.expect(sender, GROUP, [answering])


def test_groups_that_share_a_mac_address_are_told_apart(lab, lane):
    bridge = lab.bridge()
    sender, first, second = bridge.hosts("sender", "first", "second")
    agent = lab.agent(bridge, lane=lane)

    first.join("ff0e::1:0:101")
    second.join("ff05::2:0:101")

    agent.expect(sender, "ff0e::1:0:101", [first])
    agent.expect(sender, "ff05::2:0:101", [second])


def test_a_listener_does_not_get_its_own_data_back(lab, lane):
    bridge = lab.bridge()
    hosts = bridge.hosts("a", "b", "c")
    agent = lab.agent(bridge, lane=lane)

    for count, host in enumerate(hosts):
        host.join(GROUP)
        agent.wait_members(GROUP, *hosts[:count + 1])
        for sender in hosts[:count + 1]:
            agent.expect(sender, GROUP, set(hosts[:count + 1]) - {sender})


def test_datagrams_of_every_size_keep_their_checksums(lab, lane):
    bridge = lab.bridge()
    sender, *listeners = bridge.hosts("sender", "a", "b")
    agent = lab.agent(bridge, lane=lane)
    members = [host.join(GROUP) for host in listeners]

    for size in (12, 13, 255, 511, 1024, 1451, 1452):
        agent.expect(sender, GROUP, listeners, size=size).assert_complete(*members)
    sender.send(GROUP, size=6000).assert_complete(*members)


def test_a_segmented_send_arrives_as_its_segments(lab, lane):
    bridge = lab.bridge()
    sender, *listeners = bridge.hosts("sender", "a", "b")
    agent = lab.agent(bridge, lane=lane)
    members = [host.join(GROUP) for host in listeners]
    agent.expect(sender, GROUP, listeners)
    segments = [bytes([number]) * 1000 for number in range(8)]

    sender.udp_socket(sender.address).sendmsg(
        [b"".join(segments)], [(socket.IPPROTO_UDP, UDP_SEGMENT, struct.pack("H", 1000))], 0,
        (GROUP, frames.UDP_PORT))

    for member in members:
        wait_until(lambda: member.received()[-8:] == segments, "the segments")


def test_frames_leave_byte_for_byte_as_they_came(lab, lane):
    bridge = lab.bridge()
    sender, *listeners = bridge.hosts("sender", "a", "b")
    agent = lab.agent(bridge, lane=lane)
    for host in listeners:
        host.join(GROUP)
    without_br_netfilter(bridge.ns)
    sent = []

    def with_trailer(frame):
        sent.append(frame + b"trailer")
        return sent[-1]

    stream = agent.expect(sender, GROUP, listeners, wrap=with_trailer)

    for host in listeners:
        assert stream.copies(host) == sent[-stream.count:]


def test_ports_beyond_the_first_word_of_the_bitmap_are_served(lab, lane):
    bridge = lab.bridge()
    sender, *hosts = bridge.hosts(*map(str, range(70)))
    agent = lab.agent(bridge, lane=lane)
    listeners = hosts[::3] + hosts[-8::3]

    for host in listeners:
        host.join(GROUP)

    agent.expect(sender, GROUP, set(listeners))


def test_a_router_port_gets_every_group_once(lab, lane):
    bridge = lab.bridge()
    sender, listener, router = bridge.hosts("sender", "listener", "router")
    agent = lab.agent(bridge, lane=lane, config=f"port set dev br0 port {router.port} router on")
    listener.join(GROUP)

    agent.expect(sender, OTHER_GROUP, [router])
    agent.expect(sender, GROUP, [listener, router])
    router.join(GROUP)
    agent.wait_members(GROUP, listener, router)
    agent.expect(sender, GROUP, [listener, router])

    agent.tool(f"port set dev br0 port {router.port} router off")
    agent.expect(sender, OTHER_GROUP, [])


def test_flood_unregistered_covers_only_groups_that_nobody_joined(lab, lane):
    bridge = lab.bridge()
    sender, listener, curious = bridge.hosts("sender", "listener", "curious")
    agent = lab.agent(bridge, lane=lane,
                      config=f"port set dev br0 port {curious.port} flood_unregistered on")
    agent.expect(sender, GROUP, [curious])

    listener.join(GROUP)

    agent.expect(sender, GROUP, [listener])


def test_bridges_of_one_agent_keep_apart(lab, lane):
    first, second = lab.bridge("br0"), lab.bridge("br1")
    sender0, listener0 = first.hosts("sender0", "listener0")
    sender1, listener1 = second.hosts("sender1", "listener1")
    agent = lab.agent(first, second, lane=lane)

    listener0.join(GROUP)
    agent.expect(sender0, GROUP, [listener0])
    agent.expect(sender1, GROUP, [])

    member = listener1.join(GROUP)
    agent.expect(sender1, GROUP, [listener1])
    with sender1.stream(GROUP) as stream:
        agent.tool("bridge detach dev br0")
        stream.wait()
    stream.assert_complete(member)
    agent.expect(sender1, GROUP, [listener1])
    sender0.send(GROUP).assert_complete(listener0)
