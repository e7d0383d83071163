# SPDX-License-Identifier: GPL-3.0-or-later
"""pnc doctor, and completion in the shell."""

import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.pnc.bindings import _kernels
from gnuradio.pnc.cli import doctor, main
from support import put_on_the_path, run


def test_this_installation_is_sound():
    done = run("doctor")
    assert done.returncode == 0, done.stdout
    assert [line[:2] for line in done.stdout.splitlines()] == ["ok"] * 7 + ["No"]


@pytest.mark.parametrize(
    ("spoil", "fault", "fix"),
    [
        (lambda p: p.setitem(sys.modules, "scipy.special", None), "Python", "scipy"),
        (lambda p: p.setattr(_kernels, "GNU_RADIO", "3.9.0"), "GNU Radio", "build gr-pnc again"),
        (
            lambda p: p.setitem(sys.modules, "gnuradio.pnc.bindings._air", None),
            "pybind11",
            "pybind11",
        ),
        (lambda p: p.setattr(doctor, "block_definitions", lambda: None), "Companion", "install"),
    ],
)
def test_a_fault_is_named_with_its_fix(monkeypatch, capsys, spoil, fault, fix):
    spoil(monkeypatch)
    assert main(["doctor"]) == 1
    [found] = capsys.readouterr().out.split("FAULT  ")[1:]
    assert found.startswith(fault)
    assert fix in found.splitlines()[1]


NUMPY_2 = """
import numpy, sys, types
numpy.__version__ = "2.1.0"
sys.modules["gnuradio.pnc.bindings._kernels"] = types.SimpleNamespace(PYBIND11=(2, 10))
"""
OTHER_PYBIND11 = """
import sys
class Finder:
    def find_spec(name, *where):
        if name.endswith("._air"):
            print("pages of advice\\n" * 50, file=sys.stderr)
            raise ImportError("generic_type: referenced unknown base type")
sys.meta_path.insert(0, Finder)
"""


@pytest.mark.parametrize(
    ("breakage", "cause", "fix"),
    [(NUMPY_2, "NumPy 2.1.0", "uninstall numpy"), (OTHER_PYBIND11, "unknown base", "build gr-pnc")],
    ids=["numpy", "pybind11"],
)
def test_a_broken_installation_says_so_in_a_line(breakage, cause, fix):
    def broken(line):
        script = f"{breakage}\nfrom gnuradio.pnc.cli import main\nsys.exit(main())"
        words = [sys.executable, "-c", script, *line.split()]
        return subprocess.run(words, capture_output=True, text=True)

    for line in "demo", "exchange xor a b --out c", "node relay":
        done = broken(line)
        [complaint] = done.stderr.splitlines()
        assert (done.returncode, cause in complaint, "pnc doctor" in complaint) == (1, True, True)
    done = broken("doctor")
    assert len((done.stdout + done.stderr).splitlines()) <= 6
    assert cause in done.stdout
    assert fix in done.stdout


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sw", "sweep"),
        ("sweep la", "lattice"),
        ("sweep mimo --user-a", "--user-antennas"),
        ("sweep xor --channel irs --ele", "--elements"),
        ("sweep mimo --detector mm", "mmse"),
        ("exchange he", "hepnc"),
        ("node a --scheme ra --rep", "--repetition"),
    ],
)
def test_bash_completes(tmp_path, typed, offered):
    script = f"""source cmake/completion.bash
        COMP_WORDS=(pnc {typed}) COMP_CWORD={len(typed.split())}
        _pnc_completion pnc
        echo "${{COMPREPLY[@]}}" """
    done = subprocess.run(
        ["bash", "-c", script],
        cwd=Path(__file__).parents[2],
        env=put_on_the_path(tmp_path, "pnc"),
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [offered], done.stderr
