# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import blocks, gr, trellis
from gnuradio.pnc.bindings import _kernels
from gnuradio.pnc.coding.convolutional import convolutional_code
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

LIMIT = _kernels.MAX_LLR
CODES = ["1", "1,1,1", "3,1", "5,7", "13,15", "1,5/7", "133,171", "1,15/13,17/13", "5/7,3/7", "6,5"]


def noisy_llrs(code, bits, mean, frames=2):
    rng = np.random.default_rng(bits)
    coded = code.encode(rng.integers(0, 2, (frames, bits)))
    return rng.normal(mean * (1.0 - 2 * coded), np.sqrt(2 * mean)).astype(np.float32)


def bits_of(text):
    return [int(bit) for bit in text if bit != " "]


@pytest.mark.parametrize(
    ("code", "message", "codeword"),
    [  # an impulse gives the generators; the recursive one is (1 + D^2) / (1 + D + D^2)
        ("5,7", "1", "11 01 11"),
        ("13,15", "1", "11 01 10 11"),
        ("133,171", "1", "11 01 11 11 00 10 11"),
        ("1,5/7", "100000", "11 01 01 00 01 01 11 00"),
    ],
)
def test_an_impulse_gives_the_codes_response(code, message, codeword):
    assert convolutional_code(code).encode([bits_of(message)])[0].tolist() == bits_of(codeword)


@pytest.mark.parametrize("name", [*CODES, "23,25,27,31,33,35,37,21"])
def test_the_bcjr_equals_a_sum_over_all_codewords(instruction_set, name):
    code = convolutional_code(name)
    messages = np.array(list(itertools.product([0, 1], repeat=9)))
    codewords = code.encode(messages)
    channel = noisy_llrs(code, 9, 1.0, frames=1)
    log_weights = -(codewords @ channel[0].astype(float))

    def posterior(bits):
        with np.errstate(divide="ignore"):
            zero, one = (logsumexp(log_weights[:, None], 0, bits == value) for value in (0, 1))
        return zero - one

    extrinsic, message = code.bcjr(channel)
    expected = np.clip(posterior(codewords) - channel[0], -LIMIT, LIMIT)
    np.testing.assert_allclose(extrinsic[0], expected, atol=2e-4)
    np.testing.assert_allclose(message[0], np.clip(posterior(messages), -LIMIT, LIMIT), atol=2e-4)


@pytest.mark.parametrize("mean", [0.05, 1.5, 12])
@pytest.mark.parametrize("name", CODES)
def test_segmented_decoding_equals_the_plain_recursion(instruction_set, name, mean):
    code, nothing = convolutional_code(name), convolutional_code("1")
    channel = noisy_llrs(code, 1003, mean, frames=1)
    plain, _ = _kernels.plain.joint_bcjr(code, nothing, channel, np.zeros((1, 1)))
    for ours, theirs in zip(code.bcjr(channel), plain, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=3e-4)


def test_certainty_travels_the_whole_frame_on_a_catastrophic_code(instruction_set):
    # Every bit of this code is known from the first one on. A sliding window would lose it.
    code = convolutional_code("3,3")
    message = np.random.default_rng(0).integers(0, 2, (1, 2000))
    _, llrs = code.bcjr(10.0 - 20.0 * code.encode(message))
    assert np.array_equal(llrs < 0, message)
    assert np.abs(llrs).min() > 10


@given(
    st.sampled_from(CODES[:6]), st.sampled_from(CODES[:6]), st.integers(1, 70), st.integers(1, 70)
)
def test_separate_trellises_equal_the_joint_trellis(name_a, name_b, bits_a, bits_b):
    codes = convolutional_code(name_a), convolutional_code(name_b)
    channels = noisy_llrs(codes[0], bits_a, 2), noisy_llrs(codes[1], bits_b, 2)
    joint = _kernels.plain.joint_bcjr(*codes, *channels)
    for code, channel, (extrinsic, message) in zip(codes, channels, joint, strict=True):
        np.testing.assert_allclose(code.bcjr(channel)[0], extrinsic, atol=3e-4)
        np.testing.assert_allclose(code.bcjr(channel)[1], message, atol=3e-4)


@pytest.mark.parametrize("name", ["5,7", "13,15", "133,171"])
def test_the_bcjr_agrees_with_gr_trellis(name):
    code = convolutional_code(name)
    channel = noisy_llrs(code, 500, 1.5, frames=1)
    steps = channel.shape[1] // 2
    costs = channel.reshape(-1, 2) @ [[0, 0, 1, 1], [0, 1, 0, 1]]

    graph, sink = gr.top_block(), blocks.vector_sink_f()
    machine = trellis.fsm(1, 2, [int(generator, 8) for generator in name.split(",")])
    siso = trellis.siso_f(machine, steps, 0, 0, True, False, trellis.TRELLIS_SUM_PRODUCT)
    graph.connect(blocks.vector_source_f([0.0] * 2 * steps), (siso, 0))
    graph.connect(blocks.vector_source_f(costs.ravel().tolist()), (siso, 1))
    graph.connect(siso, sink)
    graph.run()

    theirs = np.diff(np.reshape(sink.data(), (steps, 2)))[:500, 0]
    np.testing.assert_allclose(code.bcjr(channel)[1][0], np.clip(theirs, -LIMIT, LIMIT), atol=1e-3)


@pytest.mark.parametrize("name", ["5,7", "133,171", "23,25,27,31,33,35,37,21"])
def test_contradictory_certainties_give_finite_soft_values(instruction_set, name):
    code = convolutional_code(name)
    extremes = [np.inf, -np.inf, 1e30, -1e30, np.nan]
    channel = np.random.default_rng(0).choice(extremes, (2, (300 + code.memory) * code.outputs))
    assert all(np.isfinite(llrs).all() for llrs in code.bcjr(channel))


def in_quarters(llrs):
    """Which max-log does not round, for any code."""
    return np.clip(np.round(4 * llrs) / 4, -27, 27)


@pytest.mark.parametrize("name", [*CODES, "1,15/13", "23,25,27,31,33,35,37,21"])
def test_max_log_equals_the_best_of_all_codewords(instruction_set, name):
    code = convolutional_code(name)
    messages = np.array(list(itertools.product([0, 1], repeat=9)))
    codewords = code.encode(messages)
    channel = in_quarters(noisy_llrs(code, 9, 1.0, frames=1))
    log_weights = -(codewords @ channel[0].astype(float))[:, np.newaxis]

    def posterior(bits):
        zero, one = (np.where(bits == value, log_weights, -np.inf).max(axis=0) for value in (0, 1))
        return zero - one

    extrinsic, message = code.max_log(channel)
    # Beyond 15, a path that doubts the known zeros before the frame could be the better rival.
    expected = np.clip(posterior(codewords) - channel[0], -15, 15)
    np.testing.assert_allclose(np.clip(extrinsic[0], -15, 15), expected, atol=2e-4)
    np.testing.assert_allclose(
        np.clip(message[0], -15, 15), np.clip(posterior(messages), -15, 15), atol=2e-4
    )
    assert np.array_equal(code.decide(channel)[0], posterior(messages) < 0)


@pytest.mark.parametrize("mean", [0.05, 1.5, 60])
@pytest.mark.parametrize("name", [*CODES, "1,15/13", "3,3", "133,171,165,117,135,157,123,177"])
def test_segmented_max_log_equals_the_plain_recursion(instruction_set, name, mean):
    code, nothing = convolutional_code(name), convolutional_code("1")
    channel = in_quarters(noisy_llrs(code, 1024 - code.memory, mean, frames=1))
    plain, _ = _kernels.plain.joint_max_log(code, nothing, channel, np.zeros((1, 1)))
    for ours, theirs in zip(code.max_log(channel), plain, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=3e-4)
    assert np.array_equal(code.decide(channel), plain[1] < 0)


@given(st.sampled_from(CODES), st.integers(1, 300))
def test_the_decisions_alone_are_the_signs_of_the_soft_values(name, bits):
    code = convolutional_code(name)
    channel = in_quarters(noisy_llrs(code, bits, 1.0))
    channel[0, ::7] = np.resize([np.inf, np.nan, -1e30], len(channel[0, ::7]))
    assert np.array_equal(code.decide(channel), code.max_log(channel)[1] < 0)
