# SPDX-License-Identifier: GPL-3.0-or-later
"""The peers that are C++ libraries. Each is called by a small program of ours.

AFF3CT and srsRAN Project are not in Debian. Where they have been built, set AFF3CT_FLAGS and
SRSRAN_FLAGS to what g++ needs for them.
"""

import functools
import os
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

_FOLDER = tempfile.TemporaryDirectory(prefix="pnc-bench-")
_LAYERED = "--dec-type BP_HORIZONTAL_LAYERED --dec-simd INTER"
#: For each of our decoders: AFF3CT's settings as its command line spells them, and as our program.
_AFF3CT = {
    "exact": {"--dec-max MAXS --dec-simd INTER": "bcjr-exact:32"},
    "max-log": {
        "": "bcjr-default:32",
        **{f"--dec-implem VERY_FAST --dec-simd INTER -p {n}": f"bcjr:{n}" for n in (32, 16, 8)},
    },
    "ra": {
        "": "ra-default:32",
        _LAYERED: "ra-exact:32",
        **{f"{_LAYERED} --dec-implem NMS --dec-norm 0.875 -p {n}": f"ra:{n}" for n in (32, 16)},
    },
    "sc": {"": "sc-default:32", **{f"--dec-simd INTER -p {n}": f"sc:{n}" for n in (32, 8)}},
    "list": {"": "list-default:32", **{f"--dec-simd INTRA -p {n}": f"list:{n}" for n in (32, 8)}},
}


@functools.cache
def _program(name: str, flags: str | None) -> Path | None:
    if flags is None:
        return None
    program, source = Path(_FOLDER.name, name), Path(__file__).with_name(f"{name}.cc")
    built = subprocess.run(["g++", "-O3", source, "-o", program, *shlex.split(flags)], check=False)
    return None if built.returncode else program


class Peer:
    """A job that reports the seconds for each of the rows of `llrs`, and keeps what it decided."""

    def __init__(self, program: Path, kind: str, llrs: Any, *numbers: int) -> None:
        with tempfile.NamedTemporaryFile(dir=_FOLDER.name, delete=False) as file:
            file.write(llrs.astype(np.float32).tobytes())
        self._command = [str(word) for word in (program, kind, file.name, *numbers)]
        self._frames = len(llrs)
        self.decided: Any = None

    def __call__(self) -> float:
        seconds, bits = subprocess.run(
            self._command, capture_output=True, check=True
        ).stdout.split()
        self.decided = (np.frombuffer(bits, np.uint8) & 1).reshape(self._frames, -1)
        return float(seconds) / self._frames


def peers_of(kind: str, llrs: Any, bits: int, numbers: Any) -> dict[str, Peer | None]:
    """For the decoder `kind` and messages of so many `bits`. None for one that is not installed."""
    if kind == "ldpc":
        programs = {"srsRAN": (_program("srsran_peer", os.environ.get("SRSRAN_FLAGS")), kind)}
    else:
        aff3ct = _program("aff3ct_peer", os.environ.get("AFF3CT_FLAGS"))
        programs = {
            f"AFF3CT `{flags}`" if flags else "AFF3CT, defaults": (aff3ct, word)
            for flags, word in _AFF3CT[kind].items()
        }
    if kind == "ra":
        programs["IT++"] = _program("itpp_peer", "-litpp"), kind
    return {
        name: Peer(program, word, llrs, bits, llrs.shape[1], *numbers) if program else None
        for name, (program, word) in programs.items()
    }


def installed(peers: dict[str, Any]) -> dict[str, Any]:
    return {name: peer for name, peer in peers.items() if peer}
