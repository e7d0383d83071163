# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc doctor. It imports no radio driver, so nothing reaches the network."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path

import click

from ..errors import JobError
from ..places import block_definitions

_REBUILD = "build gr-pnc again, against the distribution's gnuradio-dev and pybind11-dev"


def _interpreter() -> str:
    for name in "attrs", "matplotlib", "rich", "scipy":
        importlib.import_module(name)
    return f"{sys.executable}, {sys.version.split()[0]}"


def _gnu_radio() -> str:
    from gnuradio import gr

    from .. import _kernels

    if gr.version().split(".")[:3] != _kernels.GNU_RADIO.split(".")[:3]:
        raise RuntimeError(f"it is {gr.version()}, and gr-pnc was built for {_kernels.GNU_RADIO}")
    return str(gr.version())


def _numpy() -> str:
    import numpy

    from .. import _kernels

    if int(numpy.__version__.split(".")[0]) >= 2 and _kernels.PYBIND11 < (2, 12):
        raise RuntimeError(f"{numpy.__version__} is too new for this GNU Radio")
    return numpy.__version__


def _pybind11() -> str:
    from .. import _kernels

    importlib.import_module(".._air", __package__)  # derives from GNU Radio's own classes
    return "{}.{}, which GNU Radio's classes accept".format(*_kernels.PYBIND11)


def _blocks() -> str:
    from gnuradio import gr

    folder = block_definitions()
    if folder is None:
        raise RuntimeError("their definitions were not installed")
    paths = [
        gr.prefs().get_string("grc", f"{kind}_blocks_path", "") for kind in ("global", "local")
    ]
    searched = os.pathsep.join([*paths, os.environ.get("GRC_BLOCKS_PATH", "")]).split(os.pathsep)
    if str(folder) in map(os.path.normpath, searched):
        return str(folder)
    return f"{folder}; start Companion with pnc companion, or add that to GRC_BLOCKS_PATH"


def _instruction_set() -> str:
    from .. import _kernels

    return _kernels.instruction_sets()[0].replace("AVX3", "AVX-512")


def _radios() -> str:
    drivers = [
        name for name in ("uhd", "iio", "soapy") if importlib.util.find_spec(f"gnuradio.{name}")
    ]
    modules = [
        path.stem
        for lib in ("/usr/lib", "/usr/local/lib")
        for pattern in ("", "*/")
        for path in Path(lib).glob(f"{pattern}SoapySDR/modules*/*.so")
    ]
    soapy = ", ".join(sorted(modules)) or "none; Debian has them as soapysdr-module-NAME"
    return f"{', '.join(f'gr-{name}' for name in drivers) or 'none'}. Soapy modules: {soapy}"


#: Each check, and the fix if it fails.
_CHECKS: dict[str, tuple[Callable[[], str], str]] = {
    "Python": (
        _interpreter,
        "apt install python3-attr python3-matplotlib python3-rich python3-scipy",
    ),
    "GNU Radio": (
        _gnu_radio,
        f"use the system's Python, or a venv of it with --system-site-packages; or {_REBUILD}",
    ),
    "NumPy": (_numpy, "pip uninstall numpy in this environment, so that the system's is used"),
    "pybind11": (_pybind11, _REBUILD),
    "Companion's blocks": (_blocks, "install gr-pnc again"),
    "Instruction set": (_instruction_set, _REBUILD),
    "Radio drivers": (_radios, "install GNU Radio from your distribution"),
}


@click.command()
def command() -> None:
    """Check the installation, and say how to mend each fault."""
    faults = 0
    for name, (check, fix) in _CHECKS.items():
        try:
            click.echo(f"ok     {name}: {check()}")
        except Exception as error:  # a broken installation can raise anything
            faults += 1
            click.echo(f"FAULT  {name}: {' '.join(str(error).split())}\n       Fix: {fix}")
    if faults:
        raise JobError(f"{faults} of {len(_CHECKS)} checks failed")
