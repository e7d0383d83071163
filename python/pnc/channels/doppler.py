# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains that move: Gaussian, with the correlation J0(2 pi f t) of Clarke's model."""

import functools
import math

import numpy as np

from ..bindings import _kernels
from ..draws import Draws
from ..errors import InputError
from ..signals import Symbols

_MOST_VALUES = 1 << 23


def waves_for(turns_a_step: float, steps: int) -> int:
    """So many waves give J0 to within 1e-6 over all these steps."""
    angle = 2 * math.pi * turns_a_step * steps
    waves: int = math.ceil(angle / 2 + 3 * angle ** (1 / 3) + 2)
    if waves * steps > _MOST_VALUES:
        raise InputError(
            f"doppler: the gains would turn {angle / 2 / math.pi:,.0f} times in a round of "
            f"{steps:,} symbols, which is too much to draw; use shorter frames, or fast fading"
        )
    return waves


def moving(
    draws: Draws, purpose: str, shape: tuple[int, ...], turns_a_step: float, span: range, steps: int
) -> Symbols:
    """(frames, *shape, span): a part of the `steps` of a round, with unit mean energy.

    Waves from evenly spread directions have Gaussian sizes. Their sum is exactly Gaussian, and its
    correlation is the Gauss-Chebyshev rule for the integral that defines J0.
    """
    waves = waves_for(turns_a_step, max(steps, span.stop))
    sizes = draws.gaussian(purpose, (*shape, waves), 1 / waves)
    gains = _kernels.combine(sizes.reshape(-1, waves), _waves(waves, turns_a_step, span))
    return gains.reshape(draws.frames, *shape, len(span))


@functools.lru_cache(maxsize=4)
def _waves(count: int, turns_a_step: float, span: range) -> Symbols:
    shifts = turns_a_step * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return np.asarray(np.exp(2j * np.pi * np.outer(shifts, span)), np.complex64)
