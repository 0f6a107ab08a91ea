# SPDX-License-Identifier: GPL-2.0-or-later
"""The programs as a user without privileges meets them. No test here needs root or an agent."""

import sys
from pathlib import Path

import pytest

# For the lab's frames and paths.
sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))
pytest.register_assert_rewrite("programs")


@pytest.fixture(autouse=True)
def private_socket(tmp_path, monkeypatch):
    """Keeps every test away from an agent that this machine may be running."""
    monkeypatch.setenv("MLDSNOOP_SOCKET", str(tmp_path / "absent"))
    monkeypatch.setenv("TZ", "UTC")
