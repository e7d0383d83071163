# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory of a job, and of the same job ten times as long.

./run bench memory
"""

import filecmp
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def peak_megabytes(line: str, *paths: Path) -> float:
    command = [sys.executable, "-m", "gnuradio.pnc", *line.split(), *map(str, paths)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: pnc {line}")
    return usage.ru_maxrss / 1024


def exchange(megabytes: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        a, b = folder / "a", folder / "b"
        a.write_bytes(os.urandom(megabytes * 1_000_000))
        b.write_bytes(os.urandom(megabytes * 700_000))
        line = "exchange bicm --modulation 16qam-msew --channel rayleigh --ebn0 12.5 --out"
        peak = peak_megabytes(line, folder, a, b)
        if not (
            filecmp.cmp(a, folder / "at-b/a", False) and filecmp.cmp(b, folder / "at-a/b", False)
        ):
            sys.exit("the files differ")
        return peak


def main() -> None:
    print(f"exchange of 1 and 10 MB: {exchange(1):.1f} and {exchange(10):.1f} MB")
    short, long = (peak_megabytes(f"sweep bicm --workers 1 --frames {n}") for n in (5000, 50_000))
    print(f"sweep of 5,000 and 50,000 frames: {short:.1f} and {long:.1f} MB")


if __name__ == "__main__":
    main()
