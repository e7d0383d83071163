# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of file in which programs keep samples: SigMF, its archives, WAV and raw."""

import contextlib
import functools
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from ...errors import InputError
from ...textfiles import MAX_BYTES, decoded, read_text
from . import sigmf
from .recording import Capture, Recording, part_of

#: The endings of raw files, as GNU Radio, UHD, Gqrx, rtl_sdr and others name them.
_RAW = {
    "cf32": ("cfile", "cf32", "fc32", "raw", "complex", "32fc"),
    "ci16": ("cs16", "ci16", "sc16", "16sc"),
    "ci8": ("cs8", "ci8", "sc8"),
    "cu8": ("cu8",),
}
_ARCHIVES = ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz", ".zip"
_DAMAGE = tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError
_WAV_PARTS = {(1, 8): "u1", (1, 16): "<i2", (1, 32): "<i4", (3, 32): "<f4", (3, 64): "<f8"}


def open_recording(path: Path, datatype: str | None = None) -> Recording:
    """With a `datatype` it is raw. Otherwise metadata beside it come first."""
    meta, data = sigmf.paths_of(path)
    if not datatype and (meta.exists() or not path.is_file() or path in (meta, data)):
        fields = sigmf.described(read_text(meta), meta)
        data = meta.with_name(dataset) if (dataset := fields.pop("dataset")) else data
        if not data.is_file():
            raise InputError(f"{data}: the recording's samples are missing")
        return _on_disk(data, **fields)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    name = path.name.lower()
    if not datatype and name.endswith(_ARCHIVES):
        return _archived(path)
    if not datatype and name.endswith(".wav"):
        return _wav(path)
    ending = name.rpartition(".")[2]
    datatype = datatype or next((kind for kind, ends in _RAW.items() if ending in ends), None)
    if not datatype:
        raise InputError(
            f"{path} has no {meta.name} beside it. If it has raw samples, give their --datatype; "
            "that of GNU Radio's File Sink is cf32_le"
        )
    try:
        return _on_disk(path, part=part_of(datatype))
    except ValueError as error:
        raise InputError(str(error)) from None


def _on_disk(path: Path, trailing: int = 0, **fields: Any) -> Recording:
    return Recording(open_=lambda: path.open("rb"), length=path.stat().st_size - trailing, **fields)


def _wav(path: Path) -> Recording:
    """I and Q are two channels. A recorder that was stopped, or has passed 4 GB, leaves a wrong
    length in the header, for which libraries refuse the file.
    """
    size, form = path.stat().st_size, None
    with path.open("rb") as file:
        is_wav = file.read(12)[8:] == b"WAVE"
        while is_wav and len(head := file.read(8)) == 8:
            (kind, length), start = struct.unpack("<4sI", head), file.tell()
            if kind == b"fmt ":
                form = struct.unpack("<HHI6xH8xH", file.read(min(length, 26)).ljust(26, b"\0"))
            elif kind == b"data" and form:
                code, channels, rate, bits, extended = form
                part = _WAV_PARTS.get((extended if code == 0xFFFE else code, bits))
                if not part or channels not in range(2, 33, 2) or not rate:
                    raise InputError(
                        f"{path}: it has {channels} channels of {bits} bits; I and Q need two, of "
                        "8, 16 or 32 bits or of floats"
                    )
                known = 0 < length < size - start < 2**32
                return _on_disk(
                    path,
                    trailing=(size - start - length) * known,
                    part=np.dtype(part),
                    antennas=channels // 2,
                    sample_rate=rate,
                    captures=(Capture(header=start),),
                )
            file.seek(start + length + length % 2)
    raise InputError(f"{path}: it is not a WAV file, or ends before its samples")


@contextlib.contextmanager
def _members(path: Path) -> Iterator[dict[str, tuple[int, Callable[[], Any]]]]:
    """The size of each file in an archive, and how to open it. Nothing is unpacked to a disk."""
    try:
        if path.name.lower().endswith(".zip"):
            with zipfile.ZipFile(path) as zipped:
                yield {
                    item.filename: (item.file_size, functools.partial(zipped.open, item))
                    for item in zipped.infolist()
                }
        else:
            with tarfile.open(path) as tar:
                yield {
                    item.name: (item.size, functools.partial(tar.extractfile, item))
                    for item in tar
                    if item.isfile()
                }
    except (*_DAMAGE, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{path}: the archive cannot be read: {str(error).splitlines()[0]}"
        ) from None


def _archived(path: Path) -> Recording:
    with _members(path) as members:
        metas = [name for name in members if name.endswith(".sigmf-meta")]
        metas = [name for name in metas if not PurePosixPath(name).name.startswith("._")]  # macOS
        if len(metas) != 1:
            raise InputError(f"{path} has {len(metas)} recordings; unpack it, and name one")
        text = decoded(members[metas[0]][1]().read(MAX_BYTES), path)
    fields = sigmf.described(text, path)
    data = metas[0].removesuffix("meta") + "data"
    if dataset := fields.pop("dataset"):
        data = data[: data.rfind("/") + 1] + dataset
    if data not in members:
        raise InputError(f"{path}: the recording's samples are missing")

    @contextlib.contextmanager
    def open_() -> Iterator[IO[bytes]]:
        with _members(path) as again, again[data][1]() as file:
            yield file

    return Recording(open_=open_, length=members[data][0] - fields.pop("trailing"), **fields)
