# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures us beside each peer, on one core.

./run bench table [NAME...]    Without names it runs all, and rewrites docs/performance.md.
"""

import importlib
import os
import platform
import re
import sys
from pathlib import Path

from gnuradio import gr
from timing import TARGETS, Row, use_one_core

BENCHMARKS = (
    *("bicm_relay", "ra_decoder", "polar_decoder", "ldpc_decoder", "irs_solver", "mimo_detector"),
    *("noise", "hepnc_round", "air_relay", "auto_stations", "whole_jobs", "sweeps"),
)
PAGE = Path(__file__).parents[1] / "docs/performance.md"
NAMES = {"AVX3": "AVX-512"}


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text()
    facts = [
        re.search(rf"^{key}\s*: (.*)", info, re.M) for key in ("model name", "cpu family", "model")
    ]
    processor = "{} (family {}, model {})".format(*(fact[1] if fact else "?" for fact in facts))
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"On {processor}, {os.cpu_count()} cores, {system}, GNU Radio {gr.version()}."


def line(row: Row) -> str:
    def times(ratio: float) -> str:
        return f"{float(f'{ratio:.{3 if ratio > 100 else 2}g}'):g}\N{MULTIPLICATION SIGN}"

    ratios = [times(ratio) for ratio in row.ratios or []] or ["not installed"]
    if row.ratios and row.goal and row.ratios[0] < row.goal:
        ratios[0] = f"**{ratios[0]}**"
    ratios += [""] * (len(TARGETS) - len(ratios))
    goal = times(row.goal) if row.goal else ""
    return f"| {' | '.join([row.work, row.beside, goal, *ratios, row.note])} |"


def main() -> None:
    use_one_core()
    heads = ["work", "beside", "goal", *(NAMES.get(target, target) for target in TARGETS), ""]
    lines = [machine(), "", f"| {' | '.join(heads)} |", "|---" * len(heads) + "|"]
    for name in sys.argv[1:] or BENCHMARKS:
        try:
            rows = importlib.import_module(name).rows()
        except ModuleNotFoundError as error:
            rows = [Row(name, str(error.name), None, None)]
        lines += map(line, rows)
        print(*lines[-len(rows) :], sep="\n", flush=True)
    if not sys.argv[1:]:
        before, _, after = re.split(
            r"(?<=<!-- table -->\n)(.*)(?=\n<!-- end -->)", PAGE.read_text(), flags=re.S
        )
        PAGE.write_text(before + "\n".join(lines) + "\n" + after)


if __name__ == "__main__":
    main()
