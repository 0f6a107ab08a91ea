# SPDX-License-Identifier: GPL-2.0-or-later
"""Where the tests run, and how long they wait there."""

import os
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = ROOT / os.environ.get("MLDSNOOP_BUILD", "build")

# "6.1" or "6.12" under tools/vm, otherwise None.
GUEST = os.environ.get("MLDSNOOP_GUEST")

# Seconds. Only a failing test waits this long.
PATIENCE = 60 if GUEST else 25


def wait_until(condition, what=None, timeout=PATIENCE):
    """Calls condition() until it gives something true, and returns that.

    A failed assertion in it counts as "not yet", and is the error if time runs out.
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.005
    while True:
        last_try = time.monotonic() > deadline
        try:
            if result := condition():
                return result
        except AssertionError:
            if last_try:
                raise
        if last_try:
            raise AssertionError(f"waited {timeout} s for {what or 'the condition'}")
        time.sleep(pause)
        pause = min(pause * 2, 0.4 if GUEST else 0.15)
