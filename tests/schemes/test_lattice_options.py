# SPDX-License-Identifier: GPL-3.0-or-later
"""Lattices of LDPC and convolutional codes, DLEM's choice in each round, and one node's rates."""

import itertools

import attrs
import numpy as np
import pytest
from gnuradio import pnc
from gnuradio.pnc.coding.convolutional import convolutional_code
from gnuradio.pnc.coding.nested_convolutional import PrunedCodes
from gnuradio.pnc.coding.nested_ldpc import SplitLdpcCodes
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_refused, call, play

FAMILIES = SplitLdpcCodes, PrunedCodes


@given(
    st.sampled_from(FAMILIES), st.integers(1, 70), st.lists(st.floats(0, 1), min_size=1, max_size=4)
)
def test_the_rows_are_a_basis_and_each_code_is_decoded_without_noise(family, length, rates):
    dimensions = tuple(sorted(round(rate * length) for rate in rates))
    codes, bits = family(length, dimensions), pnc.Draws(frames=4).bits("x", length)
    assert np.array_equal(codes.coordinates(codes.encode(bits)), bits)
    for k in dimensions:
        llrs = 50 - 100 * codes.encode(bits[:, :k]).astype(np.float32)
        assert np.array_equal(codes.decode(llrs, k), bits[:, :k])


def noisy(codes, k, frames, deviation):
    draws = pnc.Draws(frames=frames)
    sent = draws.bits("x", k)
    noise = draws.gaussian("z", (codes.length,), 2 * deviation**2).real
    return sent, ((1 - 2.0 * codes.encode(sent) + noise) * 2 / deviation**2).astype(np.float32)


@pytest.mark.parametrize("k", [4, 10])
def test_the_trellis_finds_the_likeliest_of_all_codewords(k):
    codes, messages = (
        PrunedCodes(32, (4, 10)),
        np.array(list(itertools.product([0, 1], repeat=k)), "u1"),
    )
    sent, llrs = noisy(codes, k, 1000, 1.3 if k == 4 else 0.9)
    best = messages[(llrs @ codes.encode(messages).T).argmin(axis=1)]
    assert (best != sent).any()
    assert (codes.decode(llrs, k) != best).any(axis=1).mean() < 0.01  # it rounds its LLRs


def test_the_ldpc_code_of_rate_one_half_has_the_threshold_of_a_regular_one():
    # Richardson and Urbanke give a deviation of 0.88 for three checks a bit and six bits a check.
    codes = SplitLdpcCodes(1024, (512, 800))
    for deviation, fails in (0.76, False), (0.98, True):
        sent, llrs = noisy(codes, 512, 20, deviation)
        assert ((codes.decode(llrs, 512) != sent).any(axis=1) == fails).all()


def test_at_rate_one_half_the_convolutional_code_is_the_usual_one():
    bits = pnc.Draws(frames=3).bits("x", 50)
    usual = convolutional_code("133,171").encode(bits)
    assert np.array_equal(PrunedCodes(112, (50,)).encode(bits), usual)


@pytest.mark.parametrize("family", ["ldpc", "convolutional"])
def test_the_papers_lattice_works_with_other_codes(family):
    low, high = pnc.sweep("lattice", family=family, ebn0=[6, 9.5], frames=300)
    assert (high["message_bits_b"], high["fer"]) == (537, 0)
    assert low["fer_b"] > 0.1


def test_dlem_takes_the_shorter_protocol_in_each_round():
    options = {"rates": "0.003,0.4,0.55,0.74", "correction": "polar-source"}
    dlem = pnc.Lattice(protocol="dlem", choice="round", **options)
    rounds = play(dlem, pnc.Awgn(esn0=30), 100)

    def uplink(scheme):
        bursts = {node: scheme.transmit(node, rounds.sent[node]) for node in "ab"}
        return scheme.uplink_symbols - scheme.spared_symbols(bursts)

    alem, slem = (uplink(pnc.Lattice(protocol=name, **options)) for name in ("alem", "slem"))
    assert 10 < np.count_nonzero(alem < slem) < 90
    assert np.array_equal(uplink(dlem), np.minimum(alem, slem) + 4)
    assert all(np.array_equal(rounds.delivered[node], rounds.sent[node]) for node in "ab")
    # The relay goes by what it hears of the request.
    rounds.uplink.samples[..., :2] *= -1
    assert (dlem.decode(rounds.uplink).bits != rounds.network_coded).any(axis=1).all()
    assert attrs.evolve(dlem, choice="transfer").controlled != dlem.controlled


def test_bs_rates_are_those_of_eq_43():
    [row] = pnc.sweep("lattice", ebn0=6.5, frames=400)
    lost = row["frame_errors_b"]
    assert row["frame_errors_a"] < lost
    assert row["fer_b"] == lost / 400
    assert row["throughput_b"] == pytest.approx((400 - lost) * 537 / row["channel_uses"])
    assert row["throughput_a"] + row["throughput_b"] == pytest.approx(row["throughput"])
    exact = stats.binomtest(lost, 400).proportion_ci()
    assert (row["fer_b_low"], row["fer_b_high"]) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--family ldpc --list-size 4", "polar"),
        ("--family convolutional --length 4096", "2048"),
        ("--choice round", "dlem"),
    ],
)
def test_what_does_not_go_together_is_refused(options, cause):
    assert_refused(call(f"sweep lattice {options}"), cause)
