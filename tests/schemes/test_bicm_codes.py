# SPDX-License-Identifier: GPL-3.0-or-later
"""Punctured codes, the max-log rule, and the union bound."""

import itertools

import attrs
import numpy as np
import pytest
from gnuradio import pnc
from gnuradio.pnc.coding.constellations import constellation
from gnuradio.pnc.coding.convolutional import canonical_puncturing, convolutional_code, sent_bits
from gnuradio.pnc.papers.bicm_id.labelling import design_metric
from gnuradio.pnc.records.point import Point
from gnuradio.pnc.schemes.bicm.theory import union_bound
from support import assert_refused, call, json_rows, play


def bound(code, puncturing, x):
    code = convolutional_code(code)
    return union_bound(code, sent_bits(puncturing and canonical_puncturing(puncturing), 2), x)


@pytest.mark.parametrize("x", [0.01, 0.2, 0.45])
def test_the_union_bound_is_the_transfer_function(x):
    assert bound("5,7", None, x) == pytest.approx(x**5 / (1 - 2 * x) ** 2)


def test_past_its_pole_the_union_bound_says_nothing():
    assert bound("5,7", None, 0.5) == bound("5,7", None, 0.6) == np.inf


@pytest.mark.parametrize(
    ("puncturing", "distance", "weights"),
    [  # Haccoun and Begin, "High-Rate Punctured Convolutional Codes for Viterbi and Sequential
        # Decoding": the codes of IEEE 802.11
        (None, 10, [36, 0, 211, 0, 1404]),
        ("11/10", 6, [3, 70, 285, 1276]),
        ("110/101", 5, [42, 201, 1492, 10469]),
    ],
)
def test_punctured_codes_have_their_published_spectra(puncturing, distance, weights):
    x, period = 0.002, len((puncturing or "1").split("/")[0])
    series = sum(weight * x ** (distance + i) for i, weight in enumerate(weights)) / period
    assert bound("133,171", puncturing, x) == pytest.approx(series, rel=1e-6, abs=0)


def test_the_bound_is_eqs_26_and_27_with_the_papers_delta():
    scheme, channel = pnc.Bicm(), pnc.Rayleigh(esn0=15)
    points = constellation(scheme.modulation)
    x = 1 / design_metric(points, points, 10**-1.5)
    one = x**5 / (1 - 2 * x) ** 2
    assert Point(scheme, channel).floor_bound("relay_ber") == pytest.approx(
        2 * one * (1 - one), 1e-5
    )
    assert Point(scheme, pnc.Rayleigh(esn0=15, fading="block")).floor_bound("relay_ber") is None


def test_a_simulated_floor_lies_under_its_bound_and_the_plot_shows_both():
    results = pnc.sweep("bicm", modulation="16qam-gray", ebn0=[12, 13], frames=400)
    for row in results:
        point = Point(pnc.Bicm(modulation="16qam-gray"), pnc.Rayleigh(ebn0=row["ebn0"]))
        # Chernoff's bound on a path of five bits is about eight times its probability.
        assert (
            3 * row["relay_ber_low"] < point.floor_bound("relay_ber") < 12 * row["relay_ber_high"]
        )
    legend = pnc.plot(results, "relay_ber").axes[0].get_legend()
    assert "bound on the floor" in [text.get_text() for text in legend.get_texts()]


def test_a_punctured_frame_is_decoded_as_by_a_sum_over_all_messages():
    scheme = pnc.Bicm(bits=6, puncturing="101/110", modulation="bpsk", decoder="cut-set")
    messages = np.array(list(itertools.product([0, 1], repeat=6)), np.uint8)
    sent = np.resize([1, 1, 0, 1, 1, 0], 16).astype(bool)
    bursts = scheme.transmit("a", messages)[:, 0, : scheme.symbols("a")]
    weights = (convolutional_code("5,7").encode(messages) * sent).sum(axis=1)
    assert scheme.symbols("a") == sent.sum()
    assert np.array_equal((bursts != bursts[0]).sum(axis=1), weights)

    heard = np.hstack([bursts[9] + pnc.Draws().gaussian("z", (11,))[0], 100 * bursts[0]])
    likelihoods = np.exp(-(np.abs(heard[:11] - bursts) ** 2).sum(axis=1))
    expected = np.log(likelihoods @ (1 - messages) / (likelihoods @ messages))
    llrs = scheme.decode(pnc.Reception(heard, [1, 100], 1.0)).llrs
    np.testing.assert_allclose(llrs[0], expected, atol=1e-3)


@pytest.mark.parametrize("options", [{"puncturing_b": "10/11"}, {"rule": "max-log"}])
def test_the_separate_trellises_still_decide_as_the_joint_one(options):
    scheme = pnc.Bicm(bits=150, modulation="qpsk", iterations=3, early_stop=False, **options)
    rounds = play(scheme, pnc.Rayleigh(ebn0=4), 4)
    joint = attrs.evolve(scheme, decoder="joint").decode(rounds.uplink).bits
    wrong = np.mean(joint != rounds.network_coded)
    # Max-log rounds its LLRs, and its plain twin does not.
    assert np.mean(joint != rounds.relayed.bits) <= wrong / 4 * ("rule" in options) < wrong


def test_max_log_loses_a_little_and_then_delivers():
    exact, _, max_log, high = json_rows(
        "sweep bicm --rule exact,max-log --ebn0 12.5,15 --frames 40"
    )
    assert exact["relay_ber_high"] < max_log["relay_ber_low"]
    assert high["ber"] == 0


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("11/10", "catastrophic"), ("1/1/0", "2 rows"), ("100/100", "too few"), ("12/11", "0 and 1")],
)
def test_a_pattern_that_cannot_work_is_refused(pattern, cause):
    assert_refused(call("sweep bicm --puncturing", pattern), cause)
