# SPDX-License-Identifier: GPL-2.0-or-later
"""The agent's metrics port, and the Prometheus text that it serves."""

import re
import socket

from .environment import PATIENCE

METRICS_ADDRESS = ("127.0.0.1", 9469)
WITH_METRICS = ("--metrics", "127.0.0.1:9469")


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
