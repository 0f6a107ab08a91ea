# SPDX-License-Identifier: GPL-2.0-or-later
"""The bridge that the tests of firewalls, hooks and hotplug start from."""

import contextlib
import signal
from pathlib import Path

from lab import GROUP, OTHER_GROUP, wait_until


def without_br_netfilter(namespace):
    """Even with no rules, it trims padding and fragments what is too big for a port."""
    with contextlib.suppress(FileNotFoundError):
        namespace.sysctl("bridge/bridge-nf-call-ip6tables", 0)


class Scene:
    """A sender, a listener of GROUP and OTHER_GROUP, and a bystander who joined neither."""

    def __init__(self, lab, options="mcast_snooping 0"):
        self.lab, self.ns = lab, lab.switch
        self.bridge = lab.bridge(options=options)
        self.sender, self.listener, self.bystander = self.bridge.hosts(
            "sender", "listener", "bystander")
        self.member = self.listener.join(GROUP)
        self.listener.join(OTHER_GROUP)
        self.agent = None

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

    @contextlib.contextmanager
    def unbroken_stream(self):
        """GROUP flows throughout the block, and the listener must get each datagram once."""
        with self.sender.stream(GROUP) as stream:
            yield stream
        stream.assert_complete(self.member)

    @contextlib.contextmanager
    def agent_paused(self):
        """The agent hears of all that happens in the block at once, after it."""
        self.agent.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.agent.signal(signal.SIGCONT)

    @staticmethod
    def join_and_fall_silent(host):
        """Joins GROUP, and waits until the host has sent the two Reports it sends unasked."""
        def sent():
            with host.ns.entered():
                table = Path("/proc/thread-self/net/snmp6").read_text().split()
            return int(table[table.index("Icmp6OutMLDv2Reports") + 1])

        before = sent()
        member = host.join(GROUP)
        wait_until(lambda: sent() >= before + 2, f"{host}'s Reports")
        return member

    def shown(self):
        """The row of `bridge show`."""
        [row] = self.agent.tool("bridge show")
        return row

    def wait_counted(self, counter, least=1):
        wait_until(lambda: self.shown()["counters"][counter] >= least, f"{counter} to be {least}")
