# SPDX-License-Identifier: GPL-3.0-or-later
"""The repeat-accumulate relay beside IT++'s LDPC decoder, on one core: ./run bench ra_decoder

Both make 20 full iterations on the same graph and the same receptions, with K = 2048. Our time
includes the likelihoods, and IT++ is handed its LLRs.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import pnc
from gnuradio.pnc import _kernels
from gnuradio.pnc.experiment.point import Point, Rounds
from timing import best_times, use_one_core

FRAMES = 40
ITERATIONS = 20
ESN0 = 1.0


def ours(scheme: pnc.Ra, rounds: Rounds, target: str) -> Callable[[], float]:
    def seconds_a_bit() -> float:
        _kernels.use_instruction_set(target)
        started = time.perf_counter()
        scheme.decode(rounds.uplink)
        return float((time.perf_counter() - started) / rounds.network_coded.size)

    return seconds_a_bit


class Peer:
    def __init__(self, scheme: pnc.Ra, rounds: Rounds, folder: Path) -> None:
        self._program = folder / "itpp_ldpc"
        source = Path(__file__).with_name("itpp_ldpc.cc")
        subprocess.run(["g++", "-O3", source, "-o", self._program, "-litpp"], check=True)

        def by_codeword(values: np.ndarray) -> np.ndarray:  # type: ignore[type-arg]
            return values.reshape(FRAMES, -1, 2).swapaxes(1, 2).reshape(2 * FRAMES, -1)

        y = by_codeword(rounds.uplink.samples.view(np.float32))
        outer, middle = (
            [-((y - level) ** 2) / rounds.uplink.noise_power for level in levels]
            for levels in ((np.sqrt(2), -np.sqrt(2)), (0, 0))
        )
        llrs = np.logaddexp(*outer) - np.logaddexp(*middle)
        sizes = scheme.length, y.shape[1], len(y), ITERATIONS
        self._input = " ".join(
            map(str, [*sizes, *scheme.code.order % scheme.length, *llrs.ravel()])
        )
        self._truth = by_codeword(rounds.network_coded).ravel()
        self.ber = np.nan

    def __call__(self) -> float:
        done = subprocess.run(
            self._program, input=self._input, capture_output=True, text=True, check=True
        )
        seconds, decided = done.stdout.split()
        self.ber = np.mean(np.array(list(decided), int) != self._truth)
        return float(seconds) / len(self._truth)


def main() -> None:
    use_one_core()
    cases = {}
    for q, decoder, esn0 in (2, "modular", ESN0), (2, "arithmetic", ESN0), (4, "modular", 5.5):
        scheme = pnc.Ra(q=q, decoder=decoder, iterations=ITERATIONS, early_stop=False)
        cases[f"q = {q}, {decoder}"] = (
            scheme,
            Point(scheme, pnc.Awgn(esn0=esn0)).play(pnc.Draws(frames=FRAMES)),
        )

    with tempfile.TemporaryDirectory() as folder:
        peer = Peer(*cases["q = 2, modular"], Path(folder))
        jobs: dict[str, Callable[[], float]] = {"IT++": peer}
        bers = {}
        for target in _kernels.instruction_sets()[:2]:
            for name, (scheme, rounds) in cases.items():
                jobs[f"{target}, {name}"] = ours(scheme, rounds, target)
                bers[f"{target}, {name}"] = np.mean(rounds.relayed.bits != rounds.network_coded)
        times = best_times(jobs, rounds=5)
    for name, seconds in times.items():
        ber = bers.get(name, peer.ber)
        print(
            f"{name:26} {1e-6 / seconds:6.2f} Mbit/s {times['IT++'] / seconds:6.1f}x  BER {ber:.1e}"
        )


if __name__ == "__main__":
    main()
