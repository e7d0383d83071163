# SPDX-License-Identifier: GPL-3.0-or-later
"""An array that stays in its file."""

import math
import os
from collections.abc import Callable
from typing import IO, Any

import attrs
import numpy as np

Reader = Callable[[tuple[slice, ...]], Any]
_MOST_MAPPED = 1 << 25


@attrs.frozen
class Stored:
    shape: tuple[int, ...]
    #: The values at a slice of each axis, as they are stored.
    read: Reader

    def complex_part(self, index: tuple[slice, ...]) -> Any:
        values = self.read(index)
        if len(values.dtype.names or ()) == 2:
            first, second = values.dtype.names
            if first.lower().startswith("i") and second.lower().startswith("r"):
                first, second = second, first
            return joined(values[first], values[second])
        if values.dtype.kind != "c":
            raise ValueError(f"its numbers are {values.dtype}, not complex, and gains need a phase")
        return joined(values.real, values.imag)


def joined(real: Any, imaginary: Any) -> Any:
    """As complex64. What that cannot hold becomes infinite."""
    values = np.empty(real.shape, np.complex64)
    with np.errstate(all="ignore"):
        values.real, values.imag = real, imaginary
    return values


def flat(
    file: IO[bytes], offset: int, dtype: Any, shape: tuple[int, ...], by_columns: bool
) -> Reader:
    """For values that lie end to end in `file`. Little of it is mapped into memory at a time."""
    file.flush()
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if min(shape, default=0) < 0 or offset + size > os.fstat(file.fileno()).st_size:
        raise ValueError(f"it is cut short: an array of shape {shape} does not fit in it")

    def read(index: tuple[slice, ...]) -> Any:
        part = np.memmap(file, dtype, "r", offset, shape, "F" if by_columns else "C")[index]
        spans = (np.array(part.shape) - 1) * part.strides
        if spans.sum() <= _MOST_MAPPED:
            return np.array(part)
        axis = int(spans.argmax())
        whole = range(shape[axis])[index[axis]]
        halves = slice(whole[0], whole[len(whole) // 2]), slice(whole[len(whole) // 2], whole.stop)
        return np.concatenate([read((*index[:axis], h, *index[axis + 1 :])) for h in halves], axis)

    return read
