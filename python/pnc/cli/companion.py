# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc companion"""

import os
import shutil
import sys
from pathlib import Path

import click

from ..errors import InputError, JobError, suggestion
from ..places import APPS, PACKAGE, block_definitions


def companion_environment() -> dict[str, str]:
    """The environment in which GNU Radio Companion and its flowgraphs find our blocks."""
    environment = dict(os.environ)
    for name, path in ("GRC_BLOCKS_PATH", block_definitions()), ("PYTHONPATH", PACKAGE.parents[1]):
        environment[name] = os.pathsep.join(map(str, filter(None, [path, environment.get(name)])))
    return environment


def _find(flowgraph: str) -> Path:
    if Path(flowgraph).is_file():
        return Path(flowgraph)
    examples = {path.stem: path for path in sorted(APPS.glob("*.grc"))}
    if flowgraph not in examples:
        raise InputError(
            f"{flowgraph} is no file and no example; {suggestion(flowgraph, examples)}"
        )
    return examples[flowgraph].resolve()


@click.command()
@click.argument("flowgraph", required=False)
def command(flowgraph: str | None) -> None:
    """Open GNU Radio Companion, with a .grc file or the name of an example in apps/."""
    files = [str(_find(flowgraph).absolute())] if flowgraph else []
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        raise JobError("gnuradio-companion is not on the PATH; it comes with GNU Radio")
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise JobError("GNU Radio Companion needs a display; over SSH, log in with ssh -X")
    # Our interpreter, not the script's own: it has our dependencies, and runs the flowgraphs.
    os.execve(sys.executable, [sys.executable, companion, *files], companion_environment())
