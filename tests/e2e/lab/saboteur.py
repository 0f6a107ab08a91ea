# SPDX-License-Identifier: GPL-2.0-or-later
"""Gives orders to saboteur.c, inside an agent."""

import contextlib
import ctypes
import mmap

from .environment import BUILD

(NOTHING, ALLOCATIONS, MAP_WRITES, LIFE, HASTE, FDB_LOOKUPS, LINK_READS, HOOK_CHECKS,
 UNHOOKING, HOOKING, LINK_WRITES, SWAPS, HANDOVER_PACE, HANDOVER_BYTES, STAND_INS_LOOP) = range(15)

# For one_in.
JUST_ONCE = 0


class Orders(ctypes.Structure):
    _fields_ = [(name, ctypes.c_uint32)
                for name in ("target", "spared", "one_in", "calls", "hits", "released")]


def preload(agent, library):
    """From the agent's next start on."""
    assert library.exists(), f"{library} is missing: run tools/setup test and make test-programs"
    agent.env["LD_PRELOAD"] = str(library)
    agent.env["ASAN_OPTIONS"] = agent.env.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"


class Saboteur:
    """Make it before the agent starts."""

    def __init__(self, agent):
        path = agent.config.with_name("orders")
        path.write_bytes(bytes(Orders()))
        with path.open("r+b") as file:
            self.orders = Orders.from_buffer(mmap.mmap(file.fileno(), 0))
        preload(agent, BUILD / "tests/e2e/lab/saboteur.so")
        agent.env["SABOTEUR"] = str(path)

    @contextlib.contextmanager
    def striking(self, target, spared=0, one_in=1):
        """Yields the Orders, whose `calls` and `hits` count on as the block runs."""
        orders = self.orders
        orders.spared, orders.one_in, orders.calls, orders.hits = spared, one_in, 0, 0
        orders.released, orders.target = 0, target
        try:
            yield orders
        finally:
            orders.target = NOTHING
