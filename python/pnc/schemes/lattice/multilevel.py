# SPDX-License-Identifier: GPL-3.0-or-later
"""A lattice code: Construction D on nested codes, with hypercube shaping."""

from collections.abc import Mapping

import attrs
import numpy as np

from ...bindings import _kernels
from ...coding.nested import Family, NestedCodes
from ...signals import Bits, Symbols
from . import integers
from .design import Design
from .integers import Integers
from .links import Code, Heard


@attrs.define(slots=False, eq=False)
class Multilevel(Code):
    """Level l carries `dimensions[l]` bits, and the message is the levels' bits in turn.

    A point is a sum of the codes' rows in the integers (eq. 19). Adding codewords modulo 2, as eq.
    20 suggests, would lose the carries that make the sum of two points a point.
    """

    family: Family
    codes: NestedCodes
    dimensions: tuple[int, ...]
    #: Without one, shortened codewords keep the rate of each level, as in the paper.
    design: Design | None = None

    def __attrs_post_init__(self) -> None:
        self.shaping = integers.shaping(len(self.dimensions))
        self.energy = self.shaping.energy
        self.bits = sum(self.dimensions)
        self.symbols = self.codes.length

    @classmethod
    def of(
        cls, family: Family, length: int, dimensions: tuple[int, ...], design: Design | None = None
    ) -> "Multilevel":
        return cls(family, family(length, dimensions), dimensions, design)

    def lowest(self, levels: int) -> "Multilevel":
        return attrs.evolve(self, dimensions=self.dimensions[:levels])

    def symbols_for(self, bits: int) -> int:
        safe = self.design.length(len(self.dimensions), bits, self.symbols) if self.design else 0
        return max(super().symbols_for(bits), safe)

    def shortened(self, bits: int) -> "Multilevel":
        symbols, levels = self.symbols_for(bits), len(self.dimensions)
        if self.design:
            return self.of(self.family, symbols, self.design.dimensions(levels, symbols, bits))
        shares = [k * bits // self.bits for k in self.dimensions]
        for level in reversed(range(levels)):
            shares[level] += sum(shares) < bits and shares[level] < symbols
        return self.of(self.family, symbols, tuple(shares))

    def point(self, bits: Bits) -> Integers:
        """Before shaping."""
        weights = self._weights(bits)
        sums = self.codes.lift(weights.reshape(2 * len(bits), weights.shape[2]))
        return sums.reshape(2, len(bits), self.symbols)

    def send(self, bits: Bits) -> Symbols:
        return self.shaping.points(self.point(bits))

    def receive(self, heard: Heard) -> Bits:
        return self.receive_point(heard, self.shaping.centre, {})

    def receive_sum(self, heard: Heard) -> Bits:
        return self.receive_point(heard, 2 * self.shaping.centre, {})

    def receive_point(self, heard: Heard, centre: complex, corrections: Mapping[int, Bits]) -> Bits:
        """Level by level (eqs. 22 to 24), less the `corrections` of some levels (eq. 31)."""
        heard = attrs.evolve(heard, samples=heard.samples + np.complex64(centre))
        levels = []
        for level, k in enumerate(self.dimensions):
            levels.append(self._decide(heard, k, corrections.get(level)))
            if len(levels) < len(self.dimensions):
                sums = self.codes.lift(levels[-1])
                if level in corrections:
                    sums += corrections[level]
                heard = Heard(_kernels.peel_level(heard.samples, sums), heard.noise_powers / 2)
        return np.hstack(levels)

    def _decide(self, heard: Heard, k: int, correction: Bits | None) -> Bits:
        if not k:
            return np.zeros((len(heard.samples), 0), np.uint8)
        llrs = _kernels.wrapped_llrs(heard.samples, heard.noise_powers)
        if correction is not None:
            llrs *= 1 - 2 * correction.view(np.int8)
        return self.codes.decode(llrs, k)

    def add(self, one: Bits, other: Bits) -> Bits:
        return self._message(self._weights(one) + self._weights(other))

    def subtract(self, total: Bits, part: Bits) -> Bits:
        return self._message(self._weights(total) - self._weights(part))

    def _weights(self, bits: Bits) -> Integers:
        """How often each row is in the point."""
        return integers.from_digits(bits, self.dimensions)

    def _message(self, weights: Integers) -> Bits:
        return integers.to_digits(weights, self.dimensions)
