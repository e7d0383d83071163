# SPDX-License-Identifier: GPL-3.0-or-later
"""One sender's channel, from its training and its pilots.

The gain of a cell is that of its carrier, turned by the phase of its symbol. The first is smooth
because all paths lie within the prefix, and the second because oscillators wander slowly.
"""

import functools
import math
from typing import Any

import attrs
import numpy as np

from ..signals import Symbols
from .grid import BODY, CARRIERS, SYMBOL, Grid

#: Paths are expected this many samples either side of the burst's time.
_REACH = 7
#: The dimensions that those paths take up: in all, and the strong ones.
_DIMENSIONS, _STRONG = 21, 12
#: A sender is there if each strong dimension has this many times the energy of noise.
_PRESENT = 4.5
#: And if its SNR is this. A burst that is a body early or late matches by its prefix, at less.
_LEAST_SNR = 0.4
#: In radians a symbol: the most that the phase may turn, and its expected random walk.
_FASTEST, _WANDER = 0.7, 0.02


@attrs.frozen(eq=False)
class Estimate:
    #: (antennas, carriers), and the (symbols,) unit turns.
    response: Symbols
    turns: Symbols
    #: Of a cell: as measured, and the share of it that the errors of these gains add.
    noise_power: float
    doubt: float
    present: bool
    #: What is left of the sender's offsets: in samples late, and in cycles a sample.
    delay: float
    frequency: float

    @property
    def power(self) -> float:
        return float(np.vdot(self.response, self.response).real) / self.response.size

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(max(self.power / self.noise_power, 1e-9))

    def gains(self, places: Any) -> Symbols:
        """(antennas, cells)"""
        cells = self.response[:, np.newaxis] * self.turns[:, np.newaxis]
        return np.asarray(cells.reshape(len(cells), -1).take(places, axis=1))


class Smoother:
    """The least-squares fit of a response to carriers that have been seen with these `energies`."""

    def __init__(self, energies: Any) -> None:
        spread = np.sinc(np.subtract.outer(CARRIERS, CARRIERS) * 2 * _REACH / BODY)
        strengths, shapes = (x[..., ::-1][..., :_DIMENSIONS] for x in np.linalg.eigh(spread))
        shapes = shapes * np.sqrt(strengths)
        seen, rotation = np.linalg.eigh(shapes.T * energies @ shapes)
        self._seen = seen[::-1].astype(np.float32)
        self._shapes = (shapes @ rotation[:, ::-1] / np.sqrt(self._seen)).astype(np.complex64)

    def coordinates(self, sums: Symbols) -> Any:
        """Noise alone gives each the energy of one cell's."""
        return sums @ self._shapes

    def response(self, coordinates: Any, noise_over_signal: float) -> Any:
        return coordinates * (self._seen / (self._seen + noise_over_signal)) @ self._shapes.T


class Estimator:
    def __init__(self, grid: Grid, sender: int) -> None:
        self._sender = sender
        self._matched = grid.known[sender].conj()
        self._places = np.flatnonzero(self._matched)
        self._known = grid.known[sender].ravel()[self._places]
        self._symbols, self._carriers = np.divmod(self._places, len(CARRIERS))
        energies = np.abs(self._matched) ** 2
        self._training, self._whole = Smoother(energies[sender]), Smoother(energies.sum(axis=0))
        self._doubt = _STRONG * 1.3 / energies.sum()
        self._steps = np.arange(grid.symbols, dtype=np.float32) - sender
        self._bins = 8 << grid.symbols.bit_length()

    def estimate(self, cells: Symbols) -> Estimate:
        """From (antennas, symbols, carriers)."""
        antennas, matched = len(cells), cells * self._matched
        training = matched[:, self._sender]
        first = self._training.coordinates(training)
        # What does not fit the paths is noise.
        total = _energy(training) + 1e-30
        noise = max(total - _energy(first), 1e-6 * total) / (training.size - first.size)
        ratio = noise / max(total / training.size - noise, 0.1 * noise)

        rough = self._training.response(first, ratio)
        turns, slope = self._track(np.einsum("ask,ak->s", matched, rough.conj()), ratio / antennas)
        coordinates = self._whole.coordinates(turns.conj() @ matched)
        response = self._whole.response(coordinates, ratio)

        expected = response[:, self._carriers] * (turns[self._symbols] * self._known)
        left = _energy(cells.reshape(antennas, -1)[:, self._places] - expected)
        noise = left / (expected.size - antennas * (_STRONG + 4)) + 1e-30
        present = _energy(coordinates[:, :_STRONG]) > _PRESENT * _STRONG * antennas * noise
        present &= _energy(response) > _LEAST_SNR * response.size * noise
        step = np.vdot(response[:, 1:26], response[:, :25]) + np.vdot(
            response[:, 27:], response[:, 26:-1]
        )
        delay = math.atan2(step.imag, step.real) * BODY / (2 * math.pi)
        frequency = slope / (2 * math.pi * SYMBOL)
        return Estimate(response, turns, noise, self._doubt, present, delay, frequency)

    def _track(self, seen: Symbols, noise_over_signal: float) -> tuple[Symbols, float]:
        """The turn of each symbol: a steady part, in radians a symbol, and a wandering one."""
        reach = int(_FASTEST / (2 * math.pi) * self._bins)
        spectrum = np.abs(np.fft.fft(seen, self._bins).take(range(-reach - 1, reach + 2)))
        peak = int(spectrum[1:-1].argmax())
        below, top, above = spectrum[peak : peak + 3].tolist()
        between = (above - below) / max(2 * (2 * top - below - above), abs(above - below), 1e-30)
        slope = (peak - reach + between) * 2 * math.pi / self._bins
        steady = np.exp(self._steps * np.complex64(1j * slope))
        window = _window(min(round((noise_over_signal / 8) ** 0.5 / _WANDER), len(seen)))
        half = len(window) // 2
        wander = np.convolve(seen * steady.conj(), window)[half : half + len(seen)] + 1e-30
        return steady * wander / np.abs(wander), slope


estimator = functools.lru_cache(maxsize=32)(Estimator)


@functools.lru_cache(maxsize=256)
def _window(memory: int) -> Any:
    """The best average of a random walk falls off exponentially on both sides."""
    return np.exp(
        -np.abs(np.arange(-3 * memory, 3 * memory + 1)) / max(memory, 1), dtype=np.float32
    )


def _energy(values: Any) -> float:
    return float(np.vdot(values, values).real)
