# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole sweeps: beside the first release, on two workers, and over multipath.

Each runs in a Python of its own, which reports the seconds of a round once it is warm.
PNC_RELEASE names a checkout of the first release.
"""

import functools
import os
import subprocess
import sys
from pathlib import Path

from timing import ALL_CORES, Job, Row, best_times

_SWEEPS = {
    "xor": '"xor", "awgn", esn0=9, frames=20_000',
    "hepnc": '"hepnc", "awgn", esn0_a=15, esn0_b=9, frames=50_000',
    "lattice": '"lattice", "awgn", esn0=10, frames=20_000',
    "mimo": '"mimo", antennas=96, users=16, user_antennas=4, esn0=-3, frames=800',
}
_PROGRAM = """
import os, time
from gnuradio import pnc
os.sched_setaffinity(0, {cores})
pnc.sweep({sweep} // 10, workers=1)
started = time.perf_counter()
[row] = pnc.sweep({sweep}, workers={workers})
print((time.perf_counter() - started) / row["frames"], row["relay_bit_errors"], row["bit_errors"])
"""
_errors: dict[str, bytes] = {}


def _seconds(sweep: str, workers: int, checkout: str | None) -> float:
    code = _PROGRAM.format(sweep=sweep, workers=workers, cores=sorted(ALL_CORES)[:workers])
    python = [Path(checkout, "run"), "python"] if checkout else [sys.executable]
    clean = os.environ | {"PYTHONPATH": ""} if checkout else None
    seconds, errors = subprocess.check_output([*map(str, python), "-c", code], env=clean).split(
        None, 1
    )
    if _errors.setdefault(sweep, errors) != errors:
        raise SystemExit(f"the same seed gave other errors in pnc.sweep({sweep})")
    return float(seconds)


def job(sweep: str, workers: int = 1, checkout: str | None = None) -> Job:
    return functools.partial(_seconds, sweep, workers, checkout)


def row(work: str, ours: Job, beside: str, theirs: Job | None, goal: float) -> Row:
    times = best_times({"ours": ours} | ({"theirs": theirs} if theirs else {}), rounds=4)
    ratios = [times["theirs"] / times["ours"]] if theirs else None
    return Row(work, beside, goal, ratios, f"{times['ours'] * 1e6:,.0f} µs a round")


def rows() -> list[Row]:
    release = os.environ.get("PNC_RELEASE")
    bicm = '"bicm", ebn0=12, frames=6000'
    # Where all frames fail or none does, the decoders work alike on both channels.
    tdl, flat = (f'"ldpc", "{name}", esn0=-5, frames=300' for name in ("tdl", "rayleigh"))
    good_tdl, good_flat = (
        sweep.replace("-5, frames=300", "40, frames=2000") for sweep in (tdl, flat)
    )
    return [
        *(
            row(
                f"sweep of `{name}`",
                job(sweep),
                "the first release",
                job(sweep, 1, release) if release else None,
                2,
            )
            for name, sweep in _SWEEPS.items()
        ),
        row("sweep of `bicm` on two workers", job(bicm, 2), "one worker", job(bicm), 1.9),
        row("sweep of `ldpc` over `tdl` at -5 dB", job(tdl), "`rayleigh`", job(flat), 1 / 1.3),
        row("the same at 40 dB", job(good_tdl), "`rayleigh`", job(good_flat), 1 / 1.3),
    ]
