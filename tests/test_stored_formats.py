# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that users have stored. Never make them anew: later versions must read them as they are."""

import shutil
from pathlib import Path

from gnuradio import pnc
from support import counts

FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_stored_scenario_finds_its_points_in_its_stored_results(tmp_path):
    out = Path(shutil.copy(FORMAT_1 / "results.csv", tmp_path))
    stored = pnc.read_results(out)
    assert stored["label"].tolist() == ["=BICM, QPSK"] * 2 + [""] * 2
    assert counts(pnc.sweep(FORMAT_1 / "scenario.toml", out=out)) == counts(stored)
    assert out.read_bytes() == (FORMAT_1 / "results.csv").read_bytes()


def test_the_same_seed_still_gives_the_same_frames():
    stored, fresh = (
        pnc.read_results(FORMAT_1 / "results.csv"),
        pnc.sweep(FORMAT_1 / "scenario.toml"),
    )
    # Another kind of processor may round a decision or two the other way.
    assert abs(stored["bit_errors"] - fresh["bit_errors"]).max() <= 2 < stored["bit_errors"].min()
