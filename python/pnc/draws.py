# SPDX-License-Identifier: GPL-3.0-or-later
"""Random numbers that depend on the seed, the point and the frame, and on nothing else."""

import math
import zlib

import attrs
import numpy as np
from numpy.typing import NDArray

from .bindings import _kernels
from .parameters import Integer
from .signals import Bits

#: Short enough to pass through a spreadsheet whole.
SEED = Integer(0, 2**32 - 1)


@attrs.frozen
class Draws:
    """The randomness of `frames` consecutive frames. Each `purpose` is an independent stream."""

    seed: int = 0
    frames: int = 1
    first_frame: int = 0
    point: int = 0

    def bits(self, purpose: str, count: int) -> Bits:
        """(frames, count) fair bits."""
        return _kernels.random_bits(*self._stream(purpose), count)

    def words(self, purpose: str, count: int) -> NDArray[np.uint32]:
        """(frames, count) uniform 32-bit words."""
        return _kernels.random_words(*self._stream(purpose), count)

    def gaussian(
        self, purpose: str, shape: tuple[int, ...], power: float = 1.0
    ) -> NDArray[np.complex64]:
        """Circular Gaussian samples of mean energy `power`, in an array of `(frames, *shape)`."""
        samples = _kernels.random_gaussian(*self._stream(purpose), math.prod(shape), power)
        return samples.reshape(self.frames, *shape)

    def _stream(self, purpose: str) -> tuple[int, int, int, int, int]:
        return self.seed, self.point, self.first_frame, self.frames, zlib.crc32(purpose.encode())
