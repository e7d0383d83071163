# SPDX-License-Identifier: GPL-3.0-or-later
"""The process that joins emulated radios.

Its time passes no faster than real time. It also waits a little for a radio that has been sending
and falls behind, so that a busy machine only slows the rehearsal down.
"""

import contextlib
import json
import logging
import secrets
import socket
import threading
import time

import attrs
import numpy as np

from ...errors import JobError
from ...parameters import Integer, Parameters, Real, parameter
from ...signals import STATIONS, Station, Symbols
from . import wire
from .physics import STEP, Ether, Medium, Transceiver, quantised

_log = logging.getLogger("gnuradio.pnc")
#: How long to wait for a radio: with timestamps it may simply have nothing to send.
_PATIENCE_S = {True: 0.25, False: 1.0}
_TO_START_S = 5.0
_LOST_STEPS = 2


@attrs.frozen(kw_only=True, slots=False)
class Faults(Parameters):
    overflow_every: float | None = parameter(
        None, Real(0.05, 1e6, "SECONDS"), "So often the next radio in turn loses samples."
    )
    late_every: int | None = parameter(
        None,
        Integer(2, 10**9),
        "Each so-many-th burst is too late to be sent. Without timestamps, a buffer is.",
    )


@attrs.define(eq=False)
class _Client:
    connection: socket.socket
    tuning: wire.Tuning
    radio: Transceiver
    #: The end of what it has sent, and whether more is to be waited for.
    sent_until: int = 0
    active: bool = True
    #: The samples that it has sent, less those that it has been given.
    lead: int = 0
    blocks: int = 0
    losing: int = 0
    buffer: Symbols = attrs.field(factory=lambda: np.zeros((1, 0), np.complex64))


class Server:
    def __init__(
        self, medium: Medium, faults: Faults, sample_rate: int, port: int, seed: int
    ) -> None:
        self._ether = Ether(medium, sample_rate, seed)
        self._bits = medium.adc_bits
        self._faults = faults
        self._rate = sample_rate
        self._clients: dict[Station, _Client] = {}
        self._changed = threading.Condition()
        self._overflows = 0
        try:
            self._listener = socket.create_server((wire.HOST, port))
        except OSError as error:
            raise JobError(f"port {port}: {error.strerror}") from None
        self.port: int = self._listener.getsockname()[1]

    def run(self, stopping: threading.Event) -> None:
        threading.Thread(target=self._accept, daemon=True).start()
        due = time.monotonic()
        with self._listener:
            while not stopping.is_set():
                self._step()
                due = max(due + STEP / self._rate, time.monotonic() - 0.01)
                time.sleep(max(due - time.monotonic(), 0))

    def _step(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._clients, 0.2)
            for client in list(self._clients.values()):
                self._wait_for(client)
            self._force_overflow()
            relay = self._clients.get("relay")
            heard = self._ether.step(relay.tuning.antennas if relay else 1)
            clients = dict(self._clients)
        for station, client in clients.items():
            with contextlib.suppress(OSError):  # its reader sees that it has gone
                self._deliver(client, *heard[station])

    def _wait_for(self, client: _Client) -> None:
        def ready() -> bool:
            if not client.blocks:
                return not client.active or client.tuning.timed or client.lead > -2 * wire.BUFFER
            enough = client.sent_until >= self._ether.needed_until(client.radio)
            return not client.active or (enough and (client.tuning.timed or client.lead > STEP))

        patience = _PATIENCE_S[client.tuning.timed] if client.blocks else _TO_START_S
        if not self._changed.wait_for(ready, patience):
            client.active = False

    def _force_overflow(self) -> None:
        every = self._faults.overflow_every
        if every and self._ether.time > (self._overflows + 1) * every * self._rate:
            if client := self._clients.get(station := STATIONS[self._overflows % 3]):
                client.losing = _LOST_STEPS
                _log.warning("medium: an overflow at %s", station)
            self._overflows += 1

    def _deliver(self, client: _Client, tick: int, samples: Symbols) -> None:
        if client.losing:
            client.losing -= 1
        elif client.tuning.timed:
            wire.write_block(client.connection, tick, samples)
        else:
            held = np.hstack([client.buffer, samples]) if client.buffer.size else samples
            whole = held.shape[1] // wire.BUFFER * wire.BUFFER
            client.buffer = held[:, whole:]
            with self._changed:
                client.lead -= whole
            wire.write_block(client.connection, wire.NO_TICK, held[:, :whole])

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        with connection, connection.makefile("rb") as stream:
            try:
                client = self._admit(connection, wire.Tuning(**json.loads(stream.readline(1000))))
            except (OSError, ValueError, TypeError) as error:
                _log.warning("medium: refused a radio: %s", error)
                return
            with contextlib.suppress(OSError, EOFError):
                while True:
                    self._take(client, *wire.read_block(stream, 1))
            with self._changed:
                client.active = False
                del self._clients[client.tuning.station], self._ether.radios[client.tuning.station]
                self._changed.notify_all()

    def _admit(self, connection: socket.socket, tuning: wire.Tuning) -> _Client:
        if tuning.station not in STATIONS or tuning.antennas not in (1, 2):
            raise ValueError("it is not one of the three stations")
        if tuning.sample_rate != self._rate:
            raise ValueError(f"its sample rate is {tuning.sample_rate}, and ours {self._rate}")
        with self._changed:
            if not self._changed.wait_for(lambda: tuning.station not in self._clients, 1):
                raise ValueError(f"{tuning.station} is on the air already")
            # Its clock has been running for up to a day.
            first_tick = secrets.randbelow(86_400 * self._rate)
            frequencies = float(tuning.send_freq), float(tuning.listen_freq)
            radio = self._ether.switch_on(tuning.station, first_tick, *frequencies)
            self._clients[tuning.station] = client = _Client(connection, tuning, radio)
            self._changed.notify_all()
        return client

    def _take(self, client: _Client, tick: int, samples: Symbols) -> None:
        with self._changed:
            now = client.radio.tick_at(self._ether.time)
            client.blocks += 1
            client.lead += samples.shape[1]
            late = self._faults.late_every and client.blocks % self._faults.late_every == 0
            if not client.tuning.timed:
                # A converter that has run dry begins again once a buffer has crossed the bus.
                tick = client.sent_until if client.sent_until >= now else now + wire.BUFFER
                tick += wire.BUFFER // 3 if late else 0
            if tick >= now and not (late and client.tuning.timed):
                client.radio.sending.append(
                    (tick, quantised(np.nan_to_num(samples[0]), self._bits))
                )
            client.sent_until, client.active = tick + samples.shape[1], True
            self._changed.notify_all()
