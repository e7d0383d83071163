# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear detection beside SciPy's LAPACK on OpenBLAS.

Each contender gives the estimates of 100 vectors and the variance of each stream, in single
precision. The arrays are in the order that it likes best.
"""

import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.pnc import Draws
from gnuradio.pnc.bindings import _kernels
from scipy.linalg import blas, lapack
from timing import TARGETS, Job, Row, against, best_times, on_targets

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


def compare(size: int, regulariser: float) -> Row:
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
    jobs: dict[str, Job] = {f.__name__: functools.partial(job, f) for f in peers}
    times = best_times(jobs | on_targets("ours", functools.partial(job, ours)), rounds=15)
    times["best"] = min(times[name] for name in jobs)
    # On another BLAS the comparison would flatter us.
    fair = "openblas" in Path("/proc/self/maps").read_text()
    return Row(
        f"MIMO detection, {'MMSE' if regulariser else 'ZF'}, {size} antennas",
        "SciPy on OpenBLAS",
        {64: 2, 128: 1.5 if regulariser else 1.2}.get(size),
        against(times, "ours", "best") if fair else None,
        f"{times[f'ours {TARGETS[0]}'] * 1e6:,.0f} µs a channel",
    )


def rows() -> list[Row]:
    sizes = (64, 0.0), (64, NOISE_POWER), (128, 0.0), (128, NOISE_POWER), (256, NOISE_POWER)
    return [compare(*size) for size in sizes]
