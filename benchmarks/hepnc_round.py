# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole QPSK-BPSK round of HePNC beside plain vectorised NumPy.

Both draw the messages, the phase and the noise, pick the map, detect, broadcast, recover at both
nodes and count the errors. Ours also sends the header.
"""

import time
from typing import Any

import numpy as np
from gnuradio import pnc
from timing import Row, best_times, no_worse

FRAMES, BATCH, LENGTH = 16384, 32, 512
ESN0_A, ESN0_B = 12, 7

QPSK = np.exp(2j * np.pi * (np.arange(4) / 4 + 1 / 8)).astype(np.complex64)
BPSK = np.array([1, -1], np.complex64)
GRAY = np.array([0, 1, 3, 2], np.uint8)  # its own inverse
#: Table II of Zhang et al., as [map, B's symbol, A's symbol].
MAPS = np.array(
    [[[0, 1, 2, 3], row] for row in ([1, 0, 3, 2], [3, 2, 1, 0], [2, 3, 0, 1])], np.uint8
)
INVERSES = MAPS.argsort(axis=2).astype(np.uint8)
ONES = np.array([0, 1, 1, 2], np.uint8)


def numpy_bit_errors(rng: np.random.Generator) -> int:
    def noise(*shape: int) -> Any:
        return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5

    a, b = (rng.integers(0, size, (BATCH, LENGTH), np.uint8) for size in (4, 2))
    theta = rng.uniform(0, 2 * np.pi, (BATCH, 1))
    gain_a, gain_b = 10 ** (ESN0_A / 20), (10 ** (ESN0_B / 20) * np.exp(1j * theta)).astype("F")
    eta = np.arcsin(2**0.5 / (4 * max(10 ** ((ESN0_B - ESN0_A) / 20), 0.5)))  # eq. 7
    folded = np.arcsin(np.abs(np.sin(theta)))
    chosen = np.where(folded < eta, 0, np.where(folded > np.pi / 2 - eta, 1, 2))

    received = gain_a * QPSK[a] + gain_b * BPSK[b] + noise(BATCH, LENGTH)
    sums = (gain_a * QPSK + (gain_b * BPSK)[:, :, None]).reshape(BATCH, 1, 8)
    pairs = np.abs(received[:, :, None] - sums).argmin(axis=2)
    labels = GRAY[MAPS.reshape(3, 8)[chosen, pairs]]
    broadcast = BPSK[np.stack([labels >> 1, labels & 1])]

    heard = []
    for gain in gain_a, gain_b:
        bits = ((gain * broadcast + noise(2, BATCH, LENGTH)) * np.conj(gain)).real < 0
        heard.append(bits[0].view(np.uint8) * 2 + bits[1])
    b_at_a = ONES[heard[0] ^ GRAY[MAPS[chosen, 1, a]]] < ONES[heard[0] ^ GRAY[a]]
    a_at_b = INVERSES[chosen, b, GRAY[heard[1]]]
    return int(np.count_nonzero(b_at_a != b) + ONES[GRAY[a_at_b] ^ GRAY[a]].sum())


def rows() -> list[Row]:
    bers = {}

    def plain() -> float:
        rng, started = np.random.default_rng(0), time.perf_counter()
        errors = sum(numpy_bit_errors(rng) for _ in range(FRAMES // BATCH))
        bers["NumPy"] = errors / (3 * FRAMES * LENGTH)
        return time.perf_counter() - started

    def ours() -> float:
        channel, started = (
            pnc.Awgn(phase="random", esn0_a=ESN0_A, esn0_b=ESN0_B),
            time.perf_counter(),
        )
        [bers["gr-pnc"]] = pnc.sweep(pnc.Hepnc(length=LENGTH), channel, frames=FRAMES, workers=1)[
            "ber"
        ]
        return time.perf_counter() - started

    times = best_times({"NumPy": plain, "gr-pnc": ours})
    no_worse(bers["gr-pnc"], bers["NumPy"], 10 * FRAMES)
    note = f"{FRAMES * LENGTH / times['gr-pnc'] / 1e6:.0f} million symbols a second"
    return [Row("a whole round of HePNC", "NumPy", 5, [times["NumPy"] / times["gr-pnc"]], note)]
