# SPDX-License-Identifier: GPL-3.0-or-later
"""Nested convolutional codes. The largest is punctured, and the others hold inputs at zero."""

from typing import Any

import numpy as np

from ..bindings import _kernels
from ..signals import Bits, Llrs
from .nested import MatrixCodes

#: Of 64 states. The first two and the first three are the best codes of rates 1/2 and 1/3.
_GENERATORS = 0o133, 0o171, 0o165, 0o117
#: A further output that is the input itself. It is never sent, and tells the decoder of the zeros.
_INPUT = 0o100
_MEMORY = 6


class PrunedCodes(MatrixCodes):
    """Decoding finds the likeliest path through the trellis."""

    def __init__(self, length: int, dimensions: tuple[int, ...]) -> None:
        coded = sorted(set(dimensions) - {0, length})
        inputs = max(coded, default=0)
        counts = _outputs_at_each_step(inputs, length)
        generators = _GENERATORS[: max(counts.max(), 2)]
        self._code = _kernels.ConvolutionalCode([*generators, _INPUT], 0)
        # Steps with one output take the generators in turn, as the usual puncturing patterns do.
        turns = np.cumsum(counts % len(generators) > 0)
        self._cells = np.concatenate(
            [
                step * self._code.outputs + (turn + np.arange(count)) % len(generators)
                for step, (count, turn) in enumerate(zip(counts, turns, strict=True))
            ]
        )
        self._order = _evenly(coded)
        rows = np.zeros((0, length), np.uint8)
        if inputs:
            rows = self._code.encode(np.eye(inputs, dtype=np.uint8)[self._order])[:, self._cells]
        super().__init__(length, [(inputs, rows)])

    def decode(self, llrs: Llrs, k: int) -> Bits:
        if k in (0, self.length):
            return self.coordinates((llrs < 0).view(np.uint8))[:, :k]
        outputs = self._code.outputs
        cells = np.zeros((len(llrs), (len(self._order) + _MEMORY) * outputs), np.float32)
        # A level's LLRs can be far beyond the decoder's range, and its decisions need no scale.
        scale = _kernels.MAX_LLR / 4 / np.maximum(np.abs(llrs).mean(axis=1, keepdims=True), 1e-20)
        np.add.at(cells.T, self._cells, (llrs * scale).T)
        cells[:, (self._order[k:] + 1) * outputs - 1] = _kernels.MAX_LLR
        return np.asarray(self._code.decide(cells).take(self._order[:k], axis=1))


def _outputs_at_each_step(inputs: int, length: int) -> Any:
    """Each input has one, which keeps the rows independent. The tail has what can be spared."""
    steps = min(inputs + _MEMORY, length)
    counts = np.diff(np.arange(steps + 1) * length // steps)
    return np.pad(counts, (0, inputs + _MEMORY - steps))


def _evenly(dimensions: list[int]) -> Any:
    """The inputs in an order in which those of each code are spread over those of the next."""
    order = np.arange(max(dimensions, default=0))
    for k, more in zip(dimensions[-2::-1], dimensions[:0:-1], strict=True):
        kept = np.diff(np.arange(more + 1) * k // more) > 0
        order[:more] = np.concatenate([order[:more][kept], order[:more][~kept]])
    return order
