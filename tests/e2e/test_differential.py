# SPDX-License-Identifier: GPL-2.0-or-later
"""The three lanes against the same bridge without us, on random bridges and random frames.

The flooding bridge says where an IPv6 frame can go, and with which bytes. Each lane must deliver
just those copies that are wanted, whatever the kernel's own snooping is doing: so none is altered,
none is added, and no listener goes short. IPv4 must go exactly where it goes with no agent.
"""

import collections

import pytest

from lab.frames import ALL_NODES
from lab.random_bridge import OWN_QUERIER, UNDER_ROUTER, RandomSwitch, seed_batches
from lab.random_frames import BROKEN, FOREIGN, ODD_MACS, Probe, Probe4, deliver

PROBES, PROBES4 = 200, 40

# One sending of all probes. By bridge: whether the kernel had come to prune by the end of it, the
# (vid, group)s that crossed by lent entries throughout, and those whose entries changed meanwhile.
Round = collections.namedtuple("Round", "name copies prunes lent rewritten")

# What a port gets of a frame: no copy, the flooding bridge's, that of a bridge which floods even to
# this port, or either that or none.
NOTHING, FLOODED, SERVED, UP_TO_KERNEL = "nothing", "flooded", "served", "up to the kernel"


def merged_keys(probe, vid):
    """The (vid, group)s that the kernel's table merges: without VLAN filtering, every tag's."""
    return [(vid, probe.group) for vid in ([vid] if probe.bridge.protocol else probe.bridge.vids)]


def memberships(probe, port, vid):
    return [port.groups[key] for key in merged_keys(probe, vid) if key in port.groups]


def kernel_may_list(probe, port):
    """Whether the kernel's table can have the port for the frame, if only for another source."""
    vid = probe.vid if probe.vid is not None else probe.tags and probe.tags[0][1] & 0xfff
    return bool(port.router or memberships(probe, port, vid or probe.port.pvid))


def kernel_must_list(probe, port, turn):
    """It has heard the Reports and Queries, but knows nothing of the agent's configuration."""
    key, bridge = (probe.vid, probe.group), probe.bridge
    if port.router in ("kernel", "querier"):
        return True
    if not port.listens(*key, probe.source) or port.groups[key].how == "static":
        return False
    # It does not look under the tag in a raw frame of the host's.
    if port.local and probe.vid and not bridge.protocol:
        return False
    if bridge.version == 1 or not any(probe.source in member.sources for other in bridge.ports
                                      for member in memberships(probe, other, probe.vid)):
        return True
    # Its entry for a source may leave out an MLDv1 listener.
    if any(member.how == "v1" for member in memberships(probe, port, probe.vid)):
        return False
    # It also lingers empty as a loan begins, which only a static group is worth to such a port.
    rewritten = turn.rewritten[bridge].intersection(merged_keys(probe, probe.vid))
    return not rewritten or not (port.takes_broadcasts or any(
        member.how == "static" for other in bridge.ports if rewritten & other.groups.keys()
        for member in other.groups.values()))


def due(probe, port, turn):
    bridge = probe.bridge
    prunes = turn.prunes[bridge]
    if not probe.is_wanted(port):
        return NOTHING
    if not bridge.snoops or not probe.is_ipv6_multicast_to_kernel:
        return FLOODED
    if probe.oddity in BROKEN:
        return NOTHING
    if probe.group == ALL_NODES and probe.oddity != "unicast address":
        return FLOODED

    flooded = port.takes_floods or probe.port.local and not port.proxy_arp
    # No address could be given back to these, so they cross as they came.
    as_it_came = probe.oddity in (*FOREIGN, *ODD_MACS)
    if probe.vid is None:
        if not prunes or port.takes_floods and port.takes_broadcasts and not as_it_came:
            return FLOODED
        return UP_TO_KERNEL if flooded or kernel_may_list(probe, port) else NOTHING

    if not port.takes_floods and not port.asks_for(probe.vid, probe.group, probe.source):
        # The bridge floods the host's own frames whatever mcast_flood says.
        if not probe.port.local or not bridge.floods(probe.vid, probe.group):
            return NOTHING
        if port.takes_broadcasts and not as_it_came:
            return SERVED
        return UP_TO_KERNEL if flooded or kernel_may_list(probe, port) else NOTHING
    if port.takes_broadcasts and not as_it_came or port.takes_floods and not prunes:
        return SERVED
    if (probe.vid, probe.group) in turn.lent[bridge]:
        return SERVED
    if bridge.always_prunes(probe.vid) and kernel_must_list(probe, port, turn):
        return SERVED
    return UP_TO_KERNEL


def difference(probe, name, allowed, got):
    """Describes the ports whose copies are none of those allowed, if there are any."""
    def brief(copies):
        return str([f"{len(frame)} bytes: {frame[:26].hex(' ', -2)}" for frame in copies])

    wrong = [f"  {port} got {brief(got.get(port, []))}, not {' or '.join(map(brief, choices))}"
             for port, choices in allowed.items() if got.get(port, []) not in choices]
    members = {port: member for port in probe.bridge.ports
               if (member := port.groups.get((probe.vid, probe.group)))}
    return wrong and "\n".join([f"{name}: {probe}", *wrong, str(members), str(probe.bridge)])


def lane_counts(agent):
    return sum((collections.Counter(row["lanes"]) for row in agent.tool("stats show")),
               collections.Counter())


def play(switch, name, lane, probes):
    old_loans = {bridge: switch.renewed_loans(bridge).items() for bridge in switch.bridges}
    before = lane_counts(switch.agent)
    copies = deliver(probes, switch.ports)
    taken = lane_counts(switch.agent) - before
    assert taken[lane] and (lane == "xdp" or not taken["xdp"]), taken
    assert lane != "bridge" or not taken["tc"], taken
    turn = Round(name, copies, {}, {}, {})
    for bridge, old in old_loans.items():
        new = switch.loans(bridge).items()
        turn.prunes[bridge] = switch.shown(bridge)["kernel_prunes"]
        turn.lent[bridge] = {key for key, loan in old & new if loan.in_use}
        turn.rewritten[bridge] = {key for key, _ in old ^ new}
    return turn


def play_rounds(switch, probes):
    """Each lane in turn, and the last, the bridge lane, again with its groups busy."""
    rounds = [play(switch, f"{lane} lane", lane, probes) for lane in switch.each_lane()]
    switch.make_busy()
    rounds.append(play(switch, "bridge lane, busy", "bridge", probes))
    *_, idle, busy = rounds
    queried = [bridge for bridge in switch.bridges if bridge.kernel in (UNDER_ROUTER, OWN_QUERIER)]
    assert not queried or any(busy.lent[bridge] - idle.lent[bridge] for bridge in queried)
    return rounds


def ipv6_faults(rounds, probes, flooded, served):
    wanted = {probe: {port: copies for port, copies in flooded[probe].items()
                      if probe.is_wanted(port)} for probe in probes}
    assert any(wanted.values()) and any(wanted[probe] != flooded[probe] for probe in probes)

    def choices(probe, port, turn):
        copies = served[probe].get(port, [])
        return {NOTHING: [[]], FLOODED: [flooded[probe].get(port, [])], SERVED: [copies],
                UP_TO_KERNEL: [copies, []]}[due(probe, port, turn)]

    return [difference(probe, turn.name,
                       {port: choices(probe, port, turn) for port in probe.bridge.ports},
                       turn.copies[probe]) for turn in rounds for probe in probes]


def ipv4_faults(deliveries, alone, flooded):
    pruned = {probe.bridge.kernel for probe in alone
              if probe.kind == "udp" and not probe.oddity and alone[probe] != flooded[probe]}
    assert pruned <= {UNDER_ROUTER, OWN_QUERIER}
    assert pruned or not {probe.bridge.kernel for probe in alone} >= {UNDER_ROUTER, OWN_QUERIER}
    return [difference(probe, name,
                       {port: [alone[probe].get(port, [])] for port in probe.bridge.ports},
                       copies[probe])
            for name, copies in deliveries.items() for probe in alone if probe in copies]


def compare_lanes(lab, seeds, vlans):
    switch = RandomSwitch(lab, seeds, vlans)
    probes = [Probe(bridge, number) for bridge in switch.bridges for number in range(PROBES)]
    probes4 = [Probe4(bridge, PROBES + number) for bridge in switch.bridges
               for number in range(PROBES4)]
    untouched = deliver([probe for probe in probes4 if not probe.bridge.set_up_late], switch.ports)

    switch.start_agent()
    rounds = play_rounds(switch, probes + probes4)
    switch.agent.stop()

    alone = deliver(probes4, switch.ports)
    for bridge in switch.bridges:
        bridge.bridge.set("mcast_snooping 0")
    flooded = deliver(probes + probes4, switch.ports)
    for bridge in switch.bridges:
        bridge.open_ports()
    served = deliver(probes, switch.ports)

    deliveries = {"before the agent": untouched, **{turn.name: turn.copies for turn in rounds}}
    faults = list(filter(None, ipv6_faults(rounds, probes, flooded, served)
                         + ipv4_faults(deliveries, alone, flooded)))
    if faults:
        pytest.fail("\n\n".join([f"{len(faults)} frames differ; the first:", *faults[:2]]))


@pytest.mark.parametrize("seeds", seed_batches("1-32", 8))
def test_the_lanes_deliver_what_the_bridge_would(lab, seeds):
    compare_lanes(lab, seeds, vlans=False)


@pytest.mark.parametrize("seeds", seed_batches("5-7", 3, pytest.mark.guest))
def test_the_lanes_deliver_what_a_vlan_aware_bridge_would(lab, seeds):
    compare_lanes(lab, seeds, vlans=True)
