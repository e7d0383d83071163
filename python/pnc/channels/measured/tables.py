# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex numbers in text, as NumPy, MATLAB and spreadsheets write them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from ...errors import quoted
from ...textfiles import encoding_of
from .stored import Stored, flat

_LINES_LOOKED_AT = 30
_LONGEST_LINE = 1 << 24
_SPELLING = str.maketrans(
    {"i": "j", "I": "j", ",": ".", "\N{MINUS SIGN}": "-"} | dict.fromkeys(" \xa0'()\x1a")
)


def read(file: IO[bytes], spool: IO[bytes]) -> Stored:
    """A row for each line. Titles, headers and a column that numbers the rows are left out."""
    encoding = encoding_of(file.read(200))
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="replace")
    lines = (line.lstrip("\ufeff") for line in iter(lambda: text.readline(_LONGEST_LINE), ""))
    try:
        first = list(itertools.islice(lines, _LINES_LOOKED_AT))
        delimiter = max(";\t|, ", key=lambda mark: _complex_cells(first, mark))
        rows = width = 0
        numbered = True
        for line, cells in _rows(itertools.chain(first, lines), delimiter):
            if (values := _numbers(cells)) is None or not (rows or any(map(_is_complex, cells))):
                if rows or line > _LINES_LOOKED_AT:
                    break
                continue
            if rows and len(values) != width:
                raise ValueError(f"line {line} has {len(values)} numbers, and the others {width}")
            numbered &= cells[0] in (str(rows), str(rows + 1))
            spool.write(np.array(values, complex).tobytes())
            rows, width = rows + 1, len(values)
        else:
            line = 0
    except csv.Error as error:
        raise ValueError(str(error)) from None
    finally:
        text.detach()
    if not rows:
        raise ValueError("it is no array that we read, and no table of complex numbers like 1+2j")
    if line:
        wrong = next(cell for cell in cells if _numbers([cell]) is None)
        raise ValueError(f"line {line}: {quoted(wrong)} is not a complex number, such as 1+2j")
    whole, start = flat(spool, 0, complex, (rows, width), by_columns=False), int(numbered)
    return Stored((rows, width - start), lambda at: whole((at[0], slice(start, None)))[:, at[1]])


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":  # as MATLAB shows them: 1.0 + 2.0i
        lines = (re.sub(r"\s+([-+])\s+", r"\1", line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip().strip("\x1a") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith(("#", "%")):
            yield reader.line_num, cells


def _numbers(cells: list[str]) -> list[complex] | None:
    """Old NumPy writes 1+-2j. A NaN or an infinity stays what it is, to be refused by name."""
    texts = (cell.translate(_SPELLING).replace("+-", "-").replace("jnf", "inf") for cell in cells)
    try:
        return [complex(text) for text in texts]
    except ValueError:
        return None


def _is_complex(cell: str) -> bool:
    return bool(re.search(r"[\d.nNf]\s*[ijIJ]\W*$", cell))


def _complex_cells(lines: list[str], delimiter: str) -> int:
    rows = (cells for _, cells in _rows(iter(lines), delimiter))
    return sum(sum(map(_is_complex, cells)) for cells in rows if _numbers(cells))
