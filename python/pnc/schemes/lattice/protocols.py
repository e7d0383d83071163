# SPDX-License-Identifier: GPL-3.0-or-later
"""The slots of a round (Section II). The `long` node has the larger lattice and the longer message.

Each has a slot in which the nodes send at once, and all have the same downlink.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ...signals import Bits, Symbols
from .correction import Correction, Method
from .links import Code, Heard, Slot, Uplink
from .multilevel import Multilevel


class Protocol(ABC):
    """The relay's message begins with the sum in the `small` code, which is all that the long node
    needs. The rest of it follows at the same rate (eqs. 5, 9 and 13).
    """

    #: The most that the uplink takes.
    symbols: int

    def __init__(self, small: Code, large: Code) -> None:
        self.small = small
        self.large = large
        self.rest = Slot(small, large.bits - small.bits)

    @abstractmethod
    def send_short(self, bits: Bits) -> list[Symbols]:
        """What the short node sends in each slot, up to its last."""

    @abstractmethod
    def send_long(self, bits: Bits) -> list[Symbols]: ...

    def spared(self, short: Symbols) -> Any:
        """How much sooner the uplink ends, from the short node's (frames, symbols)."""
        return np.zeros(len(short), np.int64)

    @abstractmethod
    def decode(self, uplink: Uplink) -> Bits: ...

    def _slots(self, uplink: Uplink) -> tuple[Uplink, Uplink]:
        return uplink.part(0, self.small.symbols), uplink.part(self.small.symbols, self.symbols)

    @abstractmethod
    def network_code(self, short: Bits, long: Bits) -> Bits: ...

    @abstractmethod
    def long_from(self, coded: Bits, short: Bits) -> Bits: ...

    def broadcast(self, coded: Bits) -> Symbols:
        split = self.small.bits
        return np.hstack([self.small.send(coded[:, :split]), self.rest.send(coded[:, split:])])

    def recover_short(self, heard: Heard, long: Bits) -> Bits:
        return self.short_from(self.small.receive(heard.part(0, self.small.symbols)), long)

    def short_from(self, coded: Bits, long: Bits) -> Bits:
        return self.small.subtract(coded[:, : self.small.bits], long[:, : self.small.bits])

    def recover_long(self, heard: Heard, short: Bits) -> Bits:
        total = self.small.receive(heard.part(0, self.small.symbols))
        rest = self.rest.receive(heard, self.small.symbols)
        return self.long_from(np.hstack([total, rest]), short)


class Asymmetric(Protocol):
    """ALEM: both nodes send their whole messages at once, and the short node its correction.

    The paper sends the correction first. After, its length need not be known to the long node.
    """

    small: Multilevel
    large: Multilevel

    def __init__(self, small: Multilevel, large: Multilevel, method: type[Method]) -> None:
        super().__init__(small, large)
        self.correction = Correction(small, large, method)
        self.symbols = small.symbols + self.correction.symbols

    def send_short(self, bits: Bits) -> list[Symbols]:
        return [self.small.send(bits), self.correction.send(bits)]

    def send_long(self, bits: Bits) -> list[Symbols]:
        return [self.large.send(bits)]

    def spared(self, short: Symbols) -> Any:
        """No point of a centred set is zero, so the correction ends where the silence begins."""
        return np.count_nonzero(short[:, self.small.symbols :] == 0, axis=1)

    def decode(self, uplink: Uplink) -> Bits:
        first, second = self._slots(uplink)
        return self.large.receive_point(
            first.together(self.small.energy, self.large.energy),
            self.small.shaping.centre + self.large.shaping.centre,
            self.correction.receive(second.alone(long=False), 0),
        )

    def network_code(self, short: Bits, long: Bits) -> Bits:
        return self.large.add(self.correction.extend(short)[0], long)

    def long_from(self, coded: Bits, short: Bits) -> Bits:
        return self.large.subtract(coded, self.correction.extend(short)[0])


class Symmetric(Protocol):
    """SLEM and STEM: the long node matches the short one, and then sends its surplus alone."""

    def __init__(self, small: Code, large: Code) -> None:
        super().__init__(small, large)
        self._surplus = Slot(large, large.bits - small.bits)
        self.symbols = small.symbols + self._surplus.symbols

    def send_short(self, bits: Bits) -> list[Symbols]:
        return [self.small.send(bits)]

    def send_long(self, bits: Bits) -> list[Symbols]:
        split = self.small.bits
        return [self.small.send(bits[:, :split]), self._surplus.send(bits[:, split:])]

    def decode(self, uplink: Uplink) -> Bits:
        first, second = self._slots(uplink)
        total = self.small.receive_sum(first.together(self.small.energy, self.small.energy))
        return np.hstack([total, self._surplus.receive(second.alone(long=True), 0)])

    def network_code(self, short: Bits, long: Bits) -> Bits:
        split = self.small.bits
        return np.hstack([self.small.add(short, long[:, :split]), long[:, split:]])

    def long_from(self, coded: Bits, short: Bits) -> Bits:
        split = self.small.bits
        return np.hstack([self.small.subtract(coded[:, :split], short), coded[:, split:]])


class Dynamic(Protocol):
    """DLEM, with a choice in each round: SLEM, unless the correction is shorter than its slot.

    The short node asks for one in two symbols, and the relay's answer is charged two more. The
    slots of both protocols follow. The long node's burst fills both, but only the one that is
    granted is heard and counted: the answer is taken to arrive.
    """

    _REQUEST, _START = 2, 4

    def __init__(self, symmetric: Symmetric, asymmetric: Asymmetric) -> None:
        super().__init__(asymmetric.small, asymmetric.large)
        self._slem, self._alem = symmetric, asymmetric
        self._alem_start = self._START + symmetric.symbols
        self.symbols = self._alem_start + asymmetric.symbols

    def _is_shorter(self, alem: Symbols) -> Any:
        """(frames, 1), from the short node's burst under ALEM."""
        return (self._alem.symbols - self._alem.spared(alem) < self._slem.symbols)[:, np.newaxis]

    def _asks_for_alem(self, short: Bits) -> Any:
        return self._is_shorter(np.hstack(self._alem.send_short(short)))

    def send_short(self, bits: Bits) -> list[Symbols]:
        alem = np.hstack(self._alem.send_short(bits))
        asked = self._is_shorter(alem)
        slots = np.zeros((len(bits), self._alem_start), np.complex64)
        slots[:, : self._REQUEST] = np.where(asked, 1, -1) * self.small.energy**0.5
        slots[:, self._START :][:, : self.small.symbols] = self.small.send(bits) * ~asked
        return [slots, alem * asked]

    def send_long(self, bits: Bits) -> list[Symbols]:
        silence = np.zeros((len(bits), self._START), np.complex64)
        return [silence, *self._slem.send_long(bits), *self._alem.send_long(bits)]

    def spared(self, short: Symbols) -> Any:
        with_alem = self._slem.symbols + self._alem.spared(short[:, self._alem_start :])
        return np.where(short[:, 0].real > 0, with_alem, self._alem.symbols)

    def decode(self, uplink: Uplink) -> Bits:
        request = uplink.part(0, self._REQUEST).alone(long=False)
        asked = (request.samples.real / np.maximum(request.noise_powers, 1e-20)).sum(axis=1) > 0
        coded = np.empty((len(asked), self.large.bits), np.uint8)
        for protocol, start, frames in (
            (self._slem, self._START, ~asked),
            (self._alem, self._alem_start, asked),
        ):
            if frames.any():
                coded[frames] = protocol.decode(uplink.part(start, protocol.symbols, frames))
        return coded

    def network_code(self, short: Bits, long: Bits) -> Bits:
        alem, slem = (protocol.network_code(short, long) for protocol in (self._alem, self._slem))
        return np.where(self._asks_for_alem(short), alem, slem)

    def long_from(self, coded: Bits, short: Bits) -> Bits:
        alem, slem = (protocol.long_from(coded, short) for protocol in (self._alem, self._slem))
        return np.where(self._asks_for_alem(short), alem, slem)
