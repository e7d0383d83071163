# SPDX-License-Identifier: GPL-3.0-or-later
"""`auto` in real time, with fading, overflows and restarts: ./run bench air_soak [MINUTES]

Each node is offered more datagrams than the link carries. Each station is killed twice in the
first part, and memory is watched in the second. It fails if a datagram is neither delivered nor
counted, if one comes twice or damaged, if the link does not come back, or if memory grows.
"""

import contextlib
import json
import select
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

PNC = sys.executable, "-m", "gnuradio.pnc"
RATE = "--sample-rate", "600e3"
FAULTS = "--real-time --hardware b200 --oscillator good --esn0 20 --doppler 1 --overflow-every 5"
PERIOD_S, COPIES = 0.02, 125


class Station:
    def __init__(self, name: str, medium: int) -> None:
        self.name = name
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self._address = probe.getsockname()
        self._line = [*PNC, "node", name, "--radio", f"emulated:{medium}", "--freq", "915e6", *RATE]
        self._line += ["--scheme", "auto", "--json"]
        self._line += [] if name == "relay" else ["--udp", str(self._address[1])]
        self.status: dict[str, Any] = {}
        self.offered = self._counted_before = 0
        self.received: list[int] = []
        self._start()

    def _start(self) -> None:
        self.process = subprocess.Popen(
            self._line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        for line in self.process.stdout or ():
            self.status = json.loads(line)

    @property
    def counted(self) -> int:
        return int(self._counted_before + self.status.get("dropped", 0))

    def stop(self) -> None:
        self.process.kill()
        self._reader.join()

    def restart(self) -> None:
        """What its last status had as pending goes with it."""
        self.stop()
        self._counted_before, self.status = self.counted + self.status.get("pending", 0), {}
        self._start()

    def offer(self) -> None:
        if self.status:
            self.socket.sendto(self.offered.to_bytes(8, "big") * COPIES, self._address)
            self.offered += 1

    def fetch(self) -> None:
        while select.select([self.socket], [], [], 0)[0]:
            data = self.socket.recv(65536)
            if data != data[:8] * COPIES:
                sys.exit("a datagram was damaged")
            self.received.append(int.from_bytes(data[:8], "big"))


def megabytes(process: "subprocess.Popen[bytes]") -> float:
    if process.poll() is not None:
        sys.exit(f"it has ended by itself: {process.args!r}")
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) / 256


def carry(nodes: list[Station], seconds: float, offering: bool = True) -> None:
    for _ in range(round(seconds / PERIOD_S)):
        for node in nodes:
            if offering:
                node.offer()
            node.fetch()
        time.sleep(PERIOD_S)


def soak(medium: "subprocess.Popen[bytes]", stations: list[Station], seconds: float) -> bool:
    nodes, memory = stations[1:], []
    for victim in stations * 2:
        carry(nodes, seconds / 15)
        carry(nodes, 0.6 * (victim in nodes), offering=False)  # until its status is up to date
        victim.restart()
    before = [len(node.received) for node in nodes]
    for _ in range(9):
        carry(nodes, seconds / 15)
        memory.append([megabytes(p) for p in (medium, *(s.process for s in stations))])
        print(
            "MB of the medium, the relay, A and B:", *(f"{x:.0f}" for x in memory[-1]), flush=True
        )
    carry(nodes, 10, offering=False)
    sound = all(last < 1.1 * first for first, last in zip(memory[2], memory[-1], strict=True))
    sound &= all(len(node.received) > count for node, count in zip(nodes, before, strict=True))
    for sender, receiver in nodes, nodes[::-1]:
        got, counted = receiver.received, sender.counted
        print(
            f"from {sender.name}: {sender.offered} offered, {len(got)} delivered, {counted} counted"
        )
        # One that arrived just before a restart, and was not yet acknowledged, is in both.
        sound &= got == sorted(set(got)) and 0 <= len(got) + counted - sender.offered < 500
    return sound


def main() -> None:
    with contextlib.ExitStack() as stack:
        line = [*PNC, "medium", "--json", *RATE, *FAULTS.split()]
        medium = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        stack.callback(medium.kill)
        port = json.loads(medium.stdout.readline() if medium.stdout else "")["port"]
        stations = [Station(name, port) for name in ("relay", "a", "b")]
        for station in stations:
            stack.callback(station.stop)
        if not soak(medium, stations, 60 * float(sys.argv[1] if sys.argv[1:] else 10)):
            sys.exit("failed")


if __name__ == "__main__":
    main()
