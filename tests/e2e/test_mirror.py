# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs the programs of tests/link, which hold the agent's netlink mirror against each kernel."""

import pytest

from lab import BUILD


@pytest.mark.parametrize("program", [
    "interfaces",
    "queue",
    pytest.param("snooper", marks=pytest.mark.oldest_kernel),
    pytest.param("databases", marks=pytest.mark.oldest_kernel),
    pytest.param("hooks", marks=pytest.mark.oldest_kernel),
    pytest.param("destination", marks=pytest.mark.oldest_kernel),
    pytest.param("guest", marks=pytest.mark.guest),
])
def test_the_mirror_follows_the_kernel(lab, program):
    result = lab.switch.run([BUILD / f"tests/link/test_{program}"], check=False, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
