# SPDX-License-Identifier: GPL-2.0-or-later
"""The three lanes against the same bridge without us, on random bridges and random frames.

The kernel says where a frame can go, and with which bytes. Each lane must deliver just those
copies that are wanted: so none is altered, none is added, and no listener goes short.
"""

import collections

import pytest

from lab.random_bridge import RandomSwitch, seed_batches
from lab.random_frames import Probe, deliver

PROBES = 250


def difference(probe, lane, expected, got):
    def brief(copies):
        return [f"{len(frame)} bytes: {frame[:26].hex(' ', -2)}" for frame in copies]

    return "\n".join([f"{lane} lane: {probe}"] + [
        f"  {port} got {brief(got.get(port, []))}, not {brief(expected.get(port, []))}"
        for port in {*expected, *got} if expected.get(port) != got.get(port)] + [str(probe.bridge)])


def lane_counts(agent):
    return sum((collections.Counter(row["lanes"]) for row in agent.tool("stats show")),
               collections.Counter())


def compare_lanes(lab, seeds, vlans):
    switch = RandomSwitch(lab, seeds, vlans)
    probes = [Probe(bridge, number) for bridge in switch.bridges for number in range(PROBES)]
    delivered = {}
    for lane in switch.each_lane():
        before = lane_counts(switch.agent)
        delivered[lane] = deliver(probes, switch.ports)
        taken = lane_counts(switch.agent) - before
        assert taken[lane] and (lane == "xdp" or not taken["xdp"]), taken
        assert lane != "bridge" or not taken["tc"], taken
    switch.agent.stop()
    plain = deliver(probes, switch.ports)

    wanted = {probe: {port: copies for port, copies in plain[probe].items()
                      if probe.is_wanted(port)} for probe in probes}
    assert any(wanted.values()) and wanted != plain
    faults = [difference(probe, lane, wanted[probe], got[probe])
              for lane, got in delivered.items() for probe in probes if got[probe] != wanted[probe]]
    if faults:
        pytest.fail("\n\n".join([f"{len(faults)} frames differ; the first:", *faults[:2]]))


@pytest.mark.parametrize("seeds", seed_batches("1-12", 6))
def test_the_lanes_deliver_what_the_bridge_would(lab, seeds):
    compare_lanes(lab, seeds, vlans=False)


@pytest.mark.parametrize("seeds", seed_batches("4-5", 2, pytest.mark.guest))
def test_the_lanes_deliver_what_a_vlan_aware_bridge_would(lab, seeds):
    compare_lanes(lab, seeds, vlans=True)
