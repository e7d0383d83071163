# SPDX-License-Identifier: GPL-3.0-or-later
"""Nested codes from the rows of Arikan's matrix."""

import functools

import numpy as np
from numpy.typing import NDArray

from ..bindings._kernels import PolarCode
from ..signals import Bits, Llrs
from .nested import NestedCodes
from .polar_order import ORDERS


class ArikanCodes(NestedCodes):
    """Polar or Reed-Muller codes, shortened if the length is no power of two."""

    def __init__(self, kind: str, list_size: int, length: int, dimensions: tuple[int, ...]) -> None:
        self.length = length
        self._list_size = list_size
        self._order = ORDERS[kind](length, dimensions)
        self._code = functools.cache(lambda k: PolarCode(length, self._order[:k].tolist()))

    def lift(self, weights: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._code(weights.shape[1]).lift(weights)

    def coordinates(self, words: Bits) -> Bits:
        return arikan(words).take(self._order, axis=1)

    def decode(self, llrs: Llrs, k: int) -> Bits:
        return self._code(k).decode(llrs, self._list_size)


def arikan(words: Bits) -> Bits:
    """Times Arikan's matrix modulo 2, which is its own inverse."""
    return _all_rows(words.shape[1]).lift(words) & np.uint8(1)


@functools.cache
def _all_rows(length: int) -> PolarCode:
    return PolarCode(length, list(range(length)))
