# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share."""

import functools
import os
import time
from collections.abc import Callable, Mapping
from typing import Any

import attrs
from gnuradio.pnc.bindings import _kernels

Job = Callable[[], float]
#: The best two of this machine, such as AVX-512 and AVX2.
TARGETS = _kernels.instruction_sets()[:2]
ALL_CORES = os.sched_getaffinity(0)


@attrs.frozen
class Row:
    """A line of the table in docs/performance.md."""

    work: str
    beside: str
    goal: float | None
    #: How many times as fast we are, for each of TARGETS or for the first. None without the peer.
    ratios: list[float] | None
    note: str = ""


def use_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def best_times(jobs: Mapping[str, Job], rounds: int = 7) -> dict[str, float]:
    """The least time that each job reports. They take turns, so all meet the same machine."""
    times = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(taken[name] for taken in times) for name in jobs}


def timed(work: Callable[[], Any], units: float = 1) -> Job:
    """A job that reports the seconds of `work` for each of its `units`."""

    def job() -> float:
        started = time.perf_counter()
        work()
        return (time.perf_counter() - started) / units

    return job


def on_targets(name: str, job: Job) -> dict[str, Job]:
    def run(target: str) -> float:
        _kernels.use_instruction_set(target)
        try:
            return job()
        finally:
            _kernels.use_instruction_set("")

    return {f"{name} {target}": functools.partial(run, target) for target in TARGETS}


def against(times: Mapping[str, float], name: str, peer: str) -> list[float] | None:
    """On each target. The peer may have been run on each too."""
    theirs = [times.get(f"{peer} {target}", times.get(peer)) for target in TARGETS]
    ratios = [t / times[f"{name} {target}"] for t, target in zip(theirs, TARGETS, strict=True) if t]
    return ratios or None


def no_worse(ours: float, theirs: float, count: int) -> None:
    """Stop unless an error rate over `count` trials is at most the peer's, within its scatter."""
    if ours > theirs + 4 * (theirs / count) ** 0.5:
        raise SystemExit(f"our error rate of {ours:.3g} is worse than the peer's {theirs:.3g}")
