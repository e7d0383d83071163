# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc merge"""

from pathlib import Path

import click

from ..records.matlab import save_mat
from ..records.results import Results, longest
from ..records.results_file import ResultsFile
from ..records.results_format import read_records


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="RESULTS.csv...", type=Path)
@click.option(
    "--out",
    required=True,
    metavar="MERGED.csv|mat",
    type=Path,
    help="A CSV file is added to if it exists. A .mat is for MATLAB, and is replaced.",
)
def command(files: tuple[Path, ...], out: Path) -> None:
    """Merge results files into one with a row for each point and seed."""
    records = [record for path in files for record in read_records(path)]
    if out.suffix.lower() == ".mat":
        save_mat(results := Results(records), out)
        click.echo(f"Wrote {len(results)} points to {out}.")
        return
    merged = ResultsFile(out)
    present = merged.open()
    new = [record for record in longest([*present, *records]) if record not in present]
    if new:
        merged.append(new)
    click.echo(f"Added {len(new)} rows to {out}.")
