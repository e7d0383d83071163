# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear detection beside SciPy's LAPACK on OpenBLAS: ./run bench mimo_detector

Each contender gives the estimates of 100 vectors and the variance of each stream, in single
precision. The arrays are in the order that it likes best.
"""

import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.pnc import Draws, _kernels
from scipy.linalg import blas, lapack
from timing import best_times, use_one_core

VECTORS, CHANNELS, NOISE_POWER = 100, 16, 0.01


def _factor(h: Any, regulariser: float) -> Any:
    gram = blas.cherk(1, h, trans=2)
    gram.T.ravel()[:: len(gram) + 1] += regulariser
    return lapack.cpotrf(gram, overwrite_a=True)[0]


def _row_energies(matrix: Any) -> Any:
    parts = matrix.T.view(np.float32)
    return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)


def by_triangular_inverse(h: Any, y: Any, regulariser: float) -> tuple[Any, Any]:
    inverse = lapack.ctrtri(_factor(h, regulariser), overwrite_c=True)[0]
    half = blas.ctrmm(1, inverse, blas.cgemm(1, h, y, trans_a=2), trans_a=2, overwrite_b=True)
    return blas.ctrmm(1, inverse, half, overwrite_b=True), _row_energies(inverse)


def by_cholesky_inverse(h: Any, y: Any, regulariser: float) -> tuple[Any, Any]:
    inverse = lapack.cpotri(_factor(h, regulariser), overwrite_c=True)[0]
    return blas.chemm(1, inverse, blas.cgemm(1, h, y, trans_a=2)), inverse.diagonal().real


def by_lu_inverse(h: Any, y: Any, regulariser: float) -> tuple[Any, Any]:
    """For zero forcing on a square channel only."""
    factors, pivots, _ = lapack.cgetrf(h)
    inverse = lapack.cgetri(factors, pivots, lwork=64 * len(h), overwrite_lu=True)[0]
    return blas.cgemm(1, inverse, y), _row_energies(inverse)


def ours(h: Any, y: Any, regulariser: float) -> tuple[Any, Any]:
    estimates, variances, *_ = _kernels.equalise(h[None], y[None], regulariser, NOISE_POWER)
    return estimates[0], variances[0]


def compare(size: int, regulariser: float) -> tuple[float, float, str]:
    """Our seconds for a channel, and those of the best peer with its name."""
    draws = Draws(frames=CHANNELS)
    gains, sent = draws.gaussian("h", (size, size)), draws.gaussian("x", (size, VECTORS))
    samples = gains @ sent + draws.gaussian("z", (size, VECTORS), NOISE_POWER)
    expected = ours(gains[0], samples[0], regulariser)

    def job(detect: Callable[..., Any]) -> float:
        order: Any = np.ascontiguousarray if detect is ours else np.asfortranarray
        work = [(order(h), order(y)) for h, y in zip(gains, samples, strict=True)]
        for theirs, own in zip(detect(*work[0], regulariser), expected, strict=True):
            assert np.linalg.norm(theirs - own) < 0.03 * np.linalg.norm(own)
        started = time.perf_counter()
        for h, y in work:
            detect(h, y, regulariser)
        return (time.perf_counter() - started) / CHANNELS

    peers = [by_triangular_inverse, by_cholesky_inverse, *[by_lu_inverse] * (regulariser == 0)]
    times = best_times({f.__name__: functools.partial(job, f) for f in (ours, *peers)}, rounds=15)
    own = times.pop("ours")
    best = min(times, key=lambda name: times[name])
    return own, times[best], best


def main() -> None:
    use_one_core()
    if "openblas" not in Path("/proc/self/maps").read_text():
        raise SystemExit("SciPy is not on OpenBLAS, so the comparison would flatter us")
    for size in 32, 64, 128, 256:
        for detector, regulariser in ("zf", 0), ("mmse", NOISE_POWER):
            own, peer, name = compare(size, regulariser)
            print(
                f"{size:3} {detector:4} ours {own * 1e6:7.1f} us, {name} {peer * 1e6:7.1f} us: "
                f"{peer / own:.2f}x"
            )


if __name__ == "__main__":
    main()
