# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of sweeps, in memory."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, JobError, quoted, suggestion
from .counts import METRICS, Counts


@attrs.frozen
class Record:
    """The counts of one point, over the frames of one seed from the first frame on."""

    point: str
    parameters: dict[str, Any]
    label: str
    #: None once several seeds have been added together.
    seed: int | None
    counts: Counts
    #: Processor time, summed over the workers.
    seconds: float = 0.0
    #: The limit that ended the point, or nothing if it was still running.
    stopped: str = ""

    def row(self) -> dict[str, Any]:
        """Everything under its public name. An unset parameter is None."""
        rates: dict[str, float] = {}
        for metric in METRICS:
            rates[metric] = self.counts.rate(metric)
            rates[f"{metric}_low"], rates[f"{metric}_high"] = self.counts.interval(metric)
        return {
            "label": self.label,
            **self.parameters,
            "seed": self.seed,
            "frames": self.counts.frames,
            "seconds": self.seconds,
            "stopped": self.stopped,
            **rates,
            **attrs.asdict(self.counts),
            "point": self.point,
        }


def longest(records: Iterable[Record]) -> list[Record]:
    """For each point and seed the record with the most frames, which contains all the others.

    A point has the last label that it was given.
    """
    best: dict[tuple[str, int | None], Record] = {}
    labels: dict[str, str] = {}
    for record in records:
        labels[record.point] = record.label or labels.get(record.point, "")
        key = record.point, record.seed
        if key not in best or record.counts.frames >= best[key].counts.frames:
            best[key] = record
    return [attrs.evolve(record, label=labels[record.point]) for record in best.values()]


class Results:
    """A table with a row for each point: `results["relay_ber"]` is a NumPy array.

    No frame is counted twice, and different seeds of a point are added together.
    """

    def __init__(
        self, records: Iterable[Record] = (), crossings: Iterable[dict[str, Any]] = ()
    ) -> None:
        #: After a search, each curve's settings, and its `crossing` in dB with `crossing_low` and
        #: `crossing_high`. They are NaN if the curve does not reach the rate.
        self.crossings = list(crossings)
        points: dict[str, Record] = {}
        for record in longest(records):
            if earlier := points.get(record.point):
                counts, seconds = earlier.counts + record.counts, earlier.seconds + record.seconds
                points[record.point] = attrs.evolve(
                    record, seed=None, counts=counts, seconds=seconds
                )
            else:
                points[record.point] = record
        self._records = list(points.values())
        self._rows = [record.row() for record in self._records]

    @property
    def settings(self) -> list[dict[str, Any]]:
        """The label and the parameters of each point."""
        return [{"label": record.label, **record.parameters} for record in self._records]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self._rows for name in row))

    def where(self, **values: Any) -> "Results":
        """The points that have all of these values. A list stands for any one of its values."""
        keep = np.ones(len(self), bool)
        for name, wanted in values.items():
            cells = self[name].tolist()
            choices = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
            for missing in (choice for choice in choices if choice not in cells):
                known = ", ".join(map(repr, dict.fromkeys(cells)))
                raise InputError(f"no point has {name} {missing!r}; there are {known}")
            keep &= np.array([cell in choices for cell in cells], bool)
        return Results(record for record, kept in zip(self._records, keep, strict=True) if kept)

    def to_pandas(self) -> Any:
        """The table as a DataFrame. An unset parameter is missing."""
        try:
            import pandas
        except ImportError:
            raise JobError("to_pandas needs pandas, which is not installed") from None
        return pandas.DataFrame(self._rows, columns=self.columns)

    def __getitem__(self, column: str) -> NDArray[Any]:
        if self._rows and column not in self.columns:
            raise KeyError(f"no column {quoted(column)}; {suggestion(str(column), self.columns)}")
        cells = [row.get(column) for row in self._rows]
        mixed = len({isinstance(cell, str) for cell in cells}) > 1
        return np.array(cells, object if mixed else None)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(row) for row in self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Results of {len(self)} points>"
