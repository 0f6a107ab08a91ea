# SPDX-License-Identifier: GPL-2.0-or-later
"""A ready-made bridge with a listener, for the tests that disturb one."""

import contextlib

from .addresses import GROUP, OTHER_GROUP
from .waiting import wait_until


class Scene:
    """A sender, a listener of GROUP and OTHER_GROUP, and a bystander who joined neither.

    Long streams come from `studio`, which here is the sender.
    """

    def __init__(self, lab, options=""):
        self.lab, self.ns = lab, lab.switch
        self.bridge = lab.bridge(options=options)
        self.sender, self.listener, self.bystander = self.bridge.hosts(
            "sender", "listener", "bystander")
        self.member = self.listener.join(GROUP)
        self.listener.join(OTHER_GROUP)
        self.studio, self.agent = self.sender, None

    def unstarted_agent(self, lane, **options):
        self.agent = self.lab.unstarted_agent(self.bridge, lane=lane, **options)
        return self.agent

    def start(self, lane, **options):
        self.agent = self.lab.agent(self.bridge, lane=lane, **options)
        return self

    def expect_open(self, lane=None):
        """Both groups reach the listener alone, by the agent's own lane unless one is given."""
        __tracebackhide__ = True
        for group in (GROUP, OTHER_GROUP):
            self.agent.expect(self.sender, group, [self.listener], lane)

    def expect_censored(self, lane="any"):
        """Something keeps OTHER_GROUP from the listener, and GROUP is pruned as ever."""
        __tracebackhide__ = True
        self.agent.expect(self.sender, OTHER_GROUP, [], "any")
        self.agent.expect(self.sender, GROUP, [self.listener], lane)

    def wait_kernel_serves(self, group, *hosts):
        """Waits until the kernel prunes, and has entries for just these hosts and a busy group."""
        __tracebackhide__ = True

        def lent():
            assert self.bridge.mdb_ports(group) == {host.port for host in hosts}
            return self.agent.bridge()["kernel_prunes"]

        wait_until(lent, "the kernel to be told of a querier")

    def assert_floods(self):
        """As the bridge did before any agent: the kernel believes in no querier."""
        __tracebackhide__ = True
        self.sender.send(GROUP).assert_complete(self.member, self.bystander)

    @contextlib.contextmanager
    def unbroken_stream(self):
        """GROUP flows throughout the block, and the listener must get each datagram once."""
        with self.studio.stream(GROUP) as stream:
            yield stream
        stream.assert_complete(self.member)


class Broadcast(Scene):
    """The Scene, with a host of its own for long streams.

    That keeps them out of the sender's counters, by which Agent.expect() tells the lane.
    """

    def __init__(self, lab, **options):
        super().__init__(lab, **options)
        self.studio = self.bridge.host("studio")
