# SPDX-License-Identifier: GPL-3.0-or-later
"""A paper as a list of exhibits, and what it says of them."""

import enum
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from ..plots.study import Study


class Verdict(enum.Enum):
    HOLDS = "holds"
    #: We measure otherwise, but the paper leaves open something that could be the cause.
    NOT_REPRODUCED = "not reproduced"
    UNDECIDED = "undecided"
    #: We measure otherwise, the claim is precise, and the paper fixes the set-up.
    FAILS = "does not hold"
    #: A verdict would need a threshold of our own, so there is only the figure.
    NONE = "no verdict"

    @classmethod
    def of(cls, holds: bool) -> "Verdict":
        return cls.HOLDS if holds else cls.NOT_REPRODUCED

    @classmethod
    def beyond(cls, surely: bool, surely_not: bool) -> "Verdict":
        """Of a claim that the intervals may leave open."""
        return cls.HOLDS if surely else cls.NOT_REPRODUCED if surely_not else cls.UNDECIDED

    @classmethod
    def of_all(cls, verdicts: Sequence["Verdict"]) -> "Verdict":
        return next((v for v in (cls.NOT_REPRODUCED, cls.UNDECIDED) if v in verdicts), cls.HOLDS)


@attrs.frozen
class Claim:
    """Something that a section of the paper states, in our words, and what this run measured."""

    section: str
    statement: str
    ours: str
    verdict: Verdict = Verdict.NONE

    def with_its_set_up_fixed(self) -> "Claim":
        """For a precise claim, of which the paper gives all that decides it."""
        refuted = self.verdict is Verdict.NOT_REPRODUCED
        return attrs.evolve(self, verdict=Verdict.FAILS) if refuted else self


@attrs.frozen
class Exhibit:
    """A figure or a table. Its scenario is swept, unless a study is to be run on it."""

    key: str
    #: Takes the sweep's Results, or the study's rows.
    judge: Callable[[Any], list[Claim]]
    study: Study | None = None
    #: How we read the paper, where that matters.
    note: str = ""
    #: What to draw, if not the rate on which the scenario stops.
    metric: str | None = None
    #: The exhibit whose scenario and results it shares.
    drawn_from: str | None = None


@attrs.frozen
class Paper:
    name: str
    citation: str
    exhibits: Sequence[Exhibit]
    #: The limits that `--full` puts in place of the scenarios'.
    full: Mapping[str, Any]

    def scenario_path(self, exhibit: Exhibit) -> Path:
        folder = Path(__file__).with_name(self.name.replace("-", "_"))
        return folder / f"{exhibit.drawn_from or exhibit.key}.toml"
