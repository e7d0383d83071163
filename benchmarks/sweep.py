# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole sweep beside its relay kernel, and two workers beside one.

./run bench sweep
"""

import time
from collections.abc import Callable

from gnuradio import pnc
from gnuradio.pnc.experiment.point import Point
from timing import best_times

KERNEL_FRAMES = 500
SWEEP_FRAMES = 6000


def kernel(point: Point) -> Callable[[], float]:
    reception = point.play(point.draws(0, 0, KERNEL_FRAMES)).uplink

    def seconds_a_frame() -> float:
        started = time.perf_counter()
        for _ in range(SWEEP_FRAMES // KERNEL_FRAMES):
            point.scheme.decode(reception)
        return (time.perf_counter() - started) / SWEEP_FRAMES

    return seconds_a_frame


def sweep(point: Point, workers: int) -> Callable[[], float]:
    def seconds_a_frame() -> float:
        started = time.perf_counter()
        pnc.sweep(point.scheme, point.channel, frames=SWEEP_FRAMES * workers, workers=workers)
        return (time.perf_counter() - started) / (SWEEP_FRAMES * workers)

    return seconds_a_frame


def main() -> None:
    for early_stop in True, False:
        point = Point(pnc.Bicm(early_stop=early_stop), pnc.Rayleigh(ebn0=13))
        jobs = {"kernel": kernel(point), "one": sweep(point, 1), "two": sweep(point, 2)}
        rates = {name: 1 / seconds for name, seconds in best_times(jobs, rounds=3).items()}
        print(
            f"early stop {early_stop!s:5}: relay kernel {rates['kernel']:.0f} frames/s, "
            f"sweep {rates['one']:.0f} ({rates['one'] / rates['kernel']:.2f} of the kernel), "
            f"two workers {rates['two']:.0f} ({rates['two'] / rates['one']:.2f} times one)"
        )


if __name__ == "__main__":
    main()
