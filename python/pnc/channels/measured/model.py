# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of a user's own gains."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ...draws import Draws
from ...errors import InputError
from ...parameters import Integer, Text, locator, parameter
from ...schemes.base import Scheme
from ...signals import NODES, Node, Symbols
from ..base import ChannelModel
from ..flat import Flat, check_varying
from .links import Choice, Excerpt, Links, canonical_axes, links_of

_LINK = Integer(0, 10**6)


def _whole_path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise ValueError("must be the name of a file")
    return os.path.abspath(os.path.expanduser(value))


def _digest(value: Any) -> str:
    if not re.fullmatch(r"g[0-9a-f]{16}", text := str(value).strip().lower()):
        raise ValueError("must be a digest from a results file")
    return text


@attrs.frozen(kw_only=True, slots=False)
class Measured(Flat):
    """Gains from a file. A round has one snapshot, and its symbols lie across the carriers."""

    name = "measured"

    gains: str | None = locator(
        Text(_whole_path, "FILE"), "Complex gains: .npy, .npz, .mat, HDF5 or CSV."
    )
    variable: str | None = locator(Text(str, "NAME"), "The array, if the file has several.")
    axes: str | None = locator(
        Text(canonical_axes, "NAMES"), "Of the array. Unset, snapshot,carrier,antenna,link."
    )
    links: int | None = locator(Integer(1, 10**6), "For a table: the links at each carrier.")
    link_a: int | None = locator(_LINK, "A's, counted from 0. Unset, the first.")
    link_b: int | None = locator(_LINK, "B's. Unset, the one after A's, if there is one.")
    content: str | None = parameter(
        None, Text(_digest, "DIGEST"), "Of the gains. Unset, it is filled in; else it must match."
    )

    @cached_property
    def _known(self) -> dict[tuple[int, ...], Links | Excerpt]:
        """For each arrangement of antennas."""
        return {}

    def _links(self, scheme: Scheme) -> Links | Excerpt:
        relay, a, b = antennas = _antennas(scheme)
        if antennas not in self._known:
            if self.gains is None:
                raise InputError('the channel "measured" needs gains, the name of a file')
            places = self.variable, self.axes, self.links, (self.link_a or 0, self.link_b)
            links = links_of(Choice(Path(self.gains), *places, relay, (a, b)))
            if self.content not in (None, links.digest):
                raise InputError(
                    f"{self.gains}: its gains have changed from content {self.content}"
                )
            self._known[antennas] = links
        return self._known[antennas]

    def for_scheme(self, scheme: Scheme) -> ChannelModel:
        links = self._links(scheme)
        if self.content is None:
            return attrs.evolve(self, content=links.digest).for_scheme(scheme)
        if links[0].shape[2] > 1:
            check_varying(scheme, "gains over several carriers")
        return super().for_scheme(scheme)

    def portable(self, scheme: Scheme, draws: Draws) -> ChannelModel:
        links = self._links(scheme)
        wanted = {n for node in NODES for n in _snapshots(links, node, draws)}
        facts = links.snapshots, links.shared, links.scales, links.digest
        kept = {_antennas(scheme): Excerpt(*facts, {n: links[n] for n in wanted})}
        return _carrying(self.values(), kept)

    def __reduce__(self) -> tuple[Any, ...]:
        kept = {key: part for key, part in self._known.items() if isinstance(part, Excerpt)}
        return (_carrying, (self.values(), kept)) if kept else super().__reduce__()

    def draw(self, scheme: Scheme, node: Node, link: str, symbols: int, draws: Draws) -> Symbols:
        links, split = self._links(scheme), scheme.antennas_at("a")
        own = slice(split) if node == "a" else slice(split, None)
        gains: Symbols = np.stack([links[n][:, own] for n in _snapshots(links, node, draws)])
        gains *= np.float32(links.scales[NODES.index(node)])
        if gains.shape[3] == 1:
            return gains
        return np.tile(gains, -(-symbols // gains.shape[3]))[..., :symbols]


def _antennas(scheme: Scheme) -> tuple[int, int, int]:
    return scheme.antennas_at("relay"), scheme.antennas_at("a"), scheme.antennas_at("b")


def _snapshots(links: Links | Excerpt, node: Node, draws: Draws) -> list[int]:
    """One for each frame. Where the nodes share a link, B has any other than A's."""
    first, step = draws.words("snapshot", 2).astype(np.int64).T
    chosen = first * links.snapshots >> 32
    if links.shared and node == "b":
        chosen = (chosen + 1 + (step * (links.snapshots - 1) >> 32)) % links.snapshots
    return list(chosen.tolist())


def _carrying(values: dict[str, Any], kept: Any) -> Measured:
    model = Measured(**values)
    vars(model)["_known"] = kept
    return model
