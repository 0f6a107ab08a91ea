# SPDX-License-Identifier: GPL-2.0-or-later
"""For the tests of the control socket and the metrics port: clients that mldtool is not."""

import json
import re
import socket

from lab import frames, wait_until
from lab.environment import PATIENCE

METRICS_ADDRESS = ("127.0.0.1", 9469)
WITH_METRICS = ("--metrics", "127.0.0.1:9469")


class Client:
    """A connection to the control socket, which reads only when asked to."""

    def __init__(self, agent, command=None):
        self.socket = agent.ns.socket(socket.AF_UNIX)
        self.socket.connect(str(agent.socket))
        self.socket.settimeout(PATIENCE)
        self.stream = self.socket.makefile("rb")
        agent.ns.lab.defer(self.stream.close)
        if command:
            self.socket.sendall(f"{command}\n".encode())

    def close(self):
        self.stream.close()
        self.socket.close()

    def items(self):
        """Yields the rows of an answer that must succeed."""
        while (line := json.loads(self.stream.readline())) != {"done": True}:
            yield line["item"]

    def error(self):
        return json.loads(self.stream.readline())["error"]


def connect_http(agent):
    connection = agent.ns.socket(socket.AF_INET)
    connection.settimeout(PATIENCE)
    connection.connect(METRICS_ADDRESS)
    return connection


def samples(text):
    """The Prometheus text as {'name{labels}': value}."""
    pairs = [line.rsplit(" ", 1) for line in text.split("\n")[:-1] if not line.startswith("#")]
    assert len(dict(pairs)) == len(pairs), "a series is there twice"
    return {series: int(value) for series, value in pairs}


def metric_names(text):
    return set(re.findall(r"\bmldsnoop_\w+", text))


def join_many(agent, host, count):
    """Reports `count` new groups, at a pace that loses none. Returns them."""
    groups = [f"ff15::1:{number >> 12:x}:{number & 0xfff:x}" for number in range(count)]
    before = agent.port(host)["groups"]
    for start in range(0, count, 4096):
        part = [(frames.IS_EX, group) for group in groups[start:start + 4096]]
        host.inject(*(frames.report_v2(host, *part[i:i + 64]) for i in range(0, len(part), 64)))
        goal = before + start + len(part)
        wait_until(lambda goal=goal: agent.port(host)["groups"] >= goal, "the joins")
    return groups
