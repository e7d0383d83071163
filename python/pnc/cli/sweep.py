# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc sweep"""

import contextlib
from pathlib import Path
from typing import Any

import click

from ..schemes import SCHEMES
from ..simulation.limits import Limits
from ..simulation.scenario import Scenario, is_scenario
from ..simulation.search import Search
from ..simulation.sweep import run_sweep
from .options import (
    SchemeGroup,
    channel_flag,
    flags,
    given,
    point_parameters,
    run_flags,
    single_values,
)
from .status import StatusLine
from .table import SweepTable, print_search

_HELP = """Measure error rates at every combination of the options.

A number takes a list (1,3,10) or a range with both ends (8:14:0.5), and any option may be repeated.
Options replace those of a scenario file.
"""


def _build(name: str, arguments: list[str]) -> click.Command:
    if is_scenario(name):
        scenario = Scenario.read(Path(name))
        named = [table.get("scheme") for table in (scenario.options, *scenario.curves)]
        foreign = [SCHEMES.find(text) for text in named if isinstance(text, str) and ":" in text]
        schemes, default_channel = [*SCHEMES.classes.values(), *foreign], "the scenario's"
    else:
        scenario = Scenario({"scheme": name})
        schemes = [SCHEMES.find(part) for part in name.split(",")]
        default_channel = schemes[0].default_channel
    declared = point_parameters(schemes, arguments)
    declared |= {name: p for name, p in Search.declared().items() if name not in declared}

    def run(channel: tuple[str, ...], label: str | None, json: bool, **parsed: Any) -> None:
        options: dict[str, Any] = {"channel": list(channel) or None, "label": label}
        options |= given(declared, parsed) | single_values(Limits.declared(), parsed)
        points, limits, search = scenario.plan_search(options)
        if search:
            with contextlib.closing(StatusLine()) as status:
                results = run_sweep(points, limits, search=search, watch=status.show, **parsed)
            return print_search(results, limits, as_json=json)
        with contextlib.closing(SweepTable([p.settings() for p in points], limits, json)) as table:
            run_sweep(points, limits, watch=table.show, **parsed)
            return table.finish()

    return click.Command(
        name,
        callback=run,
        help=_HELP,
        params=[
            channel_flag(default_channel),
            *flags(declared),
            *flags(Limits.declared()),
            *run_flags(),
            click.Option(["--out"], metavar="RESULTS.csv", help="Append here, and resume from it."),
            click.Option(["--label"], metavar="TEXT", help="A name for the curve in plots."),
            click.Option(
                ["--failures"], metavar="DIR", help="Save ten failed frames a point here."
            ),
            click.Option(["--json"], is_flag=True, help="Print one JSON object for each point."),
        ],
    )


command = SchemeGroup(
    _build, name="sweep", help=_HELP, subcommand_metavar="SCHEME|SCENARIO.toml [OPTIONS]"
)
