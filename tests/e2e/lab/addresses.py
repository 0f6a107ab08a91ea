# SPDX-License-Identifier: GPL-2.0-or-later
"""The groups and sources that the tests speak of."""

GROUP, OTHER_GROUP, THIRD_GROUP = "ff0e::101", "ff0e::202", "ff0e::303"
SSM_GROUP = "ff3e::8000:1"
SOURCE, OTHER_SOURCE, THIRD_SOURCE = "2001:db8:1::1", "2001:db8:1::2", "2001:db8:1::3"


def numbered(prefix, number):
    """numbered("ff15", 1) is an address as mldtool prints it."""
    return f"{prefix}::{1 + (number >> 12):x}:{0x1000 + (number & 0xfff):x}"
