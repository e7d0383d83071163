# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the SNR for a target rate."""

import math

import pytest
from gnuradio import pnc
from scipy import optimize
from support import assert_refused, call, json_rows, theory

SHORT = {"bits": 64, "workers": 1}


def ber(esn0):
    return theory(pnc.Xor(), pnc.Awgn(esn0=esn0), "relay_ber")


def fer(esn0):
    return 1 - (1 - ber(esn0)) ** 64


def crossing(curve, rate):
    return optimize.brentq(lambda esn0: curve(esn0) - rate, -5, 14)


def search(**options):
    [found] = pnc.sweep("xor", "awgn", **SHORT, **options).crossings
    return found


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        (fer, {"target_fer": 1e-2, "metric": "relay_fer"}),
        (ber, {"target_ber": 1e-3, "metric": "relay_ber", "esn0": -20}),
    ],
)
def test_the_interval_holds_the_closed_forms_crossing(curve, options):
    """95 % intervals would miss more than 4 times in 20 with a chance of 0.003."""
    found = [search(**options, tolerance=0.2, seed=seed) for seed in range(20)]
    truth = crossing(curve, found[0]["rate"])
    assert sum(not f["crossing_low"] <= truth <= f["crossing_high"] for f in found) <= 4
    assert all(f["crossing_high"] - f["crossing_low"] <= 0.4 for f in found)


def test_it_takes_under_a_third_of_the_frames_of_a_grid_that_is_as_precise():
    """The grid has 25 points, and reads the crossing halfway between two, where it is surest."""
    found, truth = search(target_fer=1e-2, metric="relay_fer"), crossing(fer, 1e-2)
    slope = math.log(fer(truth - 0.125) / fer(truth + 0.125)) / 0.25
    reach = (found["crossing_high"] - found["crossing_low"]) / 2
    errors = (1.96 / slope / reach) ** 2 / 2
    assert found["frames"] < 25 * errors / 1e-2 / 3


def test_its_points_are_stored_and_resumed(tmp_path):
    line = "sweep xor --channel awgn --bits 64,128 --target-fer 0.1 --tolerance 0.3 --workers 1"
    *points, short, long = json_rows(line, "--out", tmp_path / "r.csv")
    stored = (tmp_path / "r.csv").read_bytes()
    assert len(pnc.read_results(tmp_path / "r.csv")) == len(points)
    assert short["crossing"] < long["crossing"]
    assert "fer reaches 0.1 at Eb/N0 = " in call(line, "--out", tmp_path / "r.csv").stdout
    assert (tmp_path / "r.csv").read_bytes() == stored


def test_a_curve_with_a_floor_above_the_target_has_no_crossing():
    assert math.isnan(search(target_fer=1e-2, downlink_esn0=0)["crossing"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--target-fer 0.1 --target-ber 0.1", "just one"),
        ("--target-fer 0.1 --frames 9", "stops at its tolerance"),
        ("--target-ber 0.1 --metric fer", "use target_rate"),
        ("--tolerance 0.5", "target_fer"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(options, words):
    assert_refused(call(f"sweep xor --channel awgn {options}"), words)
