# SPDX-License-Identifier: GPL-2.0-or-later
"""Where the tests run, and how long they wait there."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = ROOT / os.environ.get("MLDSNOOP_BUILD", "build")

# "6.1" or "6.12" under tools/vm, otherwise None.
GUEST = os.environ.get("MLDSNOOP_GUEST")

# Captures of other systems' MLD. They are not part of the project; without any, their tests skip.
CAPTURE_FOLDER = Path(os.environ.get("MLDSNOOP_CAPTURES", ROOT.parent / "shared" / "captures"))
CAPTURES = sorted(CAPTURE_FOLDER.glob("*.pcap"))

# Seconds. Only a failing test waits this long. It is generous, as all namespaces share the lock on
# the network configuration, and another test's ports may keep that busy.
PATIENCE = 60

# The niceness of what must keep its pace on a busy machine.
URGENT = -10

NOBODY = 65534
