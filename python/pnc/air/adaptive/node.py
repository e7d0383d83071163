# SPDX-License-Identifier: GPL-3.0-or-later
"""A node of `auto`. It joins as any node does, and then sends what each beacon grants it."""

import collections
import logging
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from ...coding import rates
from ...coding.cosets import Sent
from ...coding.rates import Coding
from ...coding.superposed import spin
from ...link.ends import End
from ...link.packets import QueueFullError
from ...link.pieces import Piece, is_intact
from ...signals import NODES, Node, Reception, Symbols
from ..stations.clock import Clock
from ..stations.meter import Meter
from ..waveform import header
from ..waveform.estimation import Estimate
from ..waveform.grid import SYMBOL, grid
from ..waveform.header import Header, State
from ..waveform.modem import Burst, with_preamble
from ..waveform.plan import CHUNK, GUARD, LEAD_IN, call_offset
from ..waveform.recent import Recent
from . import payload
from .beacons import Beacon, Beacons
from .plan import CALLING_ROOM, LONGEST_BURST, AutoPlan, cells_in, layout, symbols_for
from .words import REPORT_CELLS, SERIALS, Grant, Report

_log = logging.getLogger("gnuradio.pnc")
#: Beacons to hear before sending anything.
_SETTLED = 2
#: The queue holds what the link sends in so many seconds, and never fewer bytes than this.
_QUEUE_S, _LEAST_QUEUED = 0.4, 1 << 15
#: More bytes than any cycle carries.
_PLENTY = 1 << 18


@attrs.frozen
class _Slot:
    time: int
    grant: Grant
    loading: bytes | None
    sessions: tuple[int, int]


@attrs.define
class _Aligned:
    """An uplink whose sum is awaited, and the bytes of that from a whole block on."""

    lattices: payload.Lattices
    sent: Sent
    start: int = 0
    held: bytes = b""


class AutoNode:
    """Feed it with `hear` and `put`, and take its `bursts`. It also sends what `source` has."""

    def __init__(
        self, plan: AutoPlan, node: Node, session: int, source: Iterable[bytes] = ()
    ) -> None:
        self.plan = plan
        self.node = node
        self.recent = Recent(1, LONGEST_BURST * SYMBOL + 4 * CHUNK)
        self.beacons = Beacons(plan, self.recent)
        self._index = NODES.index(node)
        self.end = End(self._index, source, 3 * plan.ahead, _log.warning)
        #: The relay's last word on each node.
        self.reports = {n: Header(0) for n in NODES}
        self.placed = self.exchanging = self._called = False
        self.snr_db = 0.0
        #: Bursts that were not ready in time, and uplinks with room for data: all, and until idle.
        self.late = self.rounds = self.busy_rounds = 0
        #: The relay's time: at the last beacon, when data last came or went, and when the last of
        #: ours were acknowledged.
        self.time = self.busy_time = self.settled_time = 0
        #: The last uplink's mode and the bits of its cells, and the last downlink's coding.
        self.mode, self.uplink_bits, self.downlink = "", 0.0, Coding(2, 0)
        self.last_reception: Reception | None = None
        self.damaged: collections.deque[bool] = collections.deque(maxlen=200)
        self.meter = Meter(plan.air.sample_rate)
        self._session, self._sessions = session, (0, 0)
        self._slots: collections.deque[_Slot] = collections.deque()
        self._aligned: dict[int, _Aligned] = {}
        self._loading: tuple[int, bytes | None] = 0, None
        self._locks = self._blocks = self._failed = self._sent_until = 0
        self._noise_power, self._quality = 0.0, (0.0, 2)
        self._granted: collections.deque[tuple[int, int]] = collections.deque(maxlen=16)

    def put(self, packet: bytes) -> None:
        """Unless the queue has a limit of its own, a packet that would wait long is refused."""
        seconds = (
            (self._granted[-1][0] - self._granted[0][0]) / self.plan.air.sample_rate
            if self._granted
            else 0
        )
        rate = sum(count for _, count in self._granted) / seconds if seconds > 0 else 0
        queue = self.end.queue
        if not queue.most_bytes and len(queue) > max(rate * _QUEUE_S, _LEAST_QUEUED):
            raise QueueFullError
        queue.put(packet)

    @property
    def idle(self) -> bool:
        """Whether all data so far have been acknowledged."""
        return self.rounds > 0 and self.end.outgoing.settled and not self.end.queue.has()

    @property
    def may_leave(self) -> bool:
        """Whether the other node has had time to ask again for a lost acknowledgement."""
        return self.time - self.busy_time > 3 * self._patience

    @property
    def link_bits(self) -> float:
        """What a cell of its link carries from one sender."""
        return rates.coding_for(self._quality[1], self._quality[0], 10_000).bits

    def hear(self, tick: int, samples: Symbols) -> list[bytes]:
        """The packets that these samples complete."""
        if tick < self.recent.now:
            self._sent_until = 0
        self.recent.add(tick, samples)
        packets = []
        for beacon in self.beacons.arrivals():
            assert self.beacons.clock
            if self._locks != self.beacons.locks:
                self._locks, self.placed = self.beacons.locks, False
                self.reports = {n: Header(0) for n in NODES}
                self._slots.clear()
                self._loading = 0, None
            self.time, self.last_reception = beacon.time, beacon.reception
            self._measure(beacon.estimate)
            if beacon.header:
                self._join(beacon.header, self.beacons.clock)
            packets += self._read(beacon)
        self.exchanging &= self.beacons.clock is not None
        return packets

    def bursts(self, now: int = 0) -> list[Burst]:
        """Those due, and how long it is quiet after them. The radio is at tick `now`."""
        ready, clock = [], self.beacons.clock
        now, horizon = max(now, self.recent.now), self.recent.now + self.plan.ahead
        while (
            clock
            and self._slots
            and (tick := clock.aim(self._slots[0].time)[0].tick) < horizon + GUARD
        ):
            slot = self._slots.popleft()
            if tick - LEAD_IN < max(now, self._sent_until):
                self.late += self.placed
            elif self.placed:
                ready.append(Burst.of(self._uplink(slot), *clock.aim(slot.time)))
            elif clock.count >= _SETTLED and not slot.grant.parts:
                ready.append(self._call(slot, clock))
            self._sent_until = max(self._sent_until, ready[-1].end if ready else 0)
        quiet = Burst.none_before(horizon)
        self._sent_until = max(self._sent_until, quiet.tick)
        return [*ready, quiet]

    def _measure(self, estimate: Estimate) -> None:
        count = min(self.beacons.clock.count if self.beacons.clock else 1, 8)
        self._noise_power += (
            estimate.noise_power * (1 + estimate.doubt) - self._noise_power
        ) / count
        snrs_db = 10 * np.log10(np.abs(estimate.response[0]) ** 2 / self._noise_power + 1e-9)
        self.snr_db += (estimate.snr_db - self.snr_db) / count
        self._quality = rates.flat_equivalent(snrs_db)

    def _join(self, report: Header, clock: Clock) -> None:
        subject = NODES[report.cycle % 2]
        self.reports[subject] = report
        if subject != self.node:
            return
        if not self._called and report.session == self._session:
            self._session = report.session % 255 + 1  # it was drawn before a restart too
        if report.state == State.ABSENT or report.session != self._session:
            self.placed = False
            clock.uncorrect()
        elif report.state == State.CALLED and not self.placed:
            self.placed = True
            clock.called(report, self.time)
        elif report.state == State.JOINED and self.placed:
            clock.correct(report, self.time, 3 * self.plan.ahead + 2 * self.plan.cycle)

    def _read(self, beacon: Beacon) -> list[bytes]:
        schedule, heard = beacon.schedule, beacon.reception
        self.exchanging = self.placed and schedule.sessions[self._index] == self._session
        if self.exchanging and schedule.sessions != self._sessions:
            self._sessions = schedule.sessions
            self.end.restart()
            self._aligned.clear()
        seed, number = payload.seed_of(schedule.sessions, payload.RELAY), schedule.time % SERIALS
        start, loading, frames = 0, None, []
        if (
            schedule.loading
            and payload.loading_code(schedule.loading).symbols <= heard.samples.shape[2]
        ):
            table = payload.loading_code(schedule.loading)
            [frame] = payload.frames_of(
                table, payload.decoded(table, heard, 0, 0), payload.RELAY, number
            )
            start, loading = table.symbols, frame[:-4] if is_intact(frame, seed) else None
        if (grant := schedule.grant) and grant.cells <= cells_in(LONGEST_BURST, 2):
            time = beacon.time + grant.after * SYMBOL
            if loading or grant.loading not in (0, self._loading[0]):
                self._loading = grant.loading, loading
            loading = self._loading[1] if grant.loading else None
            if loading or not grant.loading:
                self._slots.append(_Slot(time, grant, loading, schedule.sessions))
        settled, pieces = self.end.outgoing.settled, self.end.pieces
        for delivery in schedule.deliveries if self.exchanging else ():
            code = payload.code_of(delivery.coding, delivery.cells)
            fits = start + delivery.cells <= heard.samples.shape[2]
            if code and fits and 1 - self._index in delivery.senders:
                self.downlink = delivery.coding
                for frame in payload.frames_of(
                    code, payload.decoded(code, heard, 0, start), payload.RELAY, number
                ):
                    self.damaged.append(not is_intact(frame, seed))
                    self._blocks, self._failed = self._blocks + 1, self._failed + self.damaged[-1]
                    frames += [frame] * (not self.damaged[-1])
            start += delivery.cells
        packets = self._take(frames)
        if not settled:
            self.busy_rounds = self.rounds
            self.settled_time = self.time + (schedule.symbols + 2) * SYMBOL
        if not settled or pieces != self.end.pieces:
            self.busy_time = self.time
        self.meter.mark(self.time, self.end.incoming.expected + self.end.outgoing.acknowledged)
        return packets

    def _take(self, frames: list[bytes]) -> list[bytes]:
        packets, sums = self.end.read(frames, self.time)
        seed = payload.seed_of(self._sessions, 1 - self._index)
        theirs = [frame for piece in sums for frame in self._frames_in(piece)]
        return packets + self.end.read([f for f in theirs if is_intact(f, seed)], self.time)[0]

    def _frames_in(self, piece: Piece) -> list[bytes]:
        """The other node's, as far as this piece completes blocks of the sum."""
        serial, start = divmod(piece.position, 1 << 16)
        if not (own := self._aligned.get(serial)):
            return []
        size = own.lattices.sum_bytes
        if start == own.start + len(own.held):
            own.held += piece.data
        else:
            own.start, own.held = start + -start % size, piece.data[-start % size :]
        first, count = (
            own.start // size,
            min(len(own.held), own.lattices.code.blocks * size - own.start) // size,
        )
        if count <= 0:
            return []
        sums, own.held, own.start = (
            own.held[: count * size],
            own.held[count * size :],
            own.start + count * size,
        )
        return payload.to_frames(
            own.lattices.others(sums, first, own.sent), 1 - self._index, serial, first
        )

    def _call(self, slot: _Slot, clock: Clock) -> Burst:
        self._called, serial = True, slot.grant.serial
        words = Header(serial, session=self._session).cells(self.plan.salt)
        after = (
            symbols_for(slot.grant.cells, 2) * SYMBOL
            + GUARD
            + call_offset(self.node, serial, CALLING_ROOM)
        )
        cells = with_preamble(grid((self.node,), header.CELLS), words)
        return Burst.of(cells, *clock.aim(slot.time + after))

    def _uplink(self, slot: _Slot) -> Symbols:
        grant, index = slot.grant, self._index
        data, sent = np.zeros(grant.cells, np.complex64), 0
        if grant.parts and slot.sessions == self._sessions:
            self.rounds += 1
            self.end.outgoing.give_up(slot.time - self._patience)
            sent = self._fill(slot, data)
        report = Report(
            *self._quality, self._blocks, self._failed, sent, self.end.outgoing.backlog(_PLENTY)
        )
        self._blocks = self._failed = 0
        count, salt = REPORT_CELLS[grant.sturdiness], self.plan.salt + bytes([grant.serial])
        data[index * count : (index + 1) * count] = report.cells(grant.sturdiness, salt)
        return layout(symbols_for(grant.cells, 2), 2).filled(index, data)

    @property
    def _patience(self) -> int:
        """For an acknowledgement: four latencies and one to spare, and the cycles in between."""
        times = [time for time, _ in self._granted][-8:]
        cycle = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else self.plan.cycle
        lag = self.beacons.clock.advance if self.beacons.clock else 0
        return round(5 * self.plan.ahead + 4 * (cycle + max(lag, 0)))

    def _fill(self, slot: _Slot, data: Any) -> int:
        """Gives the bytes of the stream that it has put in."""
        grant, index = slot.grant, self._index
        start = 2 * REPORT_CELLS[grant.sturdiness]
        lattices = slot.loading and payload.lattices_of(slot.loading, start, grant.parts[0].cells)
        codes = [payload.code_of(part.codings[index], part.cells) for part in grant.parts]
        sizes = list(map(payload.sizes_of, codes))
        self.mode = "successive" if any(all(part.codings) for part in grant.parts) else "in turn"
        if lattices:
            codes[0] = None  # whatever the grant says
            sizes[0], self.mode = [lattices.frame_bytes] * lattices.code.blocks, "aligned"
        self._granted.append((slot.time, sum(map(sum, sizes))))
        self.uplink_bits = 8 * self._granted[-1][1] / grant.cells
        seed = payload.seed_of(self._sessions, index)
        frames, sent = self.end.frames((size for own in sizes for size in own), slot.time, seed)
        # A sum that has not come within so many uplinks never will.
        self._aligned = {
            n: own for n, own in self._aligned.items() if 0 < (grant.serial - n) % SERIALS < 64
        }
        for part, code, own in zip(grant.parts, codes, sizes, strict=True):
            cells, start = data[start : start + part.cells], start + part.cells
            if not own:
                continue
            bits, frames = (
                payload.to_bits(frames[: len(own)], index, grant.serial),
                frames[len(own) :],
            )
            if code:
                cells[:] = code.modulate(bits.reshape(1, -1))[0]
                if index and payload.code_of(part.codings[0], part.cells):
                    cells *= spin(part.cells)
            elif lattices:
                cells[:], kept = lattices.cells(index, bits)
                self._aligned[grant.serial] = _Aligned(lattices, kept)
        return sent
