# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's files up to version 7, after MathWorks, "MAT-File Format".

SciPy reads a variable only whole, so this reads its parts as a stream.
"""

import functools
import io
import math
import struct
import zlib
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from .stored import Stored, flat, joined

#: The version and the byte order, at the end of the header.
MARKS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_HEADER, _MATRIX, _COMPRESSED, _COMPLEX = 128, 14, 15, 0x800
_NUMERIC_CLASSES = range(6, 16)
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_PIECE = 1 << 20


class _Element:
    """One variable's bytes, inflated if need be."""

    def __init__(self, file: IO[bytes], start: int, order: str) -> None:
        file.seek(start)
        self._file, self.order, self._inflater = file, order, None
        kind, size = self.numbers(self.take(8))
        self.end = start + 8 + size
        if kind == _COMPRESSED:
            self._inflater = zlib.decompressobj()
            kind, _ = self.numbers(self.take(8))
        self.is_matrix = kind == _MATRIX

    def numbers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack_from(f"{self.order}{len(data) // 4}I", data)

    def take(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            if inflater := self._inflater:
                packed = inflater.unconsumed_tail or self._file.read(1 << 16)
                piece = inflater.decompress(packed, count - len(data))
            else:
                piece = packed = self._file.read(count - len(data))
            if not piece and (not packed or (inflater and inflater.eof)):
                raise ValueError("it is cut short")
            data += piece
        return data

    def copy_field(self, into: IO[bytes], most: int) -> int:
        """Gives the field's type. One of up to four bytes lies inside its own tag."""
        tag = self.take(8)
        kind, size = self.numbers(tag)
        if kind >> 16:
            into.write(tag[4 : 4 + (kind >> 16)])
            return kind & 0xFFFF
        if size > most:
            raise ValueError("it is damaged")
        for start in range(0, size, _PIECE):
            into.write(self.take(min(_PIECE, size - start)))
        self.take(-size % 8)
        return kind

    def field(self) -> bytes:
        self.copy_field(data := io.BytesIO(), 4096)
        return data.getvalue()

    def describe(self) -> tuple[str, tuple[int, ...], bool] | None:
        """The name and shape of a numeric array, and whether it is complex."""
        flags = self.numbers(self.field()) if self.is_matrix else ()
        if not flags or flags[0] & 0xFF not in _NUMERIC_CLASSES:
            return None
        shape = self.numbers(self.field())
        return self.field().decode("latin-1"), shape, bool(flags[0] & _COMPLEX)


def variables(file: IO[bytes], spool: IO[bytes]) -> dict[str, tuple[bool, Callable[[], Stored]]]:
    order, start = MARKS[file.read(_HEADER)[-4:]], _HEADER
    found: dict[str, tuple[bool, Callable[[], Stored]]] = {}
    while start < file.seek(0, io.SEEK_END):
        element = _Element(file, start, order)
        if (facts := element.describe()) and facts[0]:
            name, shape, is_complex = facts
            open_it = functools.partial(_spooled, file, start, order, spool)
            found[name] = is_complex and math.prod(shape) > 1, open_it
        start = element.end
    return found


def _spooled(file: IO[bytes], start: int, order: str, spool: IO[bytes]) -> Stored:
    element = _Element(file, start, order)
    _, shape, is_complex = element.describe() or ("", (), False)
    parts = []
    for _ in range(1 + is_complex):
        offset = spool.tell()
        if (kind := _TYPES.get(element.copy_field(spool, 8 * math.prod(shape)))) is None:
            raise ValueError("it is damaged")
        parts.append(flat(spool, offset, np.dtype(order + kind), shape, by_columns=True))

    def read(index: tuple[slice, ...]) -> Any:
        values = [part(index) for part in parts]
        return joined(*values) if is_complex else values[0]

    return Stored(shape, read)
