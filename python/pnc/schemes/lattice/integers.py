# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaussian integers in the base phi = 1 + j, whose digits are 0 and 1.

Only their values modulo phi^8 = 16 matter, so bytes may overflow freely.
"""

import functools
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from ...signals import Bits

PHI = 1 + 1j
MAX_LEVELS = 8

#: (2, frames, values): the real parts, and the imaginary parts.
Integers = NDArray[np.uint8]


def from_digits(digits: Sequence[Bits]) -> Integers:
    """The sum of digits[l] phi^l. A level with fewer values than the last has zeros after them."""
    total = np.zeros((2, *digits[-1].shape), np.uint8)
    for level, digit in enumerate(digits):
        for part, unit in zip(total, ((PHI**level).real, (PHI**level).imag), strict=True):
            if unit:
                part[:, : digit.shape[1]] += digit * np.uint8(int(unit) % 256)
    return total


def last_digit(values: Integers) -> Bits:
    """The values modulo phi."""
    return np.asarray((values[0] ^ values[1]) & 1)


def peeled(values: Integers, sums: NDArray[np.uint8] | int) -> Integers:
    """(values - sums) / phi, where that is whole."""
    real = values[0] - sums
    return np.asarray(np.stack([values[1] + real, values[1] - real]) >> 1)


def to_digits(values: Integers, counts: Sequence[int]) -> list[Bits]:
    """At each level, the digits of the first `counts[level]` values."""
    digits = []
    for count in counts:
        digit = last_digit(values)
        digits.append(digit[:, :count])
        values = peeled(values, digit)
    return digits


@attrs.frozen(eq=False)
class Shaping:
    """Hypercube shaping (eq. 26): the integers that are nearest to zero modulo phi^levels."""

    #: For each integer modulo 16, at 16 times its imaginary part plus its real part.
    _integers: NDArray[np.uint8]
    _points: NDArray[np.complex64]
    #: The set's mean, which is not sent, and its energy about that.
    centre: complex
    energy: float

    def integers(self, values: Integers) -> Integers:
        return np.asarray(self._integers.take(values[1] << 4 | values[0] & 15, axis=1))

    def points(self, values: Integers) -> NDArray[np.complex64]:
        return np.asarray(self._points.take(values[1] << 4 | values[0] & 15))


@functools.cache
def shaping(levels: int) -> Shaping:
    values, modulus = np.arange(256) % 16 + 1j * (np.arange(256) // 16), PHI**levels
    quotients = values * modulus.conjugate() / 2**levels
    # Ties fall as in the paper's set of eight points.
    shaped = values - modulus * (
        np.floor(quotients.real + 0.5) + 1j * np.ceil(quotients.imag - 0.5)
    )
    return Shaping(
        np.array([shaped.real, shaped.imag]).astype(np.int8).view(np.uint8),
        (shaped - shaped.mean()).astype(np.complex64),
        complex(shaped.mean()),
        float(shaped.var()),
    )
