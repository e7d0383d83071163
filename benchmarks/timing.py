# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share."""

import os
from collections.abc import Callable, Mapping


def use_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def best_times(jobs: Mapping[str, Callable[[], float]], rounds: int = 7) -> dict[str, float]:
    """The least time that each job reports. They take turns, so all meet the same machine."""
    times = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(taken[name] for taken in times) for name in jobs}
