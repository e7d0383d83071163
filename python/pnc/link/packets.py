# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets in a stream of bytes, each after its length in four bytes."""

import struct
from collections.abc import Iterable

from ..errors import InputError

MAX_PACKET_BYTES = 1 << 20
MAX_QUEUED_BYTES = 4 << 20
_LENGTH = struct.Struct(">I")


class PacketQueue:
    """Packets that wait for the link: those put, and those of `source` as there is room."""

    def __init__(self, source: Iterable[bytes] = ()) -> None:
        self._source = source
        self._packets = iter(source)
        self._stream = bytearray()
        self._begun = False

    def restart(self) -> None:
        """For a receiver that begins anew: the source is read again, and what waits is dropped."""
        if self._begun:
            self._packets = iter(self._source)
            self._stream.clear()
            self._begun = False

    def put(self, packet: bytes) -> None:
        if len(packet) > MAX_PACKET_BYTES:
            raise InputError(f"a packet of {len(packet)} bytes is over {MAX_PACKET_BYTES}")
        if len(self._stream) + len(packet) > MAX_QUEUED_BYTES:
            raise InputError("the queue is full, because packets come faster than the link goes")
        self._stream += _LENGTH.pack(len(packet)) + packet

    def has(self, count: int = 1) -> bool:
        """Whether `count` bytes are ready."""
        while len(self._stream) < count and (packet := next(self._packets, None)) is not None:
            self.put(packet)
        return len(self._stream) >= count

    def take(self, at_most: int) -> bytes:
        self.has(at_most)
        taken = bytes(self._stream[:at_most])
        del self._stream[:at_most]
        self._begun |= bool(taken)
        return taken


class PacketSplitter:
    """Finds the packets in the stream again."""

    def __init__(self) -> None:
        self._stream = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        """The packets that `data` completes."""
        self._stream += data
        packets = []
        while len(self._stream) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._stream)[0]
            if len(self._stream) < end:
                break
            packets.append(bytes(self._stream[_LENGTH.size : end]))
            del self._stream[:end]
        return packets
