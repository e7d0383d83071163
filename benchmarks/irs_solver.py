# SPDX-License-Identifier: GPL-3.0-or-later
"""The one-panel solvers beside pymanopt.

pymanopt's trust regions run Algorithm 1 of AlaaEldin et al. with our constants, and with exact
gradients and Hessians. Amplitudes are compared at the misalignment that it reaches, since it stops
a little outside the constraint.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pymanopt
from gnuradio import pnc
from timing import Row, best_times

ELEMENTS = 80
EPSILON = 0.01
PEER_DRAWS = 12
DRAWS = {"exact": 3000, "penalty": 100}


def penalised(a: Any, b: Any, penalty: float, smoothing: float) -> Any:
    """Eq. 39."""
    manifold, d = pymanopt.manifolds.ComplexCircle(ELEMENTS), a - b
    on_manifold = pymanopt.function.numpy(manifold)

    def parts(w: Any) -> tuple[Any, Any, float, float]:
        gain, apart = a[0] + a[1:] @ w, d[0] + d[1:] @ w
        excess = abs(apart) ** 2 - EPSILON
        return gain, apart, excess, min(max(excess, 0), smoothing)

    def cost(w: Any) -> Any:
        gain, _, excess, curved = parts(w)
        return -(abs(gain) ** 2) + penalty * curved / smoothing * (excess - curved / 2)

    def gradient(w: Any) -> Any:
        gain, apart, _, curved = parts(w)
        return 2 * (penalty * curved / smoothing * apart * d[1:].conj() - gain * a[1:].conj())

    def hessian(w: Any, v: Any) -> Any:
        _, apart, excess, curved = parts(w)
        moved = d[1:] @ v
        bend = 2 * (apart.conj() * moved).real * apart * (curved == excess)
        return 2 * (
            penalty / smoothing * (curved * moved + bend) * d[1:].conj()
            - (a[1:] @ v) * a[1:].conj()
        )

    derivatives = {
        "euclidean_gradient": on_manifold(gradient),
        "euclidean_hessian": on_manifold(hessian),
    }
    return pymanopt.Problem(manifold, on_manifold(cost), **derivatives)


def algorithm_1(a: Any, b: Any, rng: np.random.Generator) -> tuple[float, float]:
    """The amplitude and the misalignment."""
    optimiser = pymanopt.optimizers.TrustRegions(
        verbosity=0, max_iterations=200, min_gradient_norm=1e-6
    )
    w, penalty, smoothing = np.exp(2j * np.pi * rng.random(ELEMENTS)), 1.0, 1.0
    for round_ in range(60):
        before, w = w, optimiser.run(penalised(a, b, penalty, smoothing), initial_point=w).point
        apart = abs((a - b) @ np.append(1, w))
        feasible = apart**2 - EPSILON < 1e-6
        if feasible and (np.linalg.norm(w - before) < 1e-8 or smoothing <= 1e-6):
            break
        smoothing = max(smoothing / 4, 1e-6)
        penalty *= 2 if round_ == 0 or not feasible else 1
    return abs(a @ np.append(1, w)), apart


def rows() -> list[Row]:
    draws = pnc.Draws(frames=max(DRAWS.values()))
    a, b, shared = (draws.gaussian(name, (1 + ELEMENTS,)).astype(complex) for name in "abg")
    shared[:, 0] = 0.1
    a, b = a * shared, b * shared
    found: list[tuple[float, float]] = []

    def peer() -> float:
        rng, started = np.random.default_rng(0), time.perf_counter()
        found[:] = [algorithm_1(a[i], b[i], rng) for i in range(PEER_DRAWS)]
        return (time.perf_counter() - started) / PEER_DRAWS

    def ours(method: str) -> Callable[[], float]:
        def seconds_a_draw() -> float:
            count, started = DRAWS[method], time.perf_counter()
            pnc.align(a[:count], b[:count], method, epsilon=EPSILON)
            return (time.perf_counter() - started) / count

        return seconds_a_draw

    times = best_times({"pymanopt": peer} | {method: ours(method) for method in DRAWS}, rounds=3)
    ratios = [
        pnc.align(a[i], b[i], epsilon=max(apart**2, EPSILON)).amplitude / amplitude
        for i, (amplitude, apart) in enumerate(found)
    ]
    if min(ratios) < 1 - 1e-6:
        raise SystemExit("the dual solver found a smaller amplitude than pymanopt")
    return [
        Row(
            f"one-panel IRS phases, L = 80, {name}",
            "pymanopt",
            goal,
            [times["pymanopt"] / times[method]],
            f"{times[method] * 1e6:,.0f} µs a draw",
        )
        for name, method, goal in (("dual solver", "exact", 1000), ("Algorithm 1", "penalty", None))
    ]
