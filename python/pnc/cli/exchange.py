# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc exchange"""

import contextlib
import json as json_
from pathlib import Path
from typing import Any

import attrs
import click
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

from ..experiment.grid import one_point
from ..experiment.point import Point
from ..experiment.wording import varying
from ..flowgraphs.exchange import Exchange, exchange
from ..schemes import SCHEMES
from ..signals import NODES, other
from .options import SchemeGroup, channel_flag, flags, given, point_parameters

_HELP = "Swap two files through a simulated relay, into DIR/at-a and DIR/at-b."


def exchange_with_progress(point: Point, files: list[Path], out: Path, **settings: Any) -> Exchange:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), DownloadColumn(), TimeRemainingColumn()
    bars = Progress(*columns, console=console, transient=True)
    with bars if console.is_terminal else contextlib.nullcontext():
        tasks = {
            node: bars.add_task(
                f"{node.upper()} to {other(node).upper()}",
                total=file.stat().st_size if file.is_file() else None,
            )
            for node, file in zip(NODES, files, strict=True)
        }
        return exchange(
            point.scheme,
            point.channel,
            files[0],
            files[1],
            out,
            progress=lambda node, done: bars.update(tasks[node], completed=done),
            **settings,
        )


def describe(result: Exchange) -> str:
    lines = [
        f"{node.upper()} received {click.format_filename(path)} ({path.stat().st_size:,} bytes)"
        for node, path in result.delivered.items()
    ]
    difference = result.routing_channel_uses - result.channel_uses
    verdict = f"{difference:,} saved" if difference >= 0 else f"{-difference:,} more"
    return "\n".join(
        [
            *lines,
            f"{result.rounds:,} rounds, {result.retransmissions:,} retransmissions, "
            f"{result.seconds:.1f} s",
            f"{result.channel_uses:,} channel uses against {result.routing_channel_uses:,} for "
            f"error-free four-slot routing: {verdict} ({abs(result.saving):.0%})",
        ]
    )


def _build(name: str, arguments: list[str]) -> click.Command:
    scheme = SCHEMES.find(name)
    declared = point_parameters([scheme], arguments)

    def run(
        file_a: Path, file_b: Path, channel: tuple[str, ...], json: bool, **parsed: Any
    ) -> None:
        point = one_point({"scheme": scheme, "channel": channel or None, **given(declared, parsed)})
        result = exchange_with_progress(point, [file_a, file_b], **parsed)
        if (parsed["control"] or point.scheme.controlled) and not json:
            options = varying([scheme.values() for scheme in point.scheme.alternatives()])
            chosen = (f"{name} {getattr(result.scheme, name)}" for name in options)
            click.echo(f"The relay chose {', '.join(chosen)}")
        if json:
            report = attrs.asdict(result) | {"saving": result.saving}
            click.echo(json_.dumps(report, default=str))
        else:
            click.echo(describe(result))

    tries = "Give up after this many rounds without an acknowledgement.  [default: 500]"
    return click.Command(
        name,
        callback=run,
        help=_HELP,
        params=[
            click.Argument(["file_a"], type=Path),
            click.Argument(["file_b"], type=Path),
            click.Option(["--out"], type=Path, required=True, metavar="DIR", help="Where they go."),
            click.Option(["--overwrite"], is_flag=True, help="Replace files of the same names."),
            click.Option(
                ["--control"],
                is_flag=True,
                help="Let the relay choose, as hepnc's modulations or lattice's protocol.",
            ),
            channel_flag(scheme.default_channel),
            *flags(declared),
            click.Option(["--seed"], default="0", metavar="N", help="The seed of the channel."),
            click.Option(["--max-tries"], default="500", metavar="N", help=tries),
            click.Option(["--json"], is_flag=True, help="Print the report as a JSON object."),
        ],
    )


command = SchemeGroup(
    _build, name="exchange", help=_HELP, subcommand_metavar="SCHEME FILE_A FILE_B --out DIR"
)
