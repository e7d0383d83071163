# SPDX-License-Identifier: GPL-3.0-or-later
"""The rates of a lattice's levels, as a user writes them."""

import itertools
import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from .integers import MAX_LEVELS


def canonical_rates(value: Any) -> str:
    """`0.003,0.45,0.65,1`, from a sequence or any spelling such as `(0.003; 9/20; .65; 1.0)`."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        value = ",".join(map(str, value))
    rates = [_rate(term) for term in re.split(r"\s*[,;]\s*|\s+", str(value).strip("()[] \t"))]
    if len(rates) > MAX_LEVELS:
        raise ValueError(f"{len(rates)} levels are too many; the limit is {MAX_LEVELS}")
    for level, (lower, upper) in enumerate(itertools.pairwise(rates), 1):
        if upper < lower:
            raise ValueError(
                f"the codes do not nest: level {level + 1} has a lower rate than level {level}"
            )
    return ",".join(f"{rate:.12g}" for rate in rates)


def _rate(term: str) -> float:
    try:
        rate = float(Fraction(term)) if "/" in term else float(term)
    except (ValueError, ZeroDivisionError, OverflowError):
        rate = math.nan
    if not 0 <= rate <= 1:
        raise ValueError("write a rate from 0 to 1 for each level, such as 0.003,0.45,0.65,1")
    return rate + 0.0


def dimensions_of(rates: str, length: int) -> tuple[int, ...]:
    """The bits of each level, rounded down."""
    return tuple(math.floor(float(rate) * length + 1e-6) for rate in rates.split(","))
