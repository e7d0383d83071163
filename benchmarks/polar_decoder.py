# SPDX-License-Identifier: GPL-3.0-or-later
"""The polar decoders beside gr-fec's, on the same frames: ./run bench polar_decoder"""

import functools
import time
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from gnuradio.pnc import Draws, _kernels
from gnuradio.pnc.schemes.lattice.construction import by_gaussian_approximation
from timing import best_times, use_one_core

LENGTH, BITS, EBN0_DB = 256, 128, 2.5
FRAMES = {1: 16384, 8: 2048}
ROWS = np.sort(by_gaussian_approximation(LENGTH, [BITS])[:BITS])
CODE = _kernels.PolarCode(LENGTH, ROWS.tolist())


def frames(count: int) -> tuple[Any, Any]:
    """Messages, and the LLRs of their codewords over BPSK."""
    draws, noise_power = Draws(frames=count), LENGTH / BITS * 10 ** (-EBN0_DB / 10)
    sent = draws.bits("message", BITS)
    received = (
        1 - 2.0 * (CODE.lift(sent) & 1) + draws.gaussian("noise", (LENGTH,), noise_power).real
    )
    return sent, (4 * received / noise_power).astype(np.float32)


def gr_fec(llrs: Any, list_size: int) -> tuple[float, Any]:
    """Its codewords are in bit-reversed order, and its LLRs have the other sign."""
    frozen = np.setdiff1d(range(LENGTH), ROWS).tolist()
    code = LENGTH, BITS, frozen, [0] * len(frozen)
    decoder = (
        fec.polar_decoder_sc.make(*code)
        if list_size == 1
        else fec.polar_decoder_sc_list.make(list_size, *code)
    )
    order = [int(f"{i:08b}"[::-1], 2) for i in range(LENGTH)]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_f((-llrs[:, order]).ravel().tolist())
    graph.connect(source, fec.decoder(decoder, gr.sizeof_float, gr.sizeof_char), sink)
    started = time.perf_counter()
    graph.run()
    return time.perf_counter() - started, np.reshape(sink.data(), (-1, BITS))


def ours(instruction_set: str, llrs: Any, list_size: int) -> tuple[float, Any]:
    _kernels.use_instruction_set(instruction_set)
    started = time.perf_counter()
    decoded = CODE.decode(llrs, list_size)
    return time.perf_counter() - started, decoded


def compare(list_size: int) -> None:
    sent, llrs = frames(FRAMES[list_size])
    decoders: dict[str, Any] = {"gr-fec": gr_fec}
    decoders |= {name: functools.partial(ours, name) for name in _kernels.instruction_sets()[:2]}
    fers = {}

    def job(name: str) -> float:
        seconds, decoded = decoders[name](llrs, list_size)
        fers[name] = (decoded != sent[: len(decoded)]).any(axis=1).mean()
        return float(seconds / len(decoded))

    times = best_times({name: functools.partial(job, name) for name in decoders}, rounds=5)
    for name, seconds in times.items():
        ratio = times["gr-fec"] / seconds
        print(
            f"list {list_size} {name:8} {seconds * 1e6:8.2f} us a frame {ratio:6.1f}x  "
            f"FER {fers[name]:.4f}"
        )


if __name__ == "__main__":
    use_one_core()
    for size in FRAMES:
        compare(size)
