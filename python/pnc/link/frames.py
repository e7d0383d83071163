# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's frame, which fills one message.

    sequence (1 byte) | ack: expected (1), held (4) | length (2) | payload | zeros | CRC-32 (4)

The whole is whitened by a sequence of the sender, the round and the epoch. That makes every message
look random to the code, as in a sweep. It also keeps a node from accepting its own frame, which is
what it recovers when the relay broadcasts zeros.
"""

import struct
import zlib

import attrs
import numpy as np

from ..draws import Draws
from ..errors import InputError
from ..signals import Bits, Node

SEQUENCE_NUMBERS = 256
#: How many segments a sender may be ahead of the oldest that is not acknowledged.
WINDOW = 128
#: How many of those an acknowledgement tells of one by one.
HELD = 32
#: The whitening repeats after this many rounds, so the nodes need agree on no more of their number.
WHITENED_ROUNDS = 256

_HEADER = struct.Struct(">BBIH")
_CRC = struct.Struct(">I")
OVERHEAD_BYTES = _HEADER.size + _CRC.size


@attrs.frozen
class Ack:
    """A receiver has every segment before `expected`, and `expected + i` for bit i of `held`."""

    expected: int = 0
    held: int = 0


@attrs.frozen
class Frame:
    """A frame with no payload carries only its acknowledgement."""

    sequence: int
    payload: bytes
    ack: Ack


class Framer:
    """Between frames and the (1, message_bits) messages of `sender`."""

    def __init__(self, sender: Node, message_bits: int) -> None:
        self._sender = sender
        self._bits = message_bits
        #: A frame of another epoch, from before either node started anew, counts as damaged.
        self.epoch = 0
        #: The most payload bytes in a frame.
        self.capacity = min(message_bits // 8 - OVERHEAD_BYTES, 0xFFFF)
        if self.capacity < 1:
            raise InputError(
                f"node {sender.upper()}'s messages of {message_bits} bits cannot carry data; "
                f"the link needs at least {8 * (OVERHEAD_BYTES + 1)}, so make the frames longer"
            )

    def to_bits(self, frame: Frame, round_: int) -> Bits:
        ack = frame.ack
        body = _HEADER.pack(frame.sequence, ack.expected, ack.held, len(frame.payload))
        body += frame.payload.ljust(self.capacity, b"\0")
        data = np.frombuffer(body + _CRC.pack(zlib.crc32(body)), np.uint8)
        return np.unpackbits(data, count=self._bits) ^ self._whitening(round_)

    def from_bits(self, bits: Bits, round_: int) -> Frame | None:
        """The frame, or None if it is damaged."""
        data = np.packbits(bits ^ self._whitening(round_)).tobytes()
        body = data[: _HEADER.size + self.capacity]
        sequence, expected, held, length = _HEADER.unpack_from(body)
        if _CRC.unpack_from(data, len(body))[0] != zlib.crc32(body) or length > self.capacity:
            return None
        return Frame(sequence, body[_HEADER.size :][:length], Ack(expected, held))

    def _whitening(self, round_: int) -> Bits:
        draws = Draws(self.epoch, first_frame=round_ % WHITENED_ROUNDS)
        return draws.bits(f"whitening {self._sender}", self._bits)
