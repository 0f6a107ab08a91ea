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

    netns     Namespace: commands, sockets and sysctls in a namespace
    network   Bridge, Host
    traffic   Stream, Listener, Capture
    frames    raw MLD and data frames
    agent     Agent
    snapshot  everything that an agent must leave as it found it
"""

from .agent import FAST_EXPIRY, LANES, Agent, ToolError
from .environment import BUILD, GUEST, ROOT, wait_until
from .lab import Lab
from .netns import Namespace
from .network import Bridge, Host
from .snapshot import snapshot
from .traffic import ALL_NODES, GROUP, OTHER_GROUP, SSM_GROUP

__all__ = [
    "ALL_NODES", "BUILD", "FAST_EXPIRY", "GROUP", "GUEST", "LANES", "OTHER_GROUP", "ROOT",
    "SSM_GROUP", "Agent", "Bridge", "Host", "Lab", "Namespace", "ToolError", "snapshot",
    "wait_until",
]
