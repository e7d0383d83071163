# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme in examples/, which the package knows nothing of."""

import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.pnc.cli.companion import companion_environment
from scipy.stats import norm
from support import agrees, json_rows

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def _on_the_paths(monkeypatch):
    for name in "PYTHONPATH", "GRC_BLOCKS_PATH":
        monkeypatch.setenv(name, str(ROOT / "examples"), prepend=":")


def test_it_is_short():
    texts = [path.read_text() for path in ROOT.glob("examples/repetition.*")]
    assert len(texts) == 2
    assert len("".join(texts).splitlines()) < 100


def test_its_sweep_has_the_error_rate_of_theory():
    for row in json_rows("sweep repetition:Repetition --copies 1,4 --esn0 0 --frames 400"):
        variance = 0.5 / row["copies"]
        threshold, tail = (
            variance / 2 * math.acosh(math.exp(2 / variance)),
            norm(0, variance**0.5).sf,
        )
        expected = tail(threshold) + (tail(2 - threshold) - tail(2 + threshold)) / 2
        assert agrees(row, "relay_ber", expected)


def test_it_takes_the_place_of_ours_in_a_flowgraph(tmp_path):
    flowgraph = (ROOT / "apps/headless.grc").read_text().replace("id: pnc_bicm", "id: repetition")
    (tmp_path / "own.grc").write_text(flowgraph)
    environment = companion_environment() | {"HOME": str(tmp_path)}
    for line in [shutil.which("grcc"), "own.grc"], ["headless.py", "--ebn0", "4"]:
        done = subprocess.run(
            [sys.executable, *line], cwd=tmp_path, env=environment, capture_output=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
    [row] = json_rows("sweep repetition:Repetition --channel rayleigh --ebn0 4 --frames 500")
    assert agrees(row, "ber", float(re.search(rb"BER ([^,]+)", done.stdout)[1]), slack=0.03)
