# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import pnc
from gnuradio.pnc.bindings import _kernels
from gnuradio.pnc.coding.constellations import LABELLINGS, constellation
from gnuradio.pnc.papers.hepnc import traffic
from gnuradio.pnc.schemes.hepnc import theory as hepnc_theory
from gnuradio.pnc.schemes.hepnc.clustering import singular_fade_states
from gnuradio.pnc.schemes.hepnc.hybrid import shares
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import agrees, assert_refused, call, json_rows, play, theory

SIZES = {"bpsk": 2, "qpsk": 4, "8psk": 8, "16qam": 16}
PAIRS = [(a, b) for a, b in itertools.product(SIZES, SIZES) if SIZES[a] * SIZES[b] <= 64]
every_pair = pytest.mark.parametrize(("a", "b"), PAIRS)


def as_printed(modulation):
    """Each map's row for B's symbol 1, with symbols numbered round the circle."""
    labels = LABELLINGS[modulation]
    tables = pnc.Hepnc(modulation_a=modulation).maps.tables
    assert (tables[:, :, 0] == np.arange(len(labels))).all()
    return ["".join(str(labels.index(table[label, 1])) for label in labels) for table in tables]


def test_the_generated_maps_are_those_of_tables_2_and_3():
    assert as_printed("qpsk") == ["1032", "3210", "2301"]
    table_3 = (
        "12763450 12307456 72341056 70345216 70145632 30125674 54123670 16523470 27056341 63412705"
    )
    assert set(as_printed("8psk")[:10]) == set(table_3.split())


def test_the_singular_fade_states_are_those_of_table_1():
    states = singular_fade_states(constellation("qpsk"), constellation("bpsk"))
    stated = [0.5**0.5 * 1j**k for k in range(4)] + [1j ** (k + 0.5) for k in range(4)]
    np.testing.assert_allclose(states, stated, atol=1e-6)


@given(st.floats(0.02, 0.999), st.floats(0.01, np.pi / 2 - 0.01))
def test_the_regions_of_qpsk_bpsk_have_the_boundary_of_equation_7(gamma, theta):
    eta = np.arcsin(2**0.5 / (4 * max(gamma, 0.5)))
    assume(min(abs(theta - eta), abs(np.pi / 2 - theta - eta)) > 0.02)
    expected = 0 if theta < eta else 1 if theta > np.pi / 2 - eta else 2
    assert pnc.Hepnc().maps.look_up(
        np.array([2j]), np.array([2j * gamma * np.exp(1j * theta)])
    ) == [expected]


@every_pair
def test_every_map_is_latin_and_some_map_removes_each_singular_fade(a, b):
    maps = pnc.Hepnc(modulation_a=a, modulation_b=b).maps
    for table in maps.tables:
        assert all(len(set(line)) == len(line) for line in (*table, *table.T))
    for state in singular_fade_states(constellation(a), constellation(b)):
        sums = np.add.outer(constellation(a), state * constellation(b)).ravel()
        [table] = maps.tables[maps.look_up(np.ones(1), np.array([state]))].reshape(1, -1)
        assert (table == table[:, None])[abs(sums - sums[:, None]) < 1e-4].all()


def test_only_some_pairs_need_a_larger_alphabet():
    # Koike-Akino, Popovski and Tarokh found the same five-point maps for QPSK against QPSK.
    assert pnc.Hepnc(modulation_b="qpsk").maps.tables.max() == 4
    assert pnc.Hepnc(modulation_a="16qam").maps.tables.max() == 15


@pytest.mark.parametrize(("a", "b"), [("8psk", "bpsk"), ("qpsk", "qpsk"), ("bpsk", "16qam")])
def test_the_chosen_map_has_the_best_sorted_distances(a, b):
    maps = pnc.Hepnc(modulation_a=a, modulation_b=b).maps
    ratios = pnc.Draws().gaussian("ratio", (30,), 2.0)[0].astype(complex)
    for ratio, chosen in zip(ratios, maps.best(ratios), strict=True):
        sums = np.add.outer(constellation(a), ratio * constellation(b).astype(complex)).ravel()
        distances = abs(sums - sums[:, None]).round(4)
        lists = [sorted(distances[t.ravel() != t.reshape(-1, 1)])[:60] for t in maps.tables]
        assert lists[chosen] == max(lists)


@every_pair
@given(
    st.floats(-30, 30), st.floats(0, 7), st.floats(0, 7), st.integers(1, 40), st.integers(0, 999)
)
def test_without_noise_each_node_recovers_the_others_symbols(
    a, b, lead_db, phase_a, phase_b, length, state
):
    scheme = pnc.Hepnc(modulation_a=a, modulation_b=b, length=length)
    states = singular_fade_states(constellation(a), constellation(b))
    draws = pnc.Draws(frames=2)
    sent = {node: draws.bits(node, scheme.message_bits(node)) for node in "ab"}
    # The second frame is exactly on a singular fade state.
    ratios = [10 ** (lead_db / 20) * np.exp(1j * phase_b), states[state % len(states)]]
    gains = (np.exp(1j * phase_a) * np.array([[1, ratio] for ratio in ratios])).reshape(2, 1, 2, 1)
    bursts = np.stack([scheme.transmit(node, sent[node]) for node in "ab"], axis=2)
    broadcast = scheme.broadcast(
        scheme.decode(pnc.Reception((gains * bursts).sum(axis=2), gains, 0))
    )
    for index, (node, far) in enumerate(["ab", "ba"]):
        heard = pnc.Reception(gains[:, :, index] * broadcast, gains[:, :, [index]], 0)
        assert np.array_equal(scheme.recover(node, heard, sent[node]), sent[far])


@pytest.mark.parametrize("fading", ["fast", "block"])
def test_the_vector_detector_finds_the_nearest_pair(instruction_set, fading):
    scheme = pnc.Hepnc(modulation_a="16qam", modulation_b="qpsk", length=203)
    rounds = play(scheme, pnc.Rayleigh(esn0=12, fading=fading))
    for points, reception in (
        (scheme.points.values(), rounds.uplink),
        ((scheme.points["b"], []), rounds.downlinks["a"]),
    ):
        arguments = *points, *reception.one_antenna()[:2]
        assert np.array_equal(
            _kernels.nearest_pairs(*arguments), _kernels.plain.nearest_pairs(*arguments)
        )


@pytest.mark.parametrize(
    ("esn0_a", "mapping", "rer", "ber"),
    [
        (7, "adaptive", 3.66e-2, 1.87e-2),
        (12, "adaptive", 1.6e-3, 1.42e-3),
        (12, "fixed", 2.1e-2, None),
        (40, "adaptive", 7.7e-4, 1.03e-3),
    ],
)
def test_simulation_and_theory_give_the_check_values(esn0_a, mapping, rer, ber):
    [row] = json_rows(
        "sweep hepnc --modulation-a qpsk --modulation-b bpsk --channel awgn --phase random",
        *("--esn0-a", esn0_a, "--esn0-b", 7, "--mapping", mapping, "--frames", 8000),
    )
    point = pnc.Hepnc(mapping=mapping), pnc.Awgn(phase="random", esn0_a=esn0_a, esn0_b=7)
    for metric, value in ("relay_ser", rer), ("ber", ber):
        assert agrees(row, metric, theory(*point, metric), slack=0.005)
        assert value is None or theory(*point, metric) == pytest.approx(value, rel=0.03)


@pytest.mark.parametrize(
    ("a", "b", "phase"),
    [("8psk", "bpsk", "random"), ("16qam", "bpsk", 20), ("bpsk", "qpsk", 70), ("qpsk", "qpsk", 30)],
)
def test_the_decision_regions_hold_for_other_pairs(a, b, phase):
    scheme, channel = (
        pnc.Hepnc(modulation_a=a, modulation_b=b),
        pnc.Awgn(phase=phase, esn0_a=11, esn0_b=6),
    )
    [row] = pnc.sweep(scheme, channel, frames=1500)
    assert agrees(row, "relay_ser", theory(scheme, channel, "relay_ser"), slack=0.005)
    assert a == b or agrees(row, "ber", theory(scheme, channel, "ber"), slack=0.005)


def test_the_decision_regions_hold_where_errors_crowd_at_the_maps_boundaries():
    point = pnc.Hepnc(), pnc.Awgn(phase="random", esn0_a=13, esn0_b=10)
    [row] = pnc.sweep(*point, frames=60_000)
    assert agrees(row, "relay_ser", theory(*point, "relay_ser"))


def test_the_papers_estimate_of_the_ber_shortens_to_equation_14():
    q = stats.norm.sf(np.sqrt(2 * 5))
    assert hepnc_theory.estimated_ber(2e-3, 1000, 5) == pytest.approx(
        (2 * 2e-3 + 2 * q) / 3, rel=0.002
    )


def test_gamma_has_its_density_and_the_rer_its_bound_under_rayleigh_fading():
    channel = pnc.Rayleigh(esn0_a=30, esn0_b=15)
    gains = abs(play(pnc.Hepnc(length=1), channel, 3000).uplink.gains[:, 0, :, 0])
    assert (
        stats.kstest(gains[:, 1] / gains[:, 0], hepnc_theory.gamma_distribution, (10**1.5,)).pvalue
        > 1e-3
    )
    assert integrate.quad(hepnc_theory.gamma_density, 0, 0.5**0.5, (10**1.5,))[0] == pytest.approx(
        0.9404, abs=2e-4
    )
    near, far = pnc.sweep("hepnc", channel, esn0_a=[18, 60], length=32, frames=40_000)
    assert near["relay_ser_low"] > hepnc_theory.rayleigh_rer_bound(10**1.5)
    assert agrees(far, "relay_ser", hepnc_theory.rayleigh_rer_bound(10**1.5))


@pytest.mark.long
def test_the_best_places_for_the_relay_are_the_papers():
    rows = json_rows("analyze position --modulation-a qpsk,8psk,16qam")
    assert [row["best_metres"] for row in rows] == pytest.approx([240, 200, 170], abs=20)


def test_the_header_counts_and_is_all_that_tells_the_nodes_the_map():
    [row] = pnc.sweep("hepnc", length=100, frames=5)
    assert row["throughput"] == pytest.approx(300 / (100 + 32 + 200))
    assert (
        pnc.Hepnc(modulation_a="8psk", modulation_b="qpsk", length=100).downlink_symbols == 32 + 150
    )
    assert pnc.Hepnc(mapping="fixed", length=100).downlink_symbols == 200

    scheme = pnc.Hepnc()
    rounds = play(scheme, pnc.Awgn(esn0_a=30, esn0_b=20, phase=90), 1)
    rounds.downlinks["b"].samples[:, 0, :32] = 1j * scheme.maps.headers[0]
    assert (scheme.recover("b", rounds.downlinks["b"], rounds.sent["b"]) != rounds.sent["a"]).any()


def test_a_hybrid_carries_any_ratio_at_one_bit_a_slot():
    assert shares(3.5, 4) == {3: 0.5, 4: 0.5}
    assert traffic.cost(3.5, 3.5, 4) == pytest.approx((1, 5.5 / 4.5))
    # One bit each way in two slots, and two more of A's at half a slot and a slot each.
    assert traffic.cost(3, 1, 2) == pytest.approx((4 / 5, 6 / 4))


def test_a_users_map_is_read_as_the_paper_prints_it():
    own = pnc.Hepnc(mapping="0,1,2,3; 1,0,3,2")
    assert np.array_equal(own.maps.tables, pnc.Hepnc(mapping="fixed").maps.tables)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mapping": "0 1 2 3 / 1 0 2 4"}, r"\(2, 0\) and \(2, 1\) both give 2, so A could not"),
        ({"mapping": "0 1 2 3 / 1 0 1 2"}, r"\(0, 1\) and \(2, 1\) both give 1, so B could not"),
        ({"mapping": "0 1 / 1 0"}, "2 rows.* of 4 numbers"),
        ({"mapping": "0 1 2 3 / 1"}, "one length"),
        ({"mapping": "xor"}, "adaptive, fixed"),
        ({"modulation_a": "16qam", "modulation_b": "8psk"}, "up to 64 pairs"),
        ({"code": "133,171", "length": 10}, "too short"),
    ],
)
def test_a_wrong_parameter_is_refused(options, message):
    with pytest.raises(pnc.InputError, match=message):
        pnc.Hepnc(**options)


def test_the_best_place_is_sought_along_the_whole_line_or_refused():
    [row] = json_rows("analyze position --modulation-a 8psk --path-exponent 1 --esn0 5")
    assert row["best_metres"] < 80
    assert_refused(call("analyze position --modulation-a bpsk --esn0 30"), "too rare")
    assert_refused(call("analyze traffic --esn0 3"), "no SNR")


@pytest.mark.parametrize("ratio", [1, 1.25, 2, 3.5, 4])
def test_the_hybrid_sends_its_ratio_in_the_papers_slots_and_the_headers(ratio):
    [row] = pnc.sweep(
        "hybrid", ratio=ratio, length=400, esn0_a=50, esn0_b=25, phase="random", frames=5
    )
    headers = 32 * {1: 0, 1.25: 1, 3.5: 2}.get(ratio, 1)
    assert (row["message_bits_a"], row["message_bits_b"], row["ber"]) == (400 * ratio, 400, 0)
    assert row["channel_uses"] == 5 * (400 * (1 + ratio) + headers)


def test_the_hybrid_has_the_errors_of_its_two_parts():
    snrs = {"esn0_a": 17, "esn0_b": 6, "phase": "random"}
    [row] = pnc.sweep("hybrid", frames=1500, **snrs)
    parts = [theory(pnc.Hepnc(modulation_a=m), pnc.Awgn(**snrs), "ber") for m in ("8psk", "16qam")]
    assert agrees(row, "ber", np.average(parts, weights=[4, 5]), slack=0.01)
