# SPDX-License-Identifier: GPL-3.0-or-later
"""Nested binary linear codes, of which a lattice is built."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..signals import Bits, Llrs

#: The longest codeword whose basis is kept as a matrix.
MAX_MATRIX_LENGTH = 2048


class NestedCodes(ABC):
    """A basis of all the words of `length` bits. Its first k rows span the code of k bits."""

    length: int

    @abstractmethod
    def lift(self, weights: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The sums of the first rows times (frames, k) `weights`, as integers modulo 16."""

    def encode(self, messages: Bits) -> Bits:
        return self.lift(messages) & np.uint8(1)

    @abstractmethod
    def coordinates(self, words: Bits) -> Bits:
        """Which of all the rows add up to `words`, modulo 2."""

    @abstractmethod
    def decode(self, llrs: Llrs, k: int) -> Bits:
        """The (frames, k) messages of the code of k bits."""


#: Gives the codes of a length, designed for these dimensions.
Family = Callable[[int, tuple[int, ...]], NestedCodes]


class MatrixCodes(NestedCodes):
    """Any codes, from words that span them in turn. The unit words complete the basis."""

    def __init__(self, length: int, spanning: Iterable[tuple[int, Bits]]) -> None:
        """`spanning` has each code's dimension, and words that span at least that many."""
        self.length = length
        span, rows = Span(), list[Bits]()
        for dimension, words in (*spanning, (length, np.eye(length, dtype=np.uint8))):
            for word in words:
                if len(rows) < dimension and span.made_of(word, len(rows)) is None:
                    rows.append(word)
        units = [span.made_of(word, length) for word in np.eye(length, dtype=np.uint8)]
        self._rows = np.array(rows, np.float32)
        self._inverse = spelt(units, length).astype(np.float32)

    def lift(self, weights: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return _product(weights & np.uint8(15), self._rows[: weights.shape[1]]) & np.uint8(15)

    def coordinates(self, words: Bits) -> Bits:
        return _product(words, self._inverse) & np.uint8(1)


def _product(values: NDArray[np.uint8], matrix: Any) -> NDArray[np.uint8]:
    """Modulo 256. Floats hold the sums exactly, and multiply fastest."""
    return np.asarray((values.astype(np.float32) @ matrix).astype(np.int32).astype(np.uint8))


class Span:
    """The sums modulo 2 of the words so far, by Gaussian elimination on Python's integers."""

    def __init__(self) -> None:
        self._by_length: dict[int, tuple[int, int]] = {}

    def made_of(self, word: Bits, number: int) -> int | None:
        """A mask of the numbers of the words that add up to this one. If none do, it joins them."""
        rest, parts = int.from_bytes(np.packbits(word).tobytes(), "big"), 0
        while rest:
            if (pivot := self._by_length.get(rest.bit_length())) is None:
                self._by_length[rest.bit_length()] = rest, parts | 1 << number
                return None
            rest, parts = rest ^ pivot[0], parts ^ pivot[1]
        return parts


def spelt(masks: list[Any], length: int) -> Bits:
    """A row for each mask, lowest bit first."""
    size = -(-length // 8)
    data = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(data.reshape(-1, size), axis=1, count=length, bitorder="little")
