# SPDX-License-Identifier: GPL-3.0-or-later
"""The correction signal (Section III-C).

Shaping gives the smaller lattice's point digits at the levels above its own, and they need not be
codewords there. Its node tells the relay by what they differ from one.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...coding.nested import NestedCodes
from ...signals import Bits, Symbols
from . import integers
from .links import Heard, Slot
from .multilevel import Multilevel
from .source_code import Ragged, SourceCode, flipping_probability


class Method(ABC):
    """How a word is split into a codeword of k bits and a correction, and how that is told."""

    head_bits: int
    most_tail_bits = 0

    def __init__(self, codes: NestedCodes, k: int) -> None:
        self._codes = codes
        self._k = k

    @abstractmethod
    def message(self, words: Bits) -> Bits:
        """That of the codeword."""

    @abstractmethod
    def compress(self, corrections: Bits) -> tuple[Bits, Ragged]: ...

    @abstractmethod
    def expand(self, head: Bits, tail: Bits) -> Bits: ...

    def tail_places(self, head: Bits) -> NDArray[np.bool_]:
        return np.zeros((len(head), 0), bool)


class Syndrome(Method):
    """The correction is the word's part along the rows outside the code: exactly N - k bits."""

    def __init__(self, codes: NestedCodes, k: int) -> None:
        super().__init__(codes, k)
        self.head_bits = codes.length - k

    def message(self, words: Bits) -> Bits:
        return self._codes.coordinates(words)[:, : self._k]

    def compress(self, corrections: Bits) -> tuple[Bits, Ragged]:
        head = self._codes.coordinates(corrections)[:, self._k :]
        return head, Ragged(head[:, :0], self.tail_places(head))

    def expand(self, head: Bits, tail: Bits) -> Bits:
        return self._codes.encode(np.hstack([np.zeros((len(head), self._k), np.uint8), head]))


class PolarSource(Method):
    """The paper's: a near codeword by decoding for a BSC, and the sparse rest compressed."""

    def __init__(self, codes: NestedCodes, k: int) -> None:
        super().__init__(codes, k)
        p = flipping_probability(k / codes.length)
        self._llrs = np.array([1, -1], np.float32) * math.log((1 - p) / p)
        self._source = SourceCode(codes.length, p)
        self.head_bits = self._source.head_bits
        self.most_tail_bits = self._source.most_tail_bits

    def message(self, words: Bits) -> Bits:
        return self._codes.decode(self._llrs.take(words), self._k)

    def compress(self, corrections: Bits) -> tuple[Bits, Ragged]:
        return self._source.compress(corrections)

    def expand(self, head: Bits, tail: Bits) -> Bits:
        return self._source.expand(head, tail)

    def tail_places(self, head: Bits) -> NDArray[np.bool_]:
        return self._source.tail_places(head)


METHODS: dict[str, type[Method]] = {"syndrome": Syndrome, "polar-source": PolarSource}


class Correction:
    """Carries a message of the `small` lattice over to the `large` one, and tells the relay how.

    The levels' heads share a slot. Their tails share a second, whose length the heads give.
    """

    def __init__(self, small: Multilevel, large: Multilevel, method: type[Method]) -> None:
        self._small = small
        self._large = large
        #: A level of rate 1 holds every word, and needs no correction.
        self._methods = {
            level: method(large.codes, k)
            for level, k in enumerate(large.dimensions)
            if level >= len(small.dimensions) and k < large.symbols
        }
        self._slot = functools.cache(functools.partial(Slot, small))
        self._heads = self._slot(sum(m.head_bits for m in self._methods.values()))
        most = sum(m.most_tail_bits for m in self._methods.values())
        #: The most channel uses that it takes.
        self.symbols = self._heads.symbols + max(
            Slot.length(small, most), most // small.bits * small.symbols
        )

    def extend(self, bits: Bits) -> tuple[Bits, dict[int, Bits]]:
        """The large lattice's message, and the corrections, that make up the shaped point."""
        codes, point = self._large.codes, self._small.point(bits)
        rest = self._small.shaping.integers(point) - point
        for _ in self._small.dimensions:
            rest = integers.peeled(rest, 0)
        messages, corrections = [bits], {}
        for level in range(len(self._small.dimensions), len(self._large.dimensions)):
            word, method = integers.last_digit(rest), self._methods.get(level)
            messages.append(method.message(word) if method else codes.coordinates(word))
            sums = codes.lift(messages[-1])
            if method:
                corrections[level] = word ^ sums & np.uint8(1)  # eq. 36
                sums += corrections[level]
            rest = integers.peeled(rest, sums)
        return np.hstack(messages), corrections

    def send(self, bits: Bits) -> Symbols:
        """For these messages of the small lattice, with silence after it."""
        burst = np.zeros((len(bits), self.symbols), np.complex64)
        if not self._methods:
            return burst
        heads, tails = zip(
            *(self._methods[n].compress(e) for n, e in self.extend(bits)[1].items()), strict=True
        )
        start = self._heads.symbols
        burst[:, :start] = self._heads.send(np.hstack(heads))
        tail, used = np.hstack([t.bits for t in tails]), np.hstack([t.used for t in tails])
        for slot, frames in self._by_length(used):
            told = tail[frames][used[frames]].reshape(-1, slot.bits)
            burst[frames, start : start + slot.symbols] = slot.send(told)
        return burst

    def receive(self, heard: Heard, start: int) -> Mapping[int, Bits]:
        """The correction of each level that has one."""
        if not self._methods:
            return {}
        methods = self._methods.values()
        heads = _split(self._heads.receive(heard, start), [m.head_bits for m in methods])
        used = np.hstack([m.tail_places(head) for m, head in zip(methods, heads, strict=True)])
        tail = np.zeros(used.shape, np.uint8)
        for slot, frames in self._by_length(used):
            told = slot.receive(heard, start + self._heads.symbols, frames)
            tail[used & frames[:, np.newaxis]] = told.ravel()
        tails = _split(tail, [m.most_tail_bits for m in methods])
        return {
            level: method.expand(*parts)
            for (level, method), *parts in zip(self._methods.items(), heads, tails, strict=True)
        }

    def _by_length(self, used: NDArray[np.bool_]) -> list[tuple[Slot, Any]]:
        """Each slot that some tails need, and which frames those are."""
        lengths = used.sum(axis=1)
        return [(self._slot(n), lengths == n) for n in set(lengths.tolist()) - {0}]


def _split(bits: Bits, sizes: list[int]) -> list[Bits]:
    return np.split(bits, np.cumsum(sizes)[:-1], axis=1)
