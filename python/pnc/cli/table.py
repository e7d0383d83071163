# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep on the terminal: a line for each finished point, and under them the one in progress."""

import math
import sys
from collections.abc import Sequence
from typing import Any

from ..plots.wording import curves, name_in_words, shown, varying
from ..records.results import Results
from ..simulation.engine import Progress
from ..simulation.limits import Limits
from .output import print_json
from .status import StatusLine


class SweepTable:
    """Standard output gets plain lines, whether or not it is a terminal."""

    def __init__(self, rows: Sequence[dict[str, Any]], limits: Limits, as_json: bool) -> None:
        self._points = len(rows)
        self._limits = limits
        self._as_json = as_json
        self._finished = 0
        self._names = varying(rows)
        widths = {n: max(len(n), *(len(shown(row.get(n))) for row in rows)) for n in self._names}
        self._rates = list(dict.fromkeys(["relay_ber", "relay_fer", "ber", "fer", limits.metric]))
        self._rates.sort(key=lambda rate: rate == limits.metric)
        self._widths = (
            widths | {"frames": 8} | dict.fromkeys(self._rates, 9) | {"its 95 % interval": 18}
        )
        self._status = StatusLine()

    def show(self, progress: Progress) -> None:
        self._status.show(progress)
        if progress.record.stopped:
            self.print_row(progress.record.row())

    def finish(self) -> None:
        if skipped := self._points - self._finished:
            below = f"{self._limits.metric} measured below {self._limits.target:g}"
            print(f"Skipped {skipped} of {self._points} points: {below}.", file=sys.stderr)

    def close(self) -> None:
        self._status.close()

    def print_row(self, row: dict[str, Any]) -> None:
        if self._as_json:
            print_json({k: v for k, v in row.items() if v not in (None, "")})
        else:
            if not self._finished:
                print(self._line(list(self._widths)))
            metric = self._limits.metric
            interval = f"{row[metric + '_low']:.2e}..{row[metric + '_high']:.2e}"
            values = [shown(row.get(name)) for name in self._names]
            rates = [_rate(row, name) for name in self._rates]
            print(self._line([*values, str(row["frames"]), *rates, interval]), flush=True)
        self._finished += 1

    def _line(self, cells: list[str]) -> str:
        return "  ".join(c.rjust(w) for c, w in zip(cells, self._widths.values(), strict=True))


def print_search(results: Results, limits: Limits, as_json: bool) -> None:
    """The points that it took, and then a line for each curve."""
    table = SweepTable(results.settings, limits, as_json)
    for row in results:
        table.print_row(row)
    measured = "metric", "rate", "along", "frames", "crossing", "crossing_low", "crossing_high"
    settings = [{k: v for k, v in row.items() if k not in measured} for row in results.crossings]
    for name, indices in curves(settings).items():
        for row in (results.crossings[index] for index in indices):
            if as_json:
                unsaid = None, "", -math.inf, math.inf
                print_json({k: v for k, v in row.items() if v not in unsaid})
                continue
            level, _, unit = name_in_words(row["along"]).partition(" (")
            words = f"{name}: " * bool(name) + f"{row['metric']} "
            if math.isnan(row["crossing"]):
                print(f"{words}does not cross {row['rate']:g} at any {level} that was tried")
                continue
            print(
                f"{words}reaches {row['rate']:g} at {level} = {row['crossing']:.2f} {unit[:-1]} "
                f"(95 % interval {row['crossing_low']:.2f} to {row['crossing_high']:.2f}), "
                f"after {row['frames']:,} frames"
            )


def _rate(row: dict[str, Any], name: str) -> str:
    """With no errors there is only an upper bound."""
    if math.isnan(row[name]):
        return "-"
    return f"{row[name]:.2e}" if row[name] else f"<{row[name + '_high']:.1e}"
