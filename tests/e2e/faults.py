# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests of stops, crashes and shortages share."""

import os

from lab import GUEST

HOOKS = ("tcx", "classic")


def use_hooks(monkeypatch, hooks):
    """For the agents that are made from now on. Linux 6.1 has classic filters only."""
    monkeypatch.setenv("MLDSNOOP_NO_TCX", str(int(hooks == "classic")))


def add_qdiscs_without_tcx(bridge):
    """The kernel drops what a port sends while a clsact qdisc is added or removed.

    No agent can help that, so a stream that spans a start or a stop needs them there already.
    """
    if GUEST == "6.1" or os.environ.get("MLDSNOOP_NO_TCX") == "1":
        ports = bridge.ns.json(f"ip -j link show master {bridge.name}")
        names = [bridge.name] + [port["ifname"] for port in ports]
        bridge.ns.run("tc -batch -", input="".join(f"qdisc add dev {n} clsact\n" for n in names))
