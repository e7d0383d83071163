# SPDX-License-Identifier: GPL-3.0-or-later
"""The BICM-ID relay beside gr-trellis, on one core: ./run bench bicm_relay

We decode whole frames: 16QAM MSEW, (5,7), 2048 bits, 10 full iterations, demapper included.
gr-trellis makes only the 20 sum-product passes that those iterations need, on the soft values of
the first.
"""

import time
from collections.abc import Callable

import numpy as np
from gnuradio import blocks, gr, pnc, trellis
from gnuradio.pnc import _kernels
from gnuradio.pnc.experiment.point import Point
from gnuradio.pnc.schemes.constellations import constellation
from timing import best_times, use_one_core

FRAMES = 200
PEER_FRAMES = 5
PASSES = 20


def ours(scheme: pnc.Bicm, batches: list[pnc.Reception], target: str) -> Callable[[], float]:
    def seconds_a_frame() -> float:
        _kernels.use_instruction_set(target)
        started = time.perf_counter()
        for reception in batches:
            scheme.decode(reception)
        return (time.perf_counter() - started) / FRAMES

    return seconds_a_frame


def peer(scheme: pnc.Bicm, reception: pnc.Reception) -> Callable[[], float]:
    passes = PASSES * PEER_FRAMES
    points = constellation(scheme.modulation).tolist()
    order = scheme.chains["a"].order
    unknown = np.zeros((passes, len(order)), np.float32)
    samples, gains = reception.samples[:passes, 0], reception.gains[:passes, 0]
    llrs, _ = _kernels.demap(
        points, points, samples, gains, reception.noise_power, unknown, unknown
    )
    costs = llrs[:, np.argsort(order)].reshape(-1, 2) @ [[0, 0, 1, 1], [0, 1, 0, 1]]
    steps = len(order) // 2

    def seconds_a_frame() -> float:
        graph = gr.top_block()
        code = trellis.fsm(1, 2, [0o5, 0o7])
        siso = trellis.siso_f(code, steps, 0, 0, False, True, trellis.TRELLIS_SUM_PRODUCT)
        graph.connect(blocks.vector_source_f([0.0] * (2 * steps * passes)), (siso, 0))
        graph.connect(blocks.vector_source_f(costs.ravel().tolist()), (siso, 1))
        graph.connect(siso, blocks.null_sink(gr.sizeof_float))
        started = time.perf_counter()
        graph.run()
        seconds = time.perf_counter() - started
        return float(seconds * PASSES * costs.shape[1] * steps / siso.nitems_written(0))

    return seconds_a_frame


def main() -> None:
    use_one_core()
    scheme = pnc.Bicm(early_stop=False)
    point = Point(scheme, pnc.Rayleigh(ebn0=13))
    batch = point.play(point.draws(0, 0, FRAMES)).uplink
    singles = [point.play(point.draws(0, frame, 1)).uplink for frame in range(FRAMES)]

    jobs = {"gr-trellis siso_f": peer(scheme, batch)}
    for target in _kernels.instruction_sets()[:2]:
        jobs[f"gr-pnc, {target}, batched"] = ours(scheme, [batch], target)
        jobs[f"gr-pnc, {target}, a frame at a time"] = ours(scheme, singles, target)
    times = best_times(jobs)
    for name, seconds in times.items():
        print(f"{name:36} {1 / seconds:8.1f} frames/s {times['gr-trellis siso_f'] / seconds:6.1f}x")


if __name__ == "__main__":
    main()
