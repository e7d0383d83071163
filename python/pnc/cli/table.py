# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep on the terminal: a line for each finished point, and under them the one in progress."""

import datetime
import json
from collections.abc import Sequence
from typing import Any

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..experiment.engine import Progress
from ..experiment.limits import Limits
from ..experiment.point import Point
from ..experiment.results import Record
from ..experiment.wording import shown, varying


class SweepTable:
    """Standard output gets plain lines. Progress goes to standard error if it is a terminal."""

    def __init__(self, points: Sequence[Point], limits: Limits, as_json: bool) -> None:
        self._points = len(points)
        self._limits = limits
        self._as_json = as_json
        self._finished = 0
        rows = [{"label": point.label, **point.parameters()} for point in points]
        self._names = varying(rows)
        widths = {n: max(len(n), *(len(shown(row.get(n))) for row in rows)) for n in self._names}
        self._rates = list(dict.fromkeys(["relay_ber", "relay_fer", "ber", "fer", limits.metric]))
        self._rates.sort(key=lambda rate: rate == limits.metric)
        self._widths = (
            widths | {"frames": 8} | dict.fromkeys(self._rates, 9) | {"95 % interval": 18}
        )
        self._console = Console(stderr=True)
        self._live: Live | None = None

    def show(self, progress: Progress) -> None:
        if progress.record.stopped:
            self.close()
            self._print(progress.record)
        elif self._console.is_terminal:
            if self._live is None:
                self._live = Live(
                    console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
                )
                self._live.start()
            self._live.update(self._status(progress), refresh=True)

    def finish(self) -> None:
        if skipped := self._points - self._finished:
            limits = self._limits
            note = (
                f"Skipped {skipped} of {self._points} points: {limits.metric} < {limits.target:g}."
            )
            self._console.print(Text(note))

    def close(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None

    def _print(self, record: Record) -> None:
        row = record.row()
        if self._as_json:
            print(json.dumps({k: v for k, v in row.items() if v not in (None, "")}), flush=True)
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

    def _status(self, progress: Progress) -> RenderableType:
        counts, limits = progress.record.counts, self._limits
        words = [f"{counts.frames:,} frames", f"{counts.failures(limits.at_relay):,} failed"]
        if counts.failures(limits.at_relay):
            words.append(f"{limits.metric} {counts.rate(limits.metric):.2e}")
        if progress.seconds_left is not None:
            words.append(f"{datetime.timedelta(seconds=round(progress.seconds_left))} left")
        status = Table.grid(padding=(0, 1))
        bar = ProgressBar(total=1, completed=progress.share_done, width=12)
        status.add_row(
            Text(f"point {progress.index + 1}/{self._points}"), bar, Text(", ".join(words))
        )
        return status


def _rate(row: dict[str, Any], name: str) -> str:
    """With no errors there is only an upper bound."""
    return f"{row[name]:.2e}" if row[name] else f"<{row[name + '_high']:.1e}"
