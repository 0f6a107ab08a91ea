# SPDX-License-Identifier: GPL-2.0-or-later
"""The benchmark: mldsnoop beside the kernel bridge. docs/performance.md gives the method."""
