# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's pim6d as a multicast router. It needs IPv6 multicast routing, and so a guest."""

import json
import os
import socket
import subprocess
from pathlib import Path

import pytest

from .environment import BUILD, PATIENCE
from .netns import run
from .waiting import wait_until

FRR = Path(os.environ.get("MLDSNOOP_VM_CACHE", BUILD / "vm")).resolve() / "frr"
LIBRARIES = FRR / "usr/lib/x86_64-linux-gnu"


class Router:
    """zebra and pim6d in a namespace."""

    def __init__(self, namespace):
        if not FRR.is_dir():
            pytest.fail(f"{FRR} is missing: run tools/fetch-frr", pytrace=False)
        self.ns, self._folder = namespace, namespace.folder
        self._provide_group()
        namespace.sysctl("ipv6/conf/all/forwarding", 1)
        self._start("zebra")
        self._vty = self._start("pim6d")
        self.command("enable")

    def _provide_group(self):
        """The daemons refuse to start for a user outside this group."""
        groups = self._folder / "group"
        groups.write_text("root:x:0:\nfrrvty:x:1:root\n")
        run(["mount", "--bind", groups, "/etc/group"])
        self.ns.lab.defer(run, "umount --lazy /etc/group")

    def _start(self, daemon):
        """Returns a connection to the daemon's console."""
        log = self._folder / f"{daemon}.log"
        with log.open("w") as output:
            process = self.ns.spawn([
                LIBRARIES / "ld-linux-x86-64.so.2",
                "--library-path", f"{LIBRARIES}:{LIBRARIES}/frr", FRR / "usr/lib/frr" / daemon,
                "--user", "root", "--group", "root", "--log", "stdout", "--vty_port", "0",
                "--limit-fds", "1024", "--vty_socket", self._folder,
                "--socket", self._folder / "zserv", "--pid_file", self._folder / f"{daemon}.pid",
            ], stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        vty = self.ns.socket(socket.AF_UNIX)
        vty.settimeout(PATIENCE)

        def listening():
            if process.poll() is not None:
                raise RuntimeError(f"{daemon} exited with {process.returncode}:\n{log.read_text()}")
            return vty.connect_ex(str(self._folder / f"{daemon}.vty")) == 0

        wait_until(listening, f"{daemon}'s console")
        return vty

    def command(self, line):
        """Speaks as vtysh does, which would take seconds to start in an emulated guest."""
        self._vty.sendall(line.encode() + b"\0")
        answer = b""
        while answer[-4:-1] != b"\0\0\0":
            part = self._vty.recv(65536)
            if not part:
                raise RuntimeError(f"pim6d hung up on '{line}'")
            answer += part
        text, status = answer[:-4].decode(), answer[-1]
        if status:
            raise RuntimeError(f"pim6d refused '{line}': {text}")
        return text

    def configure(self, *lines):
        for line in ("configure terminal", *lines, "end"):
            self.command(line)

    def show(self, what):
        return json.loads(self.command(f"show {what} json"))
