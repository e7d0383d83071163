# SPDX-License-Identifier: GPL-3.0-or-later
"""How the relay's streams reach the users' antennas, which the paper leaves out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from ...bindings import _kernels
from ...coding.pam import SquareQam
from ...draws import Draws
from ...signals import NODES, Node, Reception, Symbols

#: Sent through each beam, since a user cannot know the beams.
BEAM_PILOTS = 8


@attrs.frozen(slots=False)
class Downlink(ABC):
    """Each side has `streams` antennas, and each of them is to get `length` symbols."""

    qam: SquareQam
    antennas: int
    streams: int
    length: int
    #: The sides that each slot serves.
    slots: Sequence[Sequence[Node]]

    @property
    @abstractmethod
    def symbols(self) -> int: ...

    @abstractmethod
    def send(self, wanted: Mapping[Node, Symbols], known: Any) -> Symbols:
        """`known` is the uplink's (frames, antennas, streams) gains over the noise's amplitude."""

    @abstractmethod
    def receive(self, node: Node, reception: Reception) -> tuple[Symbols, Any]:
        """The symbols and their noise powers. Each antenna uses only what it hears itself."""

    def _slot_of(self, node: Node) -> int:
        return next(index for index, sides in enumerate(self.slots) if node in sides)


class Beamformed(Downlink):
    """Regularised zero forcing towards every antenna that a slot serves, by reciprocity."""

    @property
    def symbols(self) -> int:
        return len(self.slots) * (BEAM_PILOTS + self.length)

    @cached_property
    def _pilots(self) -> Symbols:
        return SquareQam(1).map(
            Draws().bits("beams", 2 * self.streams * BEAM_PILOTS).reshape(1, self.streams, -1)
        )

    def send(self, wanted: Mapping[Node, Symbols], known: Any) -> Symbols:
        gains = dict(zip(NODES, np.split(known.conj(), 2, axis=2), strict=True))
        pilots = self._pilots.repeat(len(known), axis=0)
        slots = []
        for sides in self.slots:
            symbols = np.hstack([np.concatenate([pilots, wanted[n]], axis=2) for n in sides])
            served = np.concatenate([gains[node] for node in sides], axis=2)
            signals = _kernels.precode(served, symbols, served.shape[2] / self.antennas, 1)
            parts = signals.view(np.float32)
            energy = np.einsum("fat,fat->f", parts, parts, dtype=float) / signals[0].size
            parts *= (np.maximum(energy, 1e-60) ** -0.5).astype(np.float32)[:, None, None]
            slots.append(signals)
        return np.concatenate(slots, axis=2) if len(slots) > 1 else slots[0]

    def receive(self, node: Node, reception: Reception) -> tuple[Symbols, Any]:
        heard = np.split(reception.samples, len(self.slots), axis=2)[self._slot_of(node)]
        data = heard[..., BEAM_PILOTS:]
        # The pilots give the beam's gain, and the decisions that follow give it again, better.
        first = _equalised(data, _gain(heard[..., :BEAM_PILOTS], self._pilots), 0)[0]
        pilots = self._pilots.repeat(len(heard), axis=0)
        decided = np.concatenate([pilots, self.qam.map(self.qam.nearest(first))], axis=2)
        gain = _gain(heard, decided)
        # What leaks from the other beams is noise too.
        left = _energy(heard - gain * decided) / heard.shape[2]
        return _equalised(data, gain, np.maximum(left, reception.noise_power))


class InTurn(Downlink):
    """One stream after another from the first antenna, which needs no knowledge of the gains."""

    @property
    def symbols(self) -> int:
        return len(self.slots) * self.streams * self.length

    def send(self, wanted: Mapping[Node, Symbols], known: Any) -> Symbols:
        signals = np.zeros((len(wanted["a"]), self.antennas, self.symbols), np.complex64)
        signals[:, 0] = np.hstack([wanted[sides[0]] for sides in self.slots]).reshape(
            len(signals), -1
        )
        return signals

    def receive(self, node: Node, reception: Reception) -> tuple[Symbols, Any]:
        def own_turns(values: Any) -> Any:
            turns = values.reshape(len(values), self.streams, len(self.slots), self.streams, -1)
            return np.einsum("fsst->fst", turns[:, :, self._slot_of(node)])

        gains = reception.gains[:, :, 0]
        gains = own_turns(gains) if gains.shape[2] > 1 else gains
        return _equalised(own_turns(reception.samples), gains, reception.noise_power)


def _gain(heard: Symbols, sent: Symbols) -> Any:
    return np.einsum("fst,fst->fs", heard, sent.conj())[..., np.newaxis] / _energy(sent)


def _energy(symbols: Symbols) -> Any:
    parts = symbols.view(np.float32)
    return np.einsum("fst,fst->fs", parts, parts)[..., np.newaxis]


def _equalised(samples: Symbols, gains: Any, noise_power: Any) -> tuple[Symbols, Any]:
    energies = np.maximum(np.abs(gains.astype(complex)) ** 2, 1e-60)
    symbols = samples * (gains.conj() / energies).astype(np.complex64)
    return np.ascontiguousarray(symbols), noise_power / energies
