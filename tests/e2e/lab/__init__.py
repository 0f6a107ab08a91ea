# SPDX-License-Identifier: GPL-2.0-or-later
"""Bridges, hosts and agents in throw-away network namespaces.

    def test_only_the_listener_gets_the_group(lab, lane):
        bridge = lab.bridge()
        sender, listener, other = bridge.hosts("sender", "listener", "other")
        agent = lab.agent(bridge, lane=lane)

        member = listener.join(GROUP)
        agent.expect(sender, GROUP, [listener])

        with sender.stream(GROUP) as stream:
            agent.reload()
        stream.assert_complete(member)

Each module opens by saying what it is. Tests share code only through these:

    The machine   environment, waiting, netns, lab
    Networks      network, netlink, hooks, snapshot
    Ready-made    scene, snooped, fabric, random_bridge
    Traffic       addresses, frames, traffic, igmp, storms, random_frames
    The agent     settings, daemon, agent, control, metrics, maps
    Outsiders     saboteur, frr, foreign.bpf.c
"""

from .addresses import (GROUP, OTHER_GROUP, OTHER_SOURCE, SOURCE, SSM_GROUP, THIRD_GROUP,
                        THIRD_SOURCE, numbered)
from .agent import Agent
from .control import ToolError
from .environment import BUILD, GUEST, PATIENCE, ROOT
from .frames import ALL_NODES
from .lab import Lab
from .network import Host
from .settings import BRISK, FAST_EXPIRY, LANES, LASTING, PATIENT_CHECK, RARE_QUERIES
from .snapshot import snapshot
from .waiting import wait_until

__all__ = [
    "ALL_NODES", "BRISK", "BUILD", "FAST_EXPIRY", "GROUP", "GUEST", "LANES", "LASTING",
    "OTHER_GROUP", "OTHER_SOURCE", "PATIENCE", "PATIENT_CHECK", "RARE_QUERIES", "ROOT", "SOURCE",
    "SSM_GROUP", "THIRD_GROUP", "THIRD_SOURCE", "Agent", "Host", "Lab", "ToolError", "numbered",
    "snapshot", "wait_until",
]
