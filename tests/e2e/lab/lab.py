# SPDX-License-Identifier: GPL-2.0-or-later
"""All that one test makes, and its removal."""

import contextlib
import functools
import itertools
import tempfile
from pathlib import Path

from .agent import Agent
from .netns import Namespace
from .network import Bridge
from .settings import configuration

# Interfaces are silent until a Host takes them, and then ready at once and soon quiet again.
IPV6_DEFAULTS = {
    "disable_ipv6": 1,
    "accept_dad": 0,
    "router_solicitations": 0,
    "keep_addr_on_down": 1,
    "mldv1_unsolicited_report_interval": 10,
    "mldv2_unsolicited_report_interval": 10,
}


class Lab:
    """The `lab` fixture. `switch` is the namespace that bridges are made in by default."""

    def __init__(self):
        self.hosts, self.agents = [], []
        self._numbers = itertools.count(1)
        self._cleanup = contextlib.ExitStack()
        # Under the private /run: short enough for a socket's path, and gone after any exit.
        self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(dir="/run")))

    def close(self):
        for agent in self.agents:
            self.defer(agent.finish)
        self._cleanup.close()

    def defer(self, function, *arguments):
        """Calls the function when the test ends; the last one deferred goes first."""
        self._cleanup.callback(function, *arguments)

    def next_number(self):
        return next(self._numbers)

    def namespace(self):
        namespace = Namespace(self, self.folder / f"ns{self.next_number()}")
        for name, value in IPV6_DEFAULTS.items():
            namespace.sysctl(f"ipv6/conf/default/{name}", value)
        return namespace

    @functools.cached_property
    def switch(self):
        return self.namespace()

    def bridge(self, name="br0", options="", namespace=None):
        """A new bridge, with `ip link`'s options: bridge(options="vlan_filtering 1")."""
        return Bridge(namespace or self.switch, name, options)

    def unstarted_agent(self, *bridges, lane=None, settings="", config="", arguments=()):
        """An Agent for bridges of one namespace.

        settings    more words for each `bridge attach`; they override the short timers
        config      more lines for the file
        arguments   more for the command line
        """
        text = "".join(configuration(bridge, lane, settings) for bridge in bridges)
        return Agent(bridges[0].ns, f"{text}{config}\n", *arguments, lane=lane)

    def agent(self, *bridges, wait=True, **options):
        """Starts one, and waits until it prunes; with wait=False, only until it answers."""
        agent = self.unstarted_agent(*bridges, **options).start()
        return agent.wait_pruning() if wait else agent
