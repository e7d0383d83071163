# SPDX-License-Identifier: GPL-3.0-or-later
"""The links that the nodes use, taken out of a user's array and kept in one plain form."""

import functools
import hashlib
import math
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ...errors import InputError
from .files import opened
from .stored import Stored

_ROLES = "snapshot", "carrier", "antenna", "link"
_VALUES_AT_ONCE, _MOST_IN_A_SNAPSHOT = 1 << 20, 1 << 24


def canonical_axes(value: Any) -> str:
    words = re.findall(r"\w+", str(value).lower())
    roles = [next((r for r in _ROLES if f"{r}s".startswith(word)), "") for word in words]
    if not roles or "" in roles:
        raise ValueError(f"name each axis of the array in turn, as one of {', '.join(_ROLES)}")
    return ",".join(roles)


@attrs.frozen
class Choice:
    """What is wanted of a file. Links are counted from 0, and a node may have several in a row."""

    path: Path
    variable: str | None
    axes: str | None
    #: How many links share each row of a table.
    links: int | None
    first_links: tuple[int, int | None]
    relay_antennas: int
    node_antennas: tuple[int, int]


class Links:
    """For each snapshot, (relay's antennas, A's antennas and then B's, carriers)."""

    def __init__(self, choice: Choice) -> None:
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this does)
        with opened(choice.path, choice.variable) as stored:
            roles = _roles(stored.shape, choice)
            self.snapshots, carriers, antennas, links = _sizes(stored.shape, roles, choice.links)
            of_a, of_b = _owners(choice, antennas, links)
            #: Whether the nodes have a link in common, and so must not share a snapshot.
            self.shared = bool(set(of_a) & set(of_b))
            if self.shared and self.snapshots == 1:
                raise ValueError("the nodes share a link, which needs more than one snapshot")
            self.shape = choice.relay_antennas, len(of_a) + len(of_b), carriers
            digest = hashlib.sha256(repr((self.shape, self.shared)).encode())
            energies, first = np.zeros(self.shape[1]), 0
            for part in _snapshots(stored, roles):
                part = part.reshape(len(part), carriers, antennas, links).transpose(0, 2, 3, 1)
                part = np.ascontiguousarray(part[:, : self.shape[0], [*of_a, *of_b]]) + 0
                _check_finite(part, first, [*of_a, *of_b])
                energies += np.square(np.abs(part), dtype=float).sum(axis=(0, 1, 3))
                digest.update(part.tobytes())
                self._spool.write(part.tobytes())
                first += len(part)
            means = [
                own.mean() / (first * self.shape[0] * carriers)
                for own in np.split(energies, [len(of_a)])
            ]
            if not 1e-70 < min(means) <= max(means) < 1e70:
                raise ValueError("the gains of a node's link are all zero, or out of range")
        self._spool.flush()
        #: For A and for B, what gives a mean energy of one.
        self.scales = [float(f"{mean**-0.5:.7g}") for mean in means]
        self.digest = f"g{digest.hexdigest()[:16]}"

    def __getitem__(self, snapshot: int) -> Any:
        size = 8 * math.prod(self.shape)
        data = os.pread(self._spool.fileno(), size, snapshot * size)
        return np.frombuffer(data, np.complex64).reshape(self.shape)


@attrs.frozen
class Excerpt:
    """The same for some of the snapshots, small enough to send to another machine."""

    snapshots: int
    shared: bool
    scales: list[float]
    digest: str
    kept: dict[int, Any]

    def __getitem__(self, snapshot: int) -> Any:
        return self.kept[snapshot]


def links_of(choice: Choice) -> Links:
    """The file is read again only if it has changed."""
    try:
        status = choice.path.stat()
    except OSError as error:
        raise InputError(f"{choice.path}: {error.strerror}") from None
    return _read(choice, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=32)
def _read(choice: Choice, *version: int) -> Links:
    return Links(choice)


def _roles(shape: tuple[int, ...], choice: Choice) -> list[str]:
    if 0 in shape or not shape:
        raise ValueError(f"its array has the shape {shape}, and holds no snapshots")
    if choice.axes:
        roles = choice.axes.split(",")
        if len(roles) != len(shape) or roles.count("snapshot") > 1:
            raise ValueError(
                f"its array has the shape {shape}, so axes needs {len(shape)} names, with at most "
                "one snapshot"
            )
        return roles
    if sum(size > 1 for size in shape) < 2 and len(shape) < 3:
        raise ValueError(
            f"its array has the shape {shape}, which could run over snapshots or over carriers; "
            "say which with axes"
        )
    return [*_ROLES[:2], *["antenna"] * (len(shape) > 3), *["link"] * len(shape)][: len(shape)]


def _sizes(shape: tuple[int, ...], roles: list[str], in_a_row: int | None) -> list[int]:
    sizes = [
        math.prod(n for n, own in zip(shape, roles, strict=True) if own == role) for role in _ROLES
    ]
    if math.prod(sizes[1:]) > _MOST_IN_A_SNAPSHOT:
        raise ValueError(
            f"its array has the shape {shape}, and a snapshot holds at most "
            f"{_MOST_IN_A_SNAPSHOT:,} gains; name the axes"
        )
    if in_a_row:
        if sizes[2:] != [1, 1] or sizes[1] % in_a_row:
            raise ValueError(f"its array has the shape {shape}, so no row holds {in_a_row} links")
        sizes[1], sizes[3] = sizes[1] // in_a_row, in_a_row
    return sizes


def _owners(choice: Choice, antennas: int, links: int) -> list[range]:
    """Unless B's link is given, it is the one after A's, or else A's own."""
    (a, b), (for_a, for_b) = choice.first_links, choice.node_antennas
    if b is None:
        b = a + for_a if a + for_a + for_b <= links else a if a < for_b else 0
    if antennas < choice.relay_antennas or links < max(a + for_a, b + for_b):
        raise ValueError(
            f"it has {links} links to each of {antennas} antennas, and this needs "
            f"{max(a + for_a, b + for_b)} to each of {choice.relay_antennas}; links count from 0"
        )
    return [range(a, a + for_a), range(b, b + for_b)]


def _snapshots(stored: Stored, roles: list[str]) -> Iterator[Any]:
    """Some at a time, with their axes in the order of `_ROLES`."""
    order = sorted(range(len(roles)), key=lambda axis: _ROLES.index(roles[axis]))
    count = stored.shape[order[0]] if "snapshot" in roles else 1
    step = max(_VALUES_AT_ONCE * count // math.prod(stored.shape), 1)
    for start in range(0, count, step):
        index = (
            slice(start, start + step) if role == "snapshot" else slice(None) for role in roles
        )
        yield (
            stored.complex_part(tuple(index)).transpose(order).reshape(min(step, count - start), -1)
        )


def _check_finite(part: Any, first: int, links: list[int]) -> None:
    for snapshot, _, link, carrier in np.argwhere(~np.isfinite(part))[:1]:
        raise ValueError(
            f"the gain of snapshot {first + snapshot}, carrier {carrier} and link {links[link]} "
            "(all from 0) is NaN or infinite; leave out what was not measured"
        )
