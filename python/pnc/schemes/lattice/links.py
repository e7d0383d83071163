# SPDX-License-Identifier: GPL-3.0-or-later
"""What a slot needs of a code, and slots for any number of bits."""

from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np

from ...signals import Bits, Llrs, Symbols


@attrs.frozen(eq=False)
class Heard:
    """Samples on the scale of the Gaussian integers, with the channel divided out."""

    #: (frames, symbols)
    samples: Symbols
    #: (frames, symbols or 1)
    noise_powers: Llrs

    def part(self, start: int, symbols: int, frames: slice | Bits = slice(None)) -> "Heard":
        span = slice(start, start + symbols)
        varying = self.noise_powers.shape[1] > 1
        return Heard(
            self.samples[frames, span], self.noise_powers[frames, span if varying else slice(None)]
        )


@attrs.frozen(eq=False)
class Uplink:
    """What the relay has of the slots of some rounds."""

    #: (frames, symbols), and (frames, 2, symbols or 1) for the short node and then the long one.
    samples: Symbols
    gains: Symbols
    noise_power: float
    #: From the Gaussian integers to what is sent.
    scale: float

    def part(self, start: int, symbols: int, frames: slice | Bits = slice(None)) -> "Uplink":
        span = slice(start, start + symbols)
        gains = self.gains[frames, :, span if self.gains.shape[2] > 1 else slice(None)]
        return attrs.evolve(self, samples=self.samples[frames, span], gains=gains)

    def alone(self, long: bool) -> Heard:
        return heard_through(self.samples, self.gains[:, int(long)], self.noise_power, self.scale)

    def together(self, short: float, long: float) -> Heard:
        """From senders of these energies.

        The sum is a point only under equal gains (eq. 3). What they differ by counts as noise.
        """
        short, long, gains = short * self.scale**2, long * self.scale**2, self.gains
        common = (short * gains[:, 0] + long * gains[:, 1]) / (short + long)
        mismatch = np.abs(gains[:, 0] - gains[:, 1]) ** 2 * (short * long / (short + long))
        return heard_through(self.samples, common, self.noise_power + mismatch, self.scale)


def heard_through(samples: Symbols, gains: Any, noise_power: Any, scale: float) -> Heard:
    gains = gains.astype(complex) * scale
    # Where nothing arrives, the samples become zeros in overwhelming noise.
    energies = np.maximum(np.abs(gains) ** 2, np.maximum(1e-6 * noise_power, 1e-60))
    undo = (gains.conj() / energies).astype(np.complex64)
    return Heard(samples * undo, (noise_power / energies).astype(np.float32))


class Code(ABC):
    """A code and its modulation: (frames, bits) to (frames, symbols), and back."""

    bits: int
    symbols: int
    #: The mean of a symbol.
    energy: float

    @abstractmethod
    def send(self, bits: Bits) -> Symbols: ...

    @abstractmethod
    def receive(self, heard: Heard) -> Bits: ...

    @abstractmethod
    def receive_sum(self, heard: Heard) -> Bits:
        """What `add` makes of two messages that were sent at once."""

    @abstractmethod
    def add(self, one: Bits, other: Bits) -> Bits: ...

    @abstractmethod
    def subtract(self, total: Bits, part: Bits) -> Bits: ...

    @abstractmethod
    def shortened(self, bits: int) -> "Code":
        """A code of the same kind for fewer bits, in `symbols_for` them."""

    def symbols_for(self, bits: int) -> int:
        return -(-bits * self.symbols // self.bits)


class Slot:
    """Any number of `bits` from one sender at the rate of `code`, as eqs. 7, 9 and 39 assume.

    They are spread evenly over as few shortened codewords as hold them.
    """

    def __init__(self, code: Code, bits: int) -> None:
        self.bits = bits
        self.symbols = self.length(code, bits)
        self._words = -(-bits // code.bits)
        if bits:
            self._code = code.shortened(-(-bits // self._words))

    @staticmethod
    def length(code: Code, bits: int) -> int:
        words = -(-bits // code.bits)
        return words and words * code.symbols_for(-(-bits // words))

    def send(self, bits: Bits) -> Symbols:
        if not self.bits:
            return np.zeros((len(bits), 0), np.complex64)
        if spare := self._words * self._code.bits - self.bits:
            bits = np.pad(bits, ((0, 0), (0, spare)))
        return self._code.send(bits.reshape(-1, self._code.bits)).reshape(len(bits), self.symbols)

    def receive(self, heard: Heard, start: int, frames: slice | Bits = slice(None)) -> Bits:
        """From the symbol `start` on."""
        heard = heard.part(start, self.symbols, frames)
        count = len(heard.samples)
        if not self.bits:
            return np.zeros((count, 0), np.uint8)
        noise = heard.noise_powers
        if noise.shape[1] == 1:
            noise = noise.repeat(self._words, axis=1)
        shape = count * self._words, -1
        words = Heard(heard.samples.reshape(shape), noise.reshape(shape))
        return self._code.receive(words).reshape(count, -1)[:, : self.bits]
