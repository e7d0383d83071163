# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import pnc
from gnuradio.pnc.bindings import _kernels
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import agrees, json_rows, play


def test_the_command_line_gives_the_check_value():
    [row] = json_rows("sweep ra --q 2 --decoder modular --iterations 20 --channel awgn --esn0 0.5")
    assert agrees(row, "relay_ser", 0.104, slack=0.03)


@pytest.mark.parametrize(
    ("q", "decoder", "esn0", "ser", "slack"),
    [
        (2, "arithmetic", 0.5, 0.014, 0.15),
        (4, "modular", 4, 0.340, 0.02),
        (4, "arithmetic", 4, 0.329, 0.02),
    ],
)
def test_the_other_check_values_hold(q, decoder, esn0, ser, slack):
    [row] = pnc.sweep("ra", "awgn", q=q, decoder=decoder, esn0=esn0, damping=0, frames=60)
    assert agrees(row, "relay_ser", ser, slack)


@pytest.mark.parametrize("decoder", ["modular", "arithmetic"])
@pytest.mark.parametrize(("q", "esn0"), [(2, 1.5), (4, 6.5)])
def test_past_the_waterfall_errors_are_rare(q, esn0, decoder):
    [row] = pnc.sweep("ra", "awgn", q=q, decoder=decoder, esn0=esn0, frames=60)
    assert row["relay_ser"] < 2e-4


def errors_by_frame(scheme, rounds):
    wrong = scheme.decode(rounds.uplink).bits != rounds.network_coded
    return wrong.reshape(len(wrong), -1, scheme.relay_symbol_bits).any(axis=2).mean(axis=1)


@pytest.mark.parametrize(
    ("q", "esn0", "repetition"), [(4, 4, 3), (4, 5, 3), (4, 5.5, 3), (8, 10, 3), (8, 8, 5)]
)
def test_more_iterations_never_make_it_worse(q, esn0, repetition):
    options = {"q": q, "length": 512, "repetition": repetition, "decoder": "modular"}
    rounds = play(pnc.Ra(**options), pnc.Awgn(esn0=esn0), 24)
    rates = [errors_by_frame(pnc.Ra(iterations=n, **options), rounds) for n in (5, 10, 20, 40, 150)]
    for fewer, more in itertools.combinations(rates, 2):
        assert more.mean() <= fewer.mean() + 3 * np.hypot(stats.sem(fewer), stats.sem(more))


def test_without_damping_the_4_ary_decoder_oscillates():
    options = {"q": 4, "decoder": "modular", "iterations": 40, "esn0": 5.5, "frames": 30}
    undamped, damped = (pnc.sweep("ra", "awgn", damping=d, **options) for d in (0, None))
    assert damped["relay_ser"] < 0.005 < 0.05 < undamped["relay_ser"]


def test_the_encoder_repeats_interleaves_and_accumulates():
    code = pnc.Ra(q=4, length=11, repetition=4).code
    digits = np.random.default_rng(0).integers(0, 4, (11, 2))
    codeword = np.cumsum(digits[code.order % 11], axis=0) % 4
    assert sorted(code.order) == list(range(44))
    np.testing.assert_allclose(
        code.transmit(digits.reshape(1, -1))[0],
        (2 * codeword - 3) @ [1, 1j] / np.sqrt(10),
        atol=1e-6,
    )


@pytest.mark.parametrize(
    ("q", "decoder", "esn0", "repetition"),
    [
        (2, "modular", 0, 3),
        (2, "arithmetic", -2, 4),
        (2, "joint", 0, 2),
        (4, "modular", 4, 3),
        (4, "arithmetic", 1, 5),
        (4, "joint", 4, 3),
        (8, "modular", 9, 3),
        (8, "arithmetic", 9, 3),
        (16, "modular", 14, 2),
    ],
)
def test_the_vector_decoder_decides_as_the_papers_rules(
    instruction_set, q, decoder, esn0, repetition
):
    length = 203 if q < 8 else 45 if q == 8 else 13
    scheme = pnc.Ra(
        q=q, decoder=decoder, length=length, repetition=repetition, iterations=4, damping=0
    )
    rounds = play(scheme, pnc.Awgn(esn0=esn0, phase=8), 1)
    belief = getattr(_kernels.Belief, decoder)
    plain = _kernels.plain.decode(scheme.code, *rounds.uplink.one_antenna(), belief, 4, 0, 8)
    assert (rounds.relayed.bits != rounds.network_coded).any()
    assert np.array_equal(scheme.demodulate(rounds.uplink), plain)


def test_segments_and_rough_damping_cost_next_to_nothing():
    scheme = pnc.Ra(q=4, decoder="modular", iterations=6, damping=0.4)
    heard = play(scheme, pnc.Awgn(esn0=5), 1).uplink
    plain = _kernels.plain.decode(
        scheme.code, *heard.one_antenna(), _kernels.Belief.modular, 6, 0.4, 1
    )
    assert np.mean(scheme.demodulate(heard) != plain) < 0.02  # where the SER is 0.2


def test_the_pair_keeps_what_the_sums_lose():
    def rates(q, esn0):
        options = {"q": q, "length": 256, "iterations": 8}
        rounds = play(pnc.Ra(**options), pnc.Awgn(esn0=esn0), 120)
        return [
            errors_by_frame(pnc.Ra(decoder=d, **options), rounds)
            for d in ("modular", "arithmetic", "joint")
        ]

    _, arithmetic, joint = rates(2, 0)
    np.testing.assert_allclose(arithmetic, joint, atol=0.005)
    for worse, better in itertools.pairwise(rates(4, 5)):
        assert stats.ttest_rel(worse, better, alternative="greater").pvalue < 1e-3


@given(
    st.sampled_from([2, 4, 8, 16]),
    st.integers(1, 40),
    st.integers(2, 6),
    st.sampled_from(["modular", "arithmetic"]),
    st.sampled_from([1, 2]),
)
def test_any_code_recovers_both_messages_over_the_panels(q, length, repetition, decoder, panels):
    scheme = pnc.Ra(q=q, length=length, repetition=repetition, decoder=decoder)
    rounds = play(scheme, pnc.Irs(panels=panels, power_dbm=60), 2)
    assert all(np.array_equal(rounds.delivered[node], rounds.sent[node]) for node in "ab")


def test_the_real_gains_beat_the_assumption_that_they_are_aligned():
    scheme = pnc.Ra(q=4, length=512, decoder="modular")
    rounds = play(scheme, pnc.Awgn(esn0=25, phase=25), 5)
    heard = rounds.uplink
    assumed = np.repeat(heard.gains.mean(axis=2, keepdims=True), 2, axis=2)
    naive = scheme.decode(pnc.Reception(heard.samples, assumed, heard.noise_power))
    assert np.array_equal(rounds.relayed.bits, rounds.network_coded)
    assert np.mean(naive.bits != rounds.network_coded) > 0.01


@pytest.mark.parametrize(("q", "esn0"), [(2, 1.2), (4, 6)])
def test_the_early_stop_changes_no_decision(q, esn0):
    early, late = (
        play(pnc.Ra(q=q, decoder="modular", early_stop=s), pnc.Awgn(esn0=esn0), 60)
        for s in (True, False)
    )
    assert np.array_equal(early.relayed.bits, late.relayed.bits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 6}, "q 6: must be a power of two from 2 to 16"),
        ({"q": 32}, "power of two"),
        ({"repetition": 1}, "from 2 to 16"),
        ({"q": 16, "decoder": "joint"}, "tables are too large"),
        ({"q": 16, "length": 10**6}, "over the limit"),
    ],
)
def test_a_wrong_parameter_is_refused(options, message):
    with pytest.raises(pnc.InputError, match=message):
        pnc.Ra(**options)


@pytest.mark.parametrize(
    ("q", "decoder", "esn0"), [(2, "modular", 0), (2, "arithmetic", -1), (4, "arithmetic", 4)]
)
def test_flooding_decides_as_the_papers_rules_one_check_at_a_time(
    instruction_set, q, decoder, esn0
):
    scheme = pnc.Ra(q=q, decoder=decoder, length=203, iterations=6, schedule="flooding")
    heard, belief = play(scheme, pnc.Awgn(esn0=esn0), 1).uplink, getattr(_kernels.Belief, decoder)
    flooded, swept = (
        _kernels.plain.decode(scheme.code, *heard.one_antenna(), belief, 6, 0, segments)
        for segments in (scheme.symbols("a"), 8)
    )
    assert np.array_equal(scheme.demodulate(heard), flooded)
    assert not np.array_equal(flooded, swept)


@pytest.mark.parametrize(("q", "digit"), [(2, 1), (4, 3)])
def test_where_nothing_is_heard_eq_54_takes_the_likeliest_plain_sum(instruction_set, q, digit):
    # The residues are then equally likely, but the middle sum comes about in the most ways.
    scheme = pnc.Ra(q=q, length=40, decision="likeliest")
    silence = pnc.Reception(np.zeros(120), [0, 0], 1.0)
    assert np.mean(scheme.demodulate(silence) == digit) > 0.9


def test_eq_54_does_no_better_than_adding_up_the_beliefs():
    rounds = play(pnc.Ra(q=4, length=512), pnc.Awgn(esn0=3), 16)
    total, likeliest = (
        errors_by_frame(pnc.Ra(q=4, length=512, decision=d), rounds) for d in ("total", "likeliest")
    )
    assert np.mean(likeliest - total) > 3 * stats.sem(likeliest - total)
