# SPDX-License-Identifier: GPL-3.0-or-later
"""Nested LDPC codes by splitting checks, after Branco da Silva and Silva, "Multilevel LDPC
Lattices With Efficient Encoding and Decoding and a Generalization of Construction D'".

A check of one code is the sum of some checks of the next smaller one, which therefore lies in it.
"""

from typing import Any

import numpy as np

from ..draws import Draws
from ..signals import Bits, Llrs
from .nested import MatrixCodes, Span, spelt

_CHECKS_A_BIT = 3
_ITERATIONS = 50
_SUREST = np.float32(1 - 2**-23)


class SplitLdpcCodes(MatrixCodes):
    """Each bit is in three checks. Decoding is by sum-product, with a flooding schedule."""

    def __init__(self, length: int, dimensions: tuple[int, ...]) -> None:
        checks, matrices = np.zeros((length, _CHECKS_A_BIT), np.intp), {}
        for k in sorted(set(dimensions) - {0, length}, reverse=True):
            checks = _split(checks, length - k)
            matrices[k] = np.zeros((length - k, length), np.uint8)
            np.bitwise_xor.at(matrices[k], (checks.T, np.arange(length)), 1)
        self._graphs = {k: _Graph(matrix) for k, matrix in matrices.items()}
        super().__init__(length, [(k, _codewords(matrices[k])) for k in sorted(matrices)])

    def decode(self, llrs: Llrs, k: int) -> Bits:
        decided = self._graphs[k].decode(llrs) if k in self._graphs else (llrs < 0).view(np.uint8)
        return self.coordinates(decided)[:, :k]


def _split(parents: Any, count: int) -> Any:
    """From the checks of each bit to its checks among `count`, each a part of one before.

    A bit takes the part that it has not yet, that closes the fewest cycles of four edges, and that
    has the fewest bits.
    """
    families = parents.max() + 1
    shared, degrees = np.zeros((count, count)), np.zeros(count)
    ties = Draws().words("checks", parents.size)[0].reshape(parents.shape)
    checks = np.empty_like(parents)
    for bit, own in enumerate(checks):
        for edge, parent in enumerate(parents[bit]):
            parts = np.roll(np.arange(parent, count, families), ties[bit, edge])
            again = (parts == own[:edge, np.newaxis]).any(axis=0)
            cycles = shared[np.ix_(own[:edge], parts)].sum(axis=0)
            own[edge] = parts[np.lexsort([degrees[parts], cycles, again])[0]]
            degrees[own[edge]] += 1
        shared[np.ix_(own, own)] += 1
    return checks


def _codewords(checks: Bits) -> Bits:
    """A basis of the words that meet them."""
    span = Span()
    sums = [span.made_of(column, bit) for bit, column in enumerate(checks.T)]
    return spelt([s | 1 << bit for bit, s in enumerate(sums) if s is not None], checks.shape[1])


class _Graph:
    """Messages are (place in a check, check, frame). Short checks are filled with a sure zero."""

    def __init__(self, checks: Bits) -> None:
        length = checks.shape[1]
        bits = np.argsort(1 - checks, axis=1, kind="stable")[:, : checks.sum(axis=1).max()]
        self._bits = np.where(np.take_along_axis(checks, bits, 1), bits, length).T
        self._edges = np.full((_CHECKS_A_BIT, length), self._bits.size)
        for bit in range(length):
            edges = np.flatnonzero(self._bits == bit)
            self._edges[: len(edges), bit] = edges

    def decode(self, llrs: Llrs) -> Bits:
        decided, open_frames = np.empty(llrs.shape, np.uint8), np.arange(len(llrs))
        channel = llrs.T / np.float32(2)  # halves of LLRs, which tanh takes
        replies = np.zeros((self._bits.size + 1, len(llrs)), np.float32)
        for _ in range(_ITERATIONS + 1):
            totals = channel + replies[self._edges].sum(axis=0)
            decided[open_frames] = (totals < 0).T
            told = np.vstack([totals, np.full_like(totals[:1], np.inf)])[self._bits]
            unmet = np.logical_xor.reduce(told < 0).any(axis=0)
            if not unmet.any():
                break
            open_frames, channel, replies = open_frames[unmet], channel[:, unmet], replies[:, unmet]
            told = told[..., unmet]
            leanings = np.tanh(told - replies[:-1].reshape(told.shape))
            leanings[leanings == 0] = 1e-12
            others = np.clip(leanings.prod(axis=0) / leanings, -_SUREST, _SUREST)
            replies[:-1] = np.arctanh(others).reshape(-1, len(open_frames))
        return decided
