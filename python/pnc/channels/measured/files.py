# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in files of any kind, read a part at a time. Nothing is ever unpickled."""

import contextlib
import math
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import InputError, quoted
from . import mat, tables
from .stored import Stored, flat

SUFFIXES = ".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf", ".csv", ".tsv", ".txt"
_HDF5 = b"\x89HDF"
#: For each variable, whether it is complex, and how to open it.
_Variables = Mapping[str, tuple[bool, Callable[[], Stored]]]


@contextlib.contextmanager
def opened(path: Path, variable: str | None) -> Iterator[Stored]:
    """The file's content says what kind it is, and not its name."""
    try:
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            spool = stack.enter_context(tempfile.TemporaryFile())
            start = file.read(1024)
            file.seek(0)
            variables: _Variables
            if start.startswith(np.lib.format.MAGIC_PREFIX):
                variables = {"": (True, lambda: _npy(file))}
            elif start.startswith(b"PK\x03\x04"):
                variables = _npz(stack.enter_context(zipfile.ZipFile(file)), spool)
            elif _HDF5 in (start[:4], start[512:516]):
                variables = _hdf5(file, stack, matlab=start.startswith(b"MATLAB"))
            elif start[124:128] in mat.MARKS:
                variables = mat.variables(file, spool)
            elif start.startswith(b"\x80"):
                raise ValueError("it looks like a pickle, which could run code; use numpy.save")
            else:
                variables = {"": (True, lambda: tables.read(file, spool))}
            yield _chosen(variables, variable)()
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
        NotImplementedError,
    ) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _chosen(variables: _Variables, name: str | None) -> Callable[[], Stored]:
    names = ", ".join(map(quoted, list(variables)[:20]))
    if name is not None and "" in variables:
        raise ValueError("it holds a single array, so variable would have no effect")
    if name is not None:
        if name.lstrip("/") not in variables:
            raise ValueError(f"it has no array {quoted(name)}; there are {names or 'none'}")
        return variables[name.lstrip("/")][1]
    candidates = [open_it for is_complex, open_it in variables.values() if is_complex]
    if len(candidates) > 1:
        raise ValueError(f"several arrays are complex; name one of {names} as the variable")
    if not candidates:
        raise ValueError(f"none of its arrays ({names}) is complex, and gains need a phase")
    return candidates[0]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, Any]:
    npy: Any = np.lib.format
    reader = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    try:
        shape, by_columns, dtype = reader(file)
    except Exception as error:  # NumPy passes on whatever Python's parser raises
        raise ValueError(f"its header is damaged ({error})") from None
    return shape, by_columns, dtype


def _npy(file: IO[bytes]) -> Stored:
    shape, by_columns, dtype = _header(file)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, whose loading could run code; save numbers")
    return Stored(shape, flat(file, file.tell(), dtype, shape, by_columns))


def _npz(archive: zipfile.ZipFile, spool: IO[bytes]) -> _Variables:
    def entry(member: zipfile.ZipInfo) -> tuple[bool, Callable[[], Stored]]:
        def unpacked() -> Stored:
            with archive.open(member) as file:
                shutil.copyfileobj(file, spool)
            spool.seek(0)
            return _npy(spool)

        if member.flag_bits & 1:
            raise ValueError("it is encrypted")
        with archive.open(member) as file:
            shape, _, dtype = _header(file)
        return dtype.kind == "c" and math.prod(shape) > 1, unpacked

    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise ValueError("this is a workbook or an archive without arrays; save it as CSV")
    return {member.filename.removesuffix(".npy"): entry(member) for member in members}


def _hdf5(file: IO[bytes], stack: contextlib.ExitStack, matlab: bool) -> _Variables:
    import h5py

    variables = {}

    def visit(name: str, data: Any) -> None:
        # A dataset that lives in other files could make us read any file at all.
        if isinstance(data, h5py.Dataset) and data.shape and not (data.external or data.is_virtual):
            is_complex = data.dtype.kind == "c" or len(data.dtype.names or ()) == 2
            shape = data.shape[::-1] if matlab else data.shape

            def read(index: tuple[slice, ...]) -> Any:  # MATLAB stores its axes backwards
                return data[index[::-1]].T if matlab else data[index]

            variables[name] = is_complex and data.size > 1, lambda: Stored(shape, read)

    try:
        stack.enter_context(h5py.File(file)).visititems(visit)
    except (RuntimeError, KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"it is damaged ({error})") from None
    return variables
