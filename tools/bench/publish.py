# SPDX-License-Identifier: GPL-2.0-or-later
"""Copies a run's figures into performance.md, between its markers, and draws forwarding.svg."""

import argparse
import re
import sys
from pathlib import Path

from . import chart, report
from .agent import TcLane, XdpLane
from .frames import FULL_SIZE, SMALL
from .results import Results
from .switch import KernelBridge

BLOCK = re.compile(r"(<!-- bench: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)

# Preamble, check sequence and the gap between frames.
WIRE_OVERHEAD = 24
GIGABITS = (10, 25, 100)


def estimates(results: Results) -> str:
    contenders = (KernelBridge.name, XdpLane.name, TcLane.name)
    rows = {row.label: row for name in ("forwarding", "variants")
            for row in results.tables[name].rows}
    lines = [["Port", "Frames", "Mpps", *contenders]]
    for size, label in ((SMALL, "1 listener"), (FULL_SIZE, f"{FULL_SIZE} bytes, 1 listener"),
                        (FULL_SIZE, f"{FULL_SIZE} bytes, 4 listeners")):
        for gigabits in GIGABITS:
            per_ns = gigabits / (8 * (size + WIRE_OVERHEAD))
            lines.append([f"{gigabits} Gbit/s", f"{size} bytes, {label.split(', ')[-1]}",
                          f"{per_ns * 1000:.1f}",
                          *(f"{per_ns * rows[label].median(name):.1f}" for name in contenders)])
    return report.markdown(lines)


def block(results: Results, name: str) -> str:
    if name == "summary":
        return report.summary(results)
    if name == "targets":
        return report.targets(results.tables.values())
    if name == "estimates":
        return estimates(results)
    return report.figures(results.tables[name])


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-docs", description=__doc__)
    parser.add_argument("results", type=Path, help="the JSON of a run of every scenario")
    parser.add_argument("docs", type=Path, help="the folder that holds performance.md")
    arguments = parser.parse_args()
    page = arguments.docs / "performance.md"
    try:
        results = Results.load(arguments.results)
        text = BLOCK.sub(lambda found: f"{found[1]}{block(results, found[2])}\n{found[3]}",
                         page.read_text())
        (arguments.docs / "forwarding.svg").write_text(chart.draw(results))
        page.write_text(text)
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")
    except KeyError as missing:
        sys.exit(f"Error: {arguments.results} lacks {missing}: run the whole benchmark first")


if __name__ == "__main__":
    main()
