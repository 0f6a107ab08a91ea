# SPDX-License-Identifier: GPL-2.0-or-later
"""The two kinds of TC hook, tcx and classic filters, and the library that reaches tcx."""

import ctypes
import os
import re
from pathlib import Path

from .environment import BUILD, GUEST

HOOKS = ("tcx", "classic")
TCX_HOOKS = {"ingress": 46, "egress": 47}
FOREIGN = BUILD / "obj/tests/e2e/lab/foreign.bpf.o"

# Debian 12's bpftool is older than tcx.
libbpf = ctypes.CDLL("libbpf.so.1")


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
        bridge.ns.batch("tc", *(f"qdisc add dev {name} clsact" for name in names))


def load_foreign(namespace):
    """Pins the programs of foreign.bpf.c under their names, and returns the folder."""
    assert FOREIGN.exists(), f"{FOREIGN} is missing; run make test-programs"
    folder = namespace.bpffs / "foreign"
    namespace.run(["bpftool", "prog", "loadall", FOREIGN, folder])
    return folder


def pin_tcx_link(namespace, name, direction, program, folder):
    """Links a pinned program to an interface. Returns the link's id, which also names its pin."""
    program_fd, ifindex = libbpf.bpf_obj_get(os.fsencode(program)), namespace.ifindex(name)
    with namespace.entered():
        fd = libbpf.bpf_link_create(program_fd, ifindex, TCX_HOOKS[direction], None)
    assert fd >= 0, f"tcx, which needs Linux 6.6: {os.strerror(-fd)}"
    link = int(re.search(r"link_id:\s+(\d+)", Path(f"/proc/self/fdinfo/{fd}").read_text())[1])
    assert libbpf.bpf_obj_pin(fd, os.fsencode(folder / str(link))) == 0
    os.close(fd)
    os.close(program_fd)
    return link


def detach_pinned_links(agent):
    """Takes a dead agent's tcx hooks off, and leaves all else that it has changed."""
    for pin in agent.pins.glob("links/*"):
        fd = libbpf.bpf_obj_get(os.fsencode(pin))
        assert libbpf.bpf_link_detach(fd) == 0
        os.close(fd)
