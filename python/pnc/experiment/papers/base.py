# SPDX-License-Identifier: GPL-3.0-or-later
"""A paper as a list of exhibits, and the means to judge what it says of them."""

import enum
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ..results import Results
from ..studies import Study


class Verdict(enum.Enum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "undecided"

    @classmethod
    def of(cls, holds: bool) -> "Verdict":
        return cls.HOLDS if holds else cls.FAILS

    @classmethod
    def of_all(cls, verdicts: Sequence["Verdict"]) -> "Verdict":
        return next((v for v in (cls.FAILS, cls.UNDECIDED) if v in verdicts), cls.HOLDS)


@attrs.frozen
class Claim:
    """Something that the paper states, in our words, and what this run measured."""

    statement: str
    ours: str
    verdict: Verdict


@attrs.frozen
class Exhibit:
    """A figure or a table. Its scenario is swept, unless a study is to be run on it."""

    key: str
    #: Takes the sweep's Results, or the study's rows.
    judge: Callable[[Any], list[Claim]]
    study: Study | None = None
    #: How we read the paper, where that matters.
    note: str = ""


@attrs.frozen
class Paper:
    name: str
    citation: str
    exhibits: Sequence[Exhibit]
    #: The limits that `--full` puts in place of the scenarios'.
    full: Mapping[str, Any]

    def scenario_path(self, exhibit: Exhibit) -> Path:
        return Path(__file__).with_name(self.name) / f"{exhibit.key}.toml"


def near(statement: str, stated: float, ours: float, tolerance: float, unit: str) -> Claim:
    words = f"{ours:.2f} {unit} ({ours - stated:+.2f}; allowed \N{PLUS-MINUS SIGN}{tolerance:g})"
    return Claim(
        f"{statement} is {stated:g} {unit}.", words, Verdict.of(abs(ours - stated) <= tolerance)
    )


@attrs.frozen
class Curves:
    """The labelled curves of a sweep along `x`."""

    results: Results
    x: str = "ebn0"

    def _curve(self, label: str) -> list[dict[str, Any]]:
        return sorted(self.results.where(label=label), key=lambda row: row[self.x])

    def at(self, label: str, x: float) -> dict[str, Any]:
        """The point at `x`. Past the end of a curve, its last point bounds the rate from above."""
        row = [row for row in self._curve(label) if row[self.x] <= x][-1]
        return (
            row if row[self.x] == x else {k: 0 if k.endswith("_low") else v for k, v in row.items()}
        )

    def lower(
        self, statement: str, better: str, worse: Sequence[str], metric: str, x: float
    ) -> Claim:
        """Whether `better` has a lower `metric` than each of `worse`, beyond both intervals."""
        rows = {label: self.at(label, x) for label in (better, *worse)}
        low, high = (f"{metric}_low", f"{metric}_high")

        def against(other: str) -> Verdict:
            if rows[better][high] < rows[other][low]:
                return Verdict.HOLDS
            return Verdict.FAILS if rows[other][high] < rows[better][low] else Verdict.UNDECIDED

        rates = "; ".join(
            f"{label} {row[metric]:.2g}" if row[low] else f"{label} < {row[high]:.2g}"
            for label, row in rows.items()
        )
        verdict = Verdict.of_all([against(other) for other in worse])
        return Claim(statement, f"{metric} at {x:g} dB: {rates}", verdict)

    def crossing(self, label: str, metric: str, rate: float) -> tuple[float, float]:
        """The neighbouring values of `x` between which the curve falls through `rate`."""
        curve = self._curve(label)
        above = [row[self.x] for row in curve if row[metric] > rate]
        below = [row[self.x] for row in curve if row[metric] <= rate]
        return max(above, default=-np.inf), min(below, default=np.inf)

    def lead(self, early: str, late: str, metric: str, rate: float) -> tuple[float, float]:
        """The least and the most by which `early` reaches `rate` before `late`."""
        first, second = (self.crossing(label, metric, rate) for label in (early, late))
        return second[0] - first[1], second[1] - first[0]

    def earlier(self, statement: str, early: str, late: str, metric: str, rate: float) -> Claim:
        """Whether `early` reaches `rate` at a lower SNR than `late`."""
        least, most = self.lead(early, late, metric, rate)
        verdict = Verdict.HOLDS if least >= 0 else Verdict.FAILS if most <= 0 else Verdict.UNDECIDED
        spans = []
        for label in early, late:
            start, end = self.crossing(label, metric, rate)
            spans.append(
                f"{label} {start:g} to {end:g} dB" if end < np.inf else f"{label} over {start:g} dB"
            )
        return Claim(statement, f"{metric} reaches {rate:g}: {'; '.join(spans)}", verdict)
