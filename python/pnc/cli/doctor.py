# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc doctor. It imports no radio driver, so nothing reaches the network."""

import importlib
import importlib.util
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import click

from ..errors import JobError, quoted
from ..places import block_definitions
from . import import_quietly

_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()


def _install(debian: str, conda: str) -> str:
    """The command for this system, or else what to look for."""
    if _CONDA:
        return f"conda install -c conda-forge {conda}"
    return f"apt install {debian}" if shutil.which("apt") else f"install {conda} for this system"


def _numpy() -> str:
    import_quietly("..bindings")
    return str(import_quietly("numpy").__version__)


def _interpreter() -> str:
    for name in (
        "attrs",
        "h5py",
        "matplotlib.figure",
        "rich",
        "scipy.special",
        "..simulation.scenario",
    ):
        import_quietly(name)
    return f"{sys.executable}, {sys.version.split()[0]}"


def _gnu_radio() -> str:
    version = import_quietly("gnuradio.gr").version()
    built_for = import_quietly("..bindings._kernels").GNU_RADIO
    if version.split(".")[:3] != built_for.split(".")[:3]:
        raise RuntimeError(f"it is {version}, and gr-pnc was built for {built_for}")
    return str(version)


def _pybind11() -> str:
    version = "{}.{}".format(*import_quietly("..bindings._kernels").PYBIND11)
    try:
        import_quietly("..bindings._air")  # derives from GNU Radio's own classes
    except ImportError as error:
        raise RuntimeError(f"gr-pnc has {version}, and GNU Radio another: {error}") from None
    return f"{version}, which GNU Radio's classes accept"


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
    from ..bindings import _kernels

    return _kernels.instruction_sets()[0].replace("AVX3", "AVX-512")


def _radios() -> str:
    drivers = [
        name for name in ("uhd", "iio", "soapy") if importlib.util.find_spec(f"gnuradio.{name}")
    ]
    modules = [
        path.stem
        for lib in ([f"{sys.base_prefix}/lib"] if _CONDA else ["/usr/lib", "/usr/local/lib"])
        for pattern in ("", "*/")
        for path in Path(lib).glob(f"{pattern}SoapySDR/modules*/*.so")
    ]
    soapy = ", ".join(sorted(modules)) or "none; their packages are called soapysdr-module-NAME"
    return f"{', '.join(f'gr-{name}' for name in drivers) or 'none'}. Soapy modules: {soapy}"


_REBUILD = (
    f"{_install('gnuradio-dev pybind11-dev', 'gnuradio pybind11')}; "
    "then build gr-pnc again, in a new folder"
)
_OWN_PYTHON = (
    "activate the environment that has GNU Radio"
    if _CONDA
    else "use the system's Python, or a venv of it with --system-site-packages"
)
_MODULES = "python3-attr python3-h5py python3-matplotlib python3-rich python3-scipy python3-tomli"
#: Each check, and the fix if it fails. Each needs those before it.
_CHECKS: dict[str, tuple[Callable[[], str], str]] = {
    "NumPy": (
        _numpy,
        f"{sys.executable} -m pip uninstall numpy, so that GNU Radio's own is used; or {_REBUILD}",
    ),
    "Python": (_interpreter, _install(_MODULES, "attrs h5py matplotlib-base rich scipy tomli")),
    "GNU Radio": (_gnu_radio, f"{_OWN_PYTHON}; or {_REBUILD}"),
    "pybind11": (_pybind11, _REBUILD),
    "Companion's blocks": (_blocks, "install gr-pnc again"),
    "Instruction set": (_instruction_set, _REBUILD),
    "Radio drivers": (_radios, _install("gnuradio", "gnuradio")),
}


@click.command()
def command() -> None:
    """Check the installation, and say how to mend the first fault."""
    for name, (check, fix) in _CHECKS.items():
        try:
            click.echo(f"ok     {name}: {check()}")
        except Exception as error:  # a broken installation can raise anything
            click.echo(f"FAULT  {name}: {quoted(error, 300)}\n       Fix: {fix}")
            raise JobError("mend that, and run pnc doctor again for the checks after it") from None
    click.echo("Nothing is missing for simulations and rehearsals.")
