# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex numbers in text, as NumPy, MATLAB and spreadsheets write them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import IO, Any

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
    """A row for each line. Titles, headers, row numbers and columns of text are left out."""
    encoding = encoding_of(file.read(200))
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="replace")
    lines = (line.lstrip("\ufeff") for line in iter(lambda: text.readline(_LONGEST_LINE), ""))
    try:
        first = list(itertools.islice(lines, _LINES_LOOKED_AT))
        delimiter = max(";\t|, ", key=lambda mark: _complex_cells(first, mark))
        return _spooled(_rows(itertools.chain(first, lines), delimiter), spool)
    except csv.Error as error:
        raise ValueError(str(error)) from None
    finally:
        text.detach()


def _spooled(rows: Iterator[tuple[int, list[str]]], spool: IO[bytes]) -> Stored:
    top = (row for row in itertools.islice(rows, _LINES_LOOKED_AT) if any(map(_is_complex, row[1])))
    if not (first := next(top, None)):
        raise ValueError("it is no array that we read, and no table of complex numbers like 1+2j")
    columns = [place for place, cell in enumerate(first[1]) if _number(cell) is not None]
    real, zero, numbered, count = set(range(len(columns))), np.True_, True, 0
    for line, cells in itertools.chain([first], rows):
        values = _values(line, cells, columns)
        real = {place for place in real if not _is_complex(cells[columns[place]])}
        zero = zero & (values == 0)
        numbered &= cells[columns[0]] in (str(count), str(count + 1))
        spool.write(values.tobytes())
        count += 1
    # A spreadsheet writes an unused carrier as 0. Other real numbers are times, or the like.
    for place in sorted(real):
        if place >= numbered and not np.asarray(zero)[place]:
            raise ValueError(
                f"column {columns[place] + 1} has only real numbers; remove it, or if they are "
                "gains, write them like 1+0j"
            )
    whole, start = flat(spool, 0, complex, (count, len(columns)), by_columns=False), int(numbered)
    shape = count, len(columns) - start
    return Stored(shape, lambda at: whole((at[0], slice(start, None)))[:, at[1]])


def _values(line: int, cells: list[str], columns: list[int]) -> Any:
    """The numbers of a row. They must be in the `columns` that have them in the first."""
    values = [_number(cells[place]) if place < len(cells) else None for place in columns]
    if None in values and (place := columns[values.index(None)]) < len(cells):
        raise ValueError(
            f"line {line}: {quoted(cells[place])} is not a complex number, such as 1+2j"
        )
    others = sum(_is_complex(cells[place]) for place in set(range(len(cells))).difference(columns))
    if others or None in values:
        raise ValueError(
            f"line {line} has {len(values) - values.count(None) + others} numbers, which do not "
            f"line up with the {len(columns)} of the first row"
        )
    return np.array(values, complex)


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


def _number(cell: str) -> complex | None:
    """Old NumPy writes 1+-2j. A NaN or an infinity stays what it is, to be refused by name."""
    try:
        return complex(cell.translate(_SPELLING).replace("+-", "-").replace("jnf", "inf"))
    except ValueError:
        return None


def _is_complex(cell: str) -> bool:
    return bool(re.search(r"[-+\d.nNf]\s*[ijIJ]\W*$", cell)) and _number(cell) is not None


def _complex_cells(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many there are, and then how few others. A wrong delimiter cuts numbers into pieces."""
    rows = [list(map(_is_complex, cells)) for _, cells in _rows(iter(lines), delimiter)]
    return sum(map(sum, rows)), -sum(row.count(False) for row in rows if any(row))
