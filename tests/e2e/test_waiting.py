# SPDX-License-Identifier: GPL-2.0-or-later
"""While the agent waits for the kernel, it goes on learning and pruning."""

import pytest

from lab import GROUP, THIRD_GROUP, wait_until
from lab.saboteur import HOOK_CHECKS, LINK_READS, Saboteur
from lab.scene import Broadcast

# Datagrams of a stream: it takes longer than a lease to send that many.
OUTLASTING_A_LEASE = 700


def sabotaged(lab):
    scene = Broadcast(lab)
    agent = scene.unstarted_agent("tc")
    saboteur = Saboteur(agent)
    agent.start().wait_pruning()
    scene.expect_open()
    return scene, saboteur


@pytest.mark.parametrize("request_kind", [LINK_READS, HOOK_CHECKS], ids=["links", "hooks"])
def test_a_join_is_served_while_the_kernels_lock_is_held(lab, request_kind):
    scene, saboteur = sabotaged(lab)
    with scene.unbroken_stream() as stream, saboteur.striking(request_kind) as orders:
        wait_until(lambda: orders.hits, "the agent to ask")
        scene.bystander.join(THIRD_GROUP)
        wait_until(lambda: scene.sender.reach(THIRD_GROUP) == {scene.bystander}, "the join")
        stream.wait(OUTLASTING_A_LEASE)
        assert scene.sender.reach(GROUP) == {scene.listener}
        assert orders.hits == 1

    assert scene.agent.counter("stalls") == 0
    assert scene.agent.lanes_taken(scene.studio)["bridge"] > 100, "the direct lanes stayed open"
    scene.expect_open()
