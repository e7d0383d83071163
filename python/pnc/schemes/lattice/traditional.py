# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's traditional encoder and modulator: one code, an interleaver and Gray QAM."""

import itertools

import numpy as np

from ...bindings import _kernels
from ...coding.nested import Family
from ...coding.pam import gray_levels
from ...draws import Draws
from ...signals import Bits, Symbols
from .integers import shaping
from .links import Code, Heard


class CodedQam(Code):
    """2^`width` points in a square or a rectangle, with the energy of as many of the lattice's."""

    def __init__(self, family: Family, width: int, bits: int, symbols: int) -> None:
        self.bits = bits
        self.symbols = symbols
        self.energy = shaping(width).energy
        self._family = family
        self._width = width
        self._codes = family(width * symbols, (bits,))
        self._order = np.argsort(Draws().words("interleaver", width * symbols)[0], kind="stable")
        self._inverse = np.argsort(self._order)
        self._widths = (width + 1) // 2, width // 2
        axes = [gray_levels(axis_width) for axis_width in self._widths]
        scale = np.sqrt(self.energy / sum(np.mean(axis**2) for axis in axes))
        self._axes = [axis * scale for axis in axes]

    def shortened(self, bits: int) -> "CodedQam":
        return CodedQam(self._family, self._width, bits, self.symbols_for(bits))

    def send(self, bits: Bits) -> Symbols:
        coded = self._codes.encode(bits).take(self._order, axis=1)
        labels = coded.reshape(len(bits), self._width, -1).swapaxes(1, 2).reshape(len(bits), -1)
        points = [complex(re, im) for re, im in itertools.product(*self._axes)]
        return _kernels.modulate(points, labels)

    def receive(self, heard: Heard) -> Bits:
        return self._decode(heard, [[(x, i) for i, x in enumerate(axis)] for axis in self._axes])

    def receive_sum(self, heard: Heard) -> Bits:
        """The XOR of two codewords is a codeword, so its LLRs go to the ordinary decoder.

        With more than two levels on an axis, some sums leave the XOR open even without noise.
        """
        pairs = [itertools.product(enumerate(axis), repeat=2) for axis in self._axes]
        return self._decode(heard, [[(x + y, i ^ k) for (i, x), (k, y) in axis] for axis in pairs])

    def _decode(self, heard: Heard, levels: list[list[tuple[float, int]]]) -> Bits:
        values = heard.samples.real, heard.samples.imag
        planes = [
            _kernels.soft_labels(axis, value, heard.noise_powers, width)
            for axis, value, width in zip(levels, values, self._widths, strict=True)
        ]
        return self._codes.decode(np.hstack(planes).take(self._inverse, axis=1), self.bits)

    def add(self, one: Bits, other: Bits) -> Bits:
        return one ^ other

    def subtract(self, total: Bits, part: Bits) -> Bits:
        return total ^ part
