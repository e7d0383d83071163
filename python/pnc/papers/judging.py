# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading curves: which is lower where, and by how many dB. Each reading has an interval."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from ..records.results import Results
from .base import Verdict

Row = dict[str, Any]
#: What was measured, in words, and the verdict that follows.
Reading = tuple[str, Verdict]


class Estimate(NamedTuple):
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, row: Row, metric: str) -> "Estimate":
        return cls(row[metric], row[f"{metric}_low"], row[f"{metric}_high"])

    @classmethod
    def exactly(cls, value: float) -> "Estimate":
        return cls(value, value, value)

    def less(self, other: "Estimate") -> "Estimate":
        """The two are independent, so their doubts add as squares."""
        if not math.isfinite(value := self.value - other.value):
            return Estimate(math.nan, -math.inf, math.inf)
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - below, value + above)

    def over(self, other: "Estimate") -> "Estimate":
        logs = (Estimate(*(math.log(max(x, 1e-30)) for x in e)) for e in (self, other))
        return Estimate(*map(math.exp, Estimate.less(*logs)))

    def words(self, unit: str) -> str:
        if math.isnan(self.value):
            return "beyond this run's curves"
        return f"{self.value:.2f} {unit} ({self.low:.2f} to {self.high:.2f})"

    def within(self, least: float, most: float = math.inf) -> Verdict:
        return Verdict.beyond(
            least <= self.low and self.high <= most, self.high < least or self.low > most
        )


def near(stated: float, ours: float, tolerance: float, unit: str) -> Reading:
    """Of a figure that the paper states. The `tolerance` is ours, and is shown."""
    words = f"{ours:.2f} {unit} ({ours - stated:+.2f}; allowed \N{PLUS-MINUS SIGN}{tolerance:g})"
    return words, Verdict.of(abs(ours - stated) <= tolerance)


def together(readings: Sequence[Reading]) -> Reading:
    words, verdicts = zip(*readings, strict=True)
    return "; ".join(words), Verdict.of_all(verdicts)


def order(one: Estimate, other: Estimate) -> int:
    """-1 if `one` is lower beyond both intervals, 1 if it is higher, and else 0."""
    return int(one.low > other.high) - int(one.high < other.low)


@attrs.frozen
class Curves:
    """One `metric` of the labelled curves of a sweep along `x`."""

    results: Results
    metric: str
    x: str = "ebn0"
    unit: str = "dB"

    def of(self, metric: str) -> "Curves":
        return attrs.evolve(self, metric=metric)

    def curve(self, label: str) -> dict[float, Estimate]:
        rows = sorted(self.results.where(label=label), key=lambda row: row[self.x])
        return {row[self.x]: Estimate.of(row, self.metric) for row in rows}

    def at(self, label: str, x: float) -> Estimate:
        """Past the end of a curve, its last point bounds the rate from above."""
        curve = self.curve(label)
        return curve.get(x) or Estimate(0, 0, curve[max(curve)].high)

    def rates(self, labels: Sequence[str], x: float) -> str:
        rates = ((label, self.at(label, x)) for label in labels)
        words = (f"{n}: {r.value:.2g}" if r.low else f"{n}: < {r.high:.2g}" for n, r in rates)
        return f"{self.metric} at {x:g} {self.unit}. {'; '.join(words)}"

    def lower(
        self, better: str, *worse: str, start: float = -math.inf, stop: float = math.inf
    ) -> Reading:
        """Whether `better` is below each of `worse` where the intervals part, in a range."""
        texts, verdicts = [], []
        for other in worse:
            along = [
                x for x in self.curve(other) if max(start, min(self.curve(better))) <= x <= stop
            ]
            signs = {x: order(self.at(better, x), self.at(other, x)) for x in along}
            below, above = ([x for x in along if signs[x] == sign] for sign in (-1, 1))
            verdicts.append(Verdict.beyond(bool(below) and not above, bool(above)))
            spans = [
                f"{word} at {self._span(places)}"
                for word, places in (("lower", below), ("higher", above))
                if places
            ]
            example = max(below + above, default=along[0] if along else max(self.curve(other)))
            texts.append(
                f"{', '.join(spans) or 'nowhere apart'} ({self.rates([better, other], example)})"
            )
        return "; ".join(texts), Verdict.of_all(verdicts)

    def _span(self, places: list[float]) -> str:
        ends = dict.fromkeys(f"{x:g}" for x in (places[0], places[-1]))
        return f"{' to '.join(ends)} {self.unit}"

    def crossing(self, label: str, rate: float) -> Estimate:
        """Where the curve last falls through `rate`, and where the ends of its intervals do.

        The logarithm of the rate is taken as straight between neighbouring points.
        """
        curve = self.curve(label)

        def place(part: int, at_a_zero: float) -> float:
            line = [(x, estimate[part]) for x, estimate in curve.items()]
            for (x0, y0), (x1, y1) in reversed(list(itertools.pairwise(line))):
                if y0 > rate >= y1:
                    share = math.log(y0 / rate) / math.log(y0 / y1) if y1 else at_a_zero
                    return float(x0 + share * (x1 - x0))
            return math.inf if line[0][1] > rate else -math.inf

        return Estimate(place(0, 0.5), place(1, 0), place(2, 1))

    def lead(self, early: str, late: str, rate: float) -> Estimate:
        """The dB by which `early` reaches `rate` before `late`."""
        return self.crossing(late, rate).less(self.crossing(early, rate))

    def gain(
        self, early: str, late: str, rate: float, least: float = 0, most: float = math.inf
    ) -> Reading:
        """That lead, and whether it is from `least` to `most`."""
        lead = self.lead(early, late, rate)
        return f"{lead.words('dB')} at a {self.metric} of {rate:g}", lead.within(least, most)
