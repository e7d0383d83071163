# SPDX-License-Identifier: GPL-3.0-or-later
"""The polar decoders beside gr-fec's and AFF3CT's, on the same frames of a (256, 128) code."""

import time
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from gnuradio.pnc import Draws
from gnuradio.pnc.bindings import _kernels
from gnuradio.pnc.coding.polar_order import by_gaussian_approximation
from peers import installed, peers_of
from timing import TARGETS, Job, Row, against, best_times, no_worse, on_targets, timed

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


def compare(name: str, list_size: int, goal: float) -> list[Row]:
    sent, llrs = frames(FRAMES[list_size])
    fers = {"ours": (CODE.decode(llrs, list_size) != sent).any(axis=1).mean()}

    def gr_job() -> float:
        seconds, decoded = gr_fec(llrs[:2048], list_size)
        fers["gr-fec"] = (decoded != sent[: len(decoded)]).any(axis=1).mean()
        return seconds / len(decoded)

    peers = peers_of("sc" if list_size == 1 else "list", llrs, BITS, ROWS)
    jobs: dict[str, Job] = {"gr-fec": gr_job, **installed(peers)}
    times = best_times(
        jobs | on_targets("ours", timed(lambda: CODE.decode(llrs, list_size), len(llrs)))
    )
    for peer_name, peer in installed(peers).items():  # its code is systematic
        fers[peer_name] = (peer.decided != (CODE.lift(sent) & 1)[:, ROWS]).any(axis=1).mean()
    rows = []
    for peer_name, least in {
        "gr-fec": goal,
        **dict.fromkeys(peers, 1.5 if list_size == 1 else 1),
    }.items():
        note = f"{times[f'ours {TARGETS[0]}'] * 1e6:.2g} µs a frame"
        if peer_name in fers:
            no_worse(fers["ours"], fers[peer_name], 2048)
            note += f"; FER {fers['ours']:.3f} against {fers[peer_name]:.3f}"
        rows.append(
            Row(f"polar {name}, N = 256", peer_name, least, against(times, "ours", peer_name), note)
        )
    return rows


def rows() -> list[Row]:
    return compare("SC", 1, 30) + compare("list of 8", 8, 8)
