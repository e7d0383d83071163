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
    ("hybrid", "--length", 5000, 512),
    ("bicm --rule max-log --puncturing 10/11 --no-early-stop", "--bits", 200, 2048),
    ("xor --channel rayleigh --doppler 1000", "--bits", 2000, 1536),
    ("xor --channel nakagami --fading fast", "--bits", 2000, 1536),
]
#: Other sizes: a sweep, and the option that grows from its usual value to the larger.
SIZES = [
    ("xor --channel tdl --doppler 100 --bits 61440 --frames 100", "--carriers", 600, 6000),
    ("lattice --family ldpc --frames 200", "--length", 256, 2048),
    ("lattice --family convolutional --frames 200", "--length", 256, 2048),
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


def measured(snapshots: int) -> tuple[float, float]:
    """The file is written by another Python, whose memory a child of ours would else inherit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gains.npy")
        code = f"import numpy, sys; numpy.save(sys.argv[1], numpy.full(({snapshots}, 1024, 4), 1j))"
        subprocess.run([sys.executable, "-c", code, path], check=True)
        return measure("sweep xor --channel measured --frames 100 --workers 1 --gains", path)


def show(name: str, usual: tuple[float, float], larger: tuple[float, float]) -> None:
    print(
        f"{name:72} time {larger[0] / usual[0]:4.1f}x, memory {usual[1]:.0f} to {larger[1]:.0f} MB"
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
        show(f"{scheme}, more frames", usual, more)
        show(f"{scheme}, longer frames", usual, longer)
    for line, option, *sizes in SIZES:
        costs = (measure(f"sweep {line} --workers 1 --json {option} {size}") for size in sizes)
        show(f"{line}, {option}", *costs)
    show("measured gains, a larger file", measured(1600), measured(16_000))
    show("exchange, larger files", exchange(200), exchange(2000))
    for line in "--help", "sweep bicm --frames 10":
        print(f"pnc {line}: {min(measure(line)[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
