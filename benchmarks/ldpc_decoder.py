# SPDX-License-Identifier: GPL-3.0-or-later
"""The 8-bit LDPC decoder beside srsRAN Project's AVX2 one.

Both make 6 full iterations on the same LLRs. Our time includes turning them into 8 bits. The peer
is handed them in 8 bits, at the scale that leaves it the fewest errors.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import pnc
from gnuradio.pnc.bindings import _kernels
from peers import installed, peers_of
from timing import TARGETS, Job, Row, against, best_times, no_worse, on_targets, timed

FRAMES, ITERATIONS = 100, 6
CODES = (8448, 26 * 384, "22/26", 5.8), (8448, 66 * 384, "1/3", -0.1), (2080, 4160, "1/2", 2.2)


def case(bits: int, length: int, rate: str, esn0: float) -> Iterator[Row]:
    code, kernel = pnc.LdpcCode(bits, length // 2), _kernels.LdpcCode(bits, length, 0)
    draws, noise_power = pnc.Draws(frames=FRAMES), 10 ** (-esn0 / 10)
    sent = draws.bits("message", bits)
    samples = code.modulate(sent) + draws.gaussian("noise", (code.symbols,), noise_power)
    llrs = code.demap(samples, 1, noise_power).reshape(FRAMES, -1)

    def decode() -> Any:
        return kernel.decode(llrs, ITERATIONS, False, False, False)[0]

    def the_rest() -> None:
        for f in range(0, FRAMES, 4):
            _kernels.map_qam(2, kernel.encode(sent[f : f + 4]))
            code.demap(samples[f : f + 4], 1, noise_power)

    def fer(decided: Any) -> float:
        return float((decided != sent).any(axis=1).mean())

    scaled = [
        peer
        for scale in (1, 2, 3, 4, 6, 8)
        for peer in installed(
            peers_of("ldpc", llrs, bits, (kernel.graph, kernel.lifting, ITERATIONS, scale))
        ).values()
        if peer()
    ]
    jobs: dict[str, Job] = on_targets("ours", timed(decode, FRAMES))
    jobs |= on_targets("rest", timed(the_rest, FRAMES))
    errors = ""
    if scaled:
        jobs["srsRAN"] = peer = min(
            scaled, key=lambda peer: (fer(peer.decided), np.sum(peer.decided != sent))
        )
        no_worse(fer(decode()), fer(peer.decided), FRAMES)
        errors = f"; FER {fer(decode()):.2f} against {fer(peer.decided):.2f}"
    times = best_times(jobs, rounds=15)
    note = f"{bits / times[f'ours {TARGETS[0]}'] / 1e6:.0f} Mbit/s{errors}"
    yield Row(f"LDPC, K = {bits}, rate {rate}", "srsRAN", 3, against(times, "ours", "srsRAN"), note)
    yield Row("its encoder, mapper and demapper", "that decoder", 1, against(times, "rest", "ours"))


def rows() -> list[Row]:
    return [row for code in CODES for row in case(*code)]
