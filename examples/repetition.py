# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme of your own: BPSK with each bit repeated, and a relay that decides the XOR."""

from typing import Any

import attrs
import numpy as np
from gnuradio import pnc


@attrs.frozen(kw_only=True, slots=False)
class Repetition(pnc.Scheme):  # type: ignore[misc]
    """Each bit is sent several times."""

    name = "repetition"

    bits: int = pnc.parameter(256, pnc.Integer(1, 100_000), "Message bits in a frame.")
    copies: int = pnc.parameter(3, pnc.Integer(1, 64), "How often each bit is sent.")

    def message_bits(self, node: str) -> int:
        return self.bits

    def symbols(self, node: str) -> int:
        return self.bits * self.copies

    def transmit(self, node: str, bits: Any) -> Any:
        symbols = np.tile(1 - 2.0 * bits, self.copies)
        return symbols[:, np.newaxis].astype(np.complex64)

    def decode(self, reception: Any) -> Any:
        equal = np.logaddexp(self._score(reception, [1, 1]), self._score(reception, [-1, -1]))
        differ = np.logaddexp(self._score(reception, [1, -1]), self._score(reception, [-1, 1]))
        return pnc.Relayed((differ > equal).astype(np.uint8))

    def broadcast(self, relayed: Any) -> Any:
        return self.transmit("relay", relayed.bits)

    def recover(self, node: str, reception: Any, own: Any) -> Any:
        return own ^ (self._score(reception, [-1]) > self._score(reception, [1]))

    def _score(self, reception: Any, sent: list[int]) -> Any:
        """For each bit, the log-likelihood that the senders sent these symbols."""
        samples, gains, noise_power = reception.one_antenna()
        distances = np.abs(samples - np.einsum("fst,s->ft", gains, sent)) ** 2
        return -distances.reshape(-1, self.copies, self.bits).sum(axis=1) / noise_power
