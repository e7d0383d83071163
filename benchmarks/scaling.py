# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and peak memory of a job, and of the same job ten times as large: ./run bench scaling"""

import filecmp
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

#: A scheme at full effort, the option that lengthens its frames, and the usual frames and length.
SWEEPS = [
    ("bicm --no-early-stop", "--bits", 400, 2048),
    ("ra --channel awgn --no-early-stop", "--length", 200, 2048),
    ("xor --channel awgn", "--bits", 4000, 1536),
    ("hepnc", "--length", 10_000, 512),
    ("lattice", "--length", 10_000, 256),
    ("mimo --antennas 96 --users 16 --user-antennas 4", "--length", 300, 100),
]


def measure(line: str, *paths: Path) -> tuple[float, float]:
    """Seconds, as the job reports them or else in all, and megabytes."""
    command = [sys.executable, "-m", "gnuradio.pnc", *line.split(), *map(str, paths)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    output = process.stdout.read() if process.stdout else b""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: pnc {line}")
    seconds = json.loads(output)["seconds"] if "--json" in line else time.perf_counter() - started
    return seconds, usage.ru_maxrss / 1024


def exchange(kilobytes: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        a, b = folder / "a", folder / "b"
        a.write_bytes(os.urandom(kilobytes * 1000))
        b.write_bytes(os.urandom(kilobytes * 700))
        cost = measure("exchange bicm --ebn0 12.5 --json --out", folder, a, b)
        if not all(filecmp.cmp(x, folder / y, False) for x, y in ((a, "at-b/a"), (b, "at-a/b"))):
            sys.exit("the files differ")
        return cost


def show(name: str, usual: tuple[float, float], larger: tuple[float, float]) -> None:
    print(
        f"{name:28} time {larger[0] / usual[0]:4.1f}x, memory {usual[1]:.0f} to {larger[1]:.0f} MB"
    )


def main() -> None:
    for scheme, option, frames, length in SWEEPS:
        usual, more, longer = (
            measure(f"sweep {scheme} --workers 1 --json --frames {count} {option} {size}")
            for count, size in (
                (frames, length),
                (10 * frames, length),
                (frames, length * (16 if scheme == "lattice" else 10)),  # a power of two
            )
        )
        show(f"{scheme.split()[0]}, more frames", usual, more)
        show(f"{scheme.split()[0]}, longer frames", usual, longer)
    show("exchange, larger files", exchange(200), exchange(2000))
    for line in "--help", "sweep bicm --frames 10":
        print(f"pnc {line}: {min(measure(line)[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
