# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import json
import math
import os

import attrs
import numpy as np
import pytest
from gnuradio import pnc
from gnuradio.pnc import Draws
from gnuradio.pnc.coding.nested import NestedCodes
from gnuradio.pnc.schemes.lattice.correction import Syndrome
from gnuradio.pnc.schemes.lattice.integers import shaping
from gnuradio.pnc.schemes.lattice.links import Heard, Uplink
from gnuradio.pnc.schemes.lattice.multilevel import Multilevel
from gnuradio.pnc.schemes.lattice.protocols import Asymmetric
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import norm
from support import agrees, assert_refused, call, json_rows, play, run

CLEAN = pnc.Awgn(esn0=100)
BITS_472, BITS_385 = "0.003,0.4,0.55,0.9", "0.003,0.4,0.55,0.56"


@st.composite
def lattices(draw, **fixed):
    rate = st.sampled_from([0, 1]) | st.floats(0.05, 1)
    rates = sorted(draw(st.lists(rate, min_size=1, max_size=8)))
    levels = draw(st.permutations([len(rates), draw(st.integers(1, len(rates)))]))
    assume(sum(rates[: min(levels)]) > 0.2)
    choices = {
        "length": [64, 128, 256, 1024, 4096],
        "protocol": ["alem", "alem", "slem", "stem", "dlem"],
        "correction": ["syndrome", "polar-source"],
        "family": ["polar", "polar-beta", "reed-muller"],
        "list_size": [1, 4],
    }
    options = {name: draw(st.sampled_from(values)) for name, values in choices.items()} | fixed
    if options["protocol"] == "dlem":
        options["choice"] = draw(st.sampled_from(["transfer", "round"]))
    if draw(st.booleans()) and options["length"] <= 128:
        family = draw(st.sampled_from(["ldpc", "convolutional"]))
        options |= {"family": family, "list_size": 1, "correction": "syndrome"}
    # Beyond QPSK, the sum of two Gray symbols does not always tell their XOR.
    assume(options["protocol"] != "stem" or min(levels) <= 2)
    return pnc.Lattice(rates=rates, levels_a=levels[0], levels_b=levels[1], **options)


@given(lattices())
def test_both_messages_arrive_without_noise(scheme):
    rounds = play(scheme, CLEAN, 3)
    assert (rounds.relayed.bits == rounds.network_coded).all()
    assert all((rounds.delivered[node] == rounds.sent[node]).all() for node in "ab")


@given(lattices(protocol="alem"))
def test_the_relay_fails_without_the_correction_just_where_there_is_one(scheme):
    rounds, slots = play(scheme, CLEAN, 8), scheme.slots
    short = rounds.sent[min("ab", key=scheme.levels)]
    corrections = slots.correction.extend(short)[1]
    samples = rounds.uplink.samples[:, 0, : scheme.length] / rounds.uplink.gains[:, 0, 0]
    heard = Heard(samples * slots.large.shaping.energy**0.5, np.full((8, 1), 0.01, np.float32))
    centre = slots.small.shaping.centre + slots.large.shaping.centre
    assert (slots.large.receive_point(heard, centre, corrections) == rounds.network_coded).all()
    # The syndrome's rows lie outside the code, so the point is then no point of the lattice.
    decoded = slots.large.receive_point(heard, centre, {})
    point = slots.large.point(decoded).astype(int)
    left = (heard.samples + centre - point[0] - 1j * point[1]) / (1 + 1j) ** len(scheme.dimensions)
    missed = (abs(left - left.round()) > 0.01).any(axis=1)
    needed = sum((e.any(axis=1) for e in corrections.values()), np.zeros(8, bool))
    assert (missed == needed).all()


@pytest.mark.parametrize("rates", [BITS_472, BITS_385])
def test_a_relay_that_misses_the_correction_loses_the_round(rates):
    scheme = pnc.Lattice(rates=rates)
    rounds = play(scheme, CLEAN, 20)
    rounds.uplink.samples[..., 256:] = scheme.transmit("a", 0 * rounds.sent["a"])[..., 256:]
    assert (scheme.decode(rounds.uplink).bits != rounds.network_coded).any(axis=1).all()


class RandomCodes(NestedCodes):
    """Nothing of Arikan's: a random triangular basis, decoded by trying every codeword."""

    def __init__(self, length, dimensions):
        self.length = length
        rng = np.random.default_rng(length)
        self._rows = np.triu(rng.integers(0, 2, (length, length)), 1) + np.eye(length, dtype=int)

    def lift(self, weights):
        return (weights @ self._rows[: weights.shape[1]] % 16).astype(np.uint8)

    def coordinates(self, words):
        return (np.rint(words @ np.linalg.inv(self._rows)) % 2).astype(np.uint8)

    def decode(self, llrs, k):
        messages = np.array(list(itertools.product((0, 1), repeat=k)), np.uint8)
        return messages[(llrs @ (1 - 2.0 * (self.lift(messages) & 1)).T).argmax(axis=1)]


def test_any_nested_linear_codes_will_do():
    large = Multilevel.of(RandomCodes, 12, (2, 5, 7, 10))
    slots, draws = Asymmetric(large.lowest(2), large, Syndrome), Draws(frames=50)
    short, long = draws.bits("a", 7), draws.bits("b", 24)

    def heard(symbols):
        noise = draws.gaussian("noise", symbols.shape[1:], 0.01)
        return Heard(symbols + noise, np.full((50, 1), 0.01, np.float32))

    (first, second), [other] = slots.send_short(short), slots.send_long(long)
    uplink = Uplink(heard(np.hstack([first + other, second])).samples, np.ones((50, 2, 1)), 0.01, 1)
    downlink = heard(slots.broadcast(slots.decode(uplink)))
    assert (slots.recover_short(downlink, long) == short).all()
    assert (slots.recover_long(downlink, short) == long).all()


def test_the_shaped_sets_are_the_papers():
    everything = np.indices((16, 16), np.uint8).reshape(2, 1, -1)
    eight = set((shaping(3).points(everything) + shaping(3).centre).ravel().tolist())
    assert eight == {0, 1j, -1, -1 - 1j, -1j, 1, 1 - 1j, -2j}
    assert shaping(4).energy == 2.5


@pytest.mark.parametrize("protocol", ["alem", "slem", "stem"])
def test_the_energies_are_those_declared(protocol):
    scheme = pnc.Lattice(protocol=protocol)
    rounds = play(scheme, CLEAN, 200)
    b = rounds.bursts["b"][..., 256:] if protocol != "alem" else rounds.bursts["b"]
    energies = [np.mean(abs(x) ** 2) for x in (rounds.bursts["a"][..., :256], b, rounds.broadcast)]
    assert energies == pytest.approx([0.5, 1, 0.5], rel=0.02)
    assert [scheme.symbol_energy(station) for station in ("a", "b", "relay")] == pytest.approx(
        [0.5, 1, 0.5]
    )


def test_the_relay_meets_the_check_values():
    line = "sweep lattice --rates 0.003,0.45,0.65,1 --protocol alem --list-size 1 --channel awgn"
    rows = json_rows(line, "--esn0", "9.21,9.83", "--family", "polar-beta,polar", "--frames", 6000)
    for row in rows:
        expected = {9.21: 0.31, 9.83: 0.071}[row["esn0"]]
        assert row["message_bits_b"] == 537
        if row["family"] == "polar":
            assert row["relay_fer"] < expected * 1.1
        else:
            assert agrees(row, "relay_fer", expected, slack=0.1)


def test_an_uncoded_top_level_sets_the_floor_of_its_closed_form():
    [row] = pnc.sweep("lattice", rates="0,0,0.1,1", esn0=9.5, frames=8000)
    # The neighbours modulo phi lie at distance 1 on the fourth level, where the noise is an eighth.
    axis = 2 * norm.sf(0.5 / math.sqrt(2.5 / 10**0.95 / 8 / 2))
    assert agrees(row, "relay_fer", 1 - (1 - 2 * axis * (1 - axis)) ** 256)


def test_a_list_helps():
    plain, listed = pnc.sweep("lattice", list_size=[1, 8], esn0=9.2, frames=1000)
    assert listed["relay_fer_high"] < plain["relay_fer_low"]


def test_ebn0_is_that_of_eq_44_and_each_nodes_own_snr_is_its_own():
    scheme = pnc.Lattice()
    for channel in (
        pnc.Awgn(ebn0=10 - 10 * math.log10(537 / 256)),
        pnc.Awgn(esn0_b=10, esn0_a=10 - 10 * math.log10(2), precoding="none"),
    ):
        heard = play(scheme, channel).uplink
        assert abs(heard.gains.ravel()) ** 2 / heard.noise_power == pytest.approx([10] * 4)


@pytest.mark.parametrize(
    ("rates", "lengths"),
    [
        # Eqs. 11 and 41, with each slot rounded up.
        ("0.003,0.45,0.95,1", {"alem": 256 + 256 + 184, "slem": 696 + 107, "dlem": 696}),
        (BITS_472, {"alem": 756 + 28, "slem": 756 + 125, "stem": 881, "dlem": 784}),
        (BITS_385, {"alem": 664 + 120, "slem": 664 + 96, "dlem": 760}),
    ],
)
def test_every_slot_is_counted(rates, lengths):
    rows = pnc.sweep("lattice", rates=rates, protocol=list(lengths), esn0=20, frames=5)
    assert {row["protocol"]: row["channel_uses"] / 5 for row in rows} == lengths


def test_a_correction_of_varying_length_is_counted_as_it_is_sent():
    scheme = pnc.Lattice(rates=BITS_472, correction="polar-source")
    [row] = pnc.sweep(scheme, CLEAN, frames=400)
    sent = np.count_nonzero(play(scheme, CLEAN, 400).bursts["a"], axis=(1, 2))
    assert sent.std() > 5
    lengths = row["channel_uses"] / 400 - scheme.downlink_symbols
    assert lengths == pytest.approx(sent.mean(), abs=4 * sent.std() * (2 / 400) ** 0.5)
    assert row["throughput_high"] > row["throughput"]


@pytest.mark.parametrize(("esn0", "target"), [(8, 0.1), (10, 0.003), (16, 0.03)])
def test_chosen_rates_come_near_their_target(esn0, target):
    options = {"design_esn0": esn0, "target_fer": target, "levels_b": 4 + (esn0 > 12) * 2}
    [row] = pnc.sweep("lattice", frames=round(100 / target), **options)
    assert (row["esn0"], row["rates"]) == (esn0, None)
    assert target / 2.5 < row["relay_fer"] < target * 1.4


def test_precoding_aligns_the_nodes_or_counts_an_outage():
    [row] = pnc.sweep("lattice", "rayleigh", esn0=14, downlink_esn0=80, power_limit=10, frames=4000)
    outage = 1 - math.exp(-2 / 10)
    assert row["outages"] / 4000 == pytest.approx(outage, abs=4 * (outage / 4000) ** 0.5)
    assert row["relay_frame_errors"] == row["outages"]
    [turned] = pnc.sweep("lattice", phase=45, precoding="none", frames=50)
    assert turned["relay_fer"] == 1


def test_a_precoder_has_only_its_estimate_to_go_by():
    channel = pnc.Rician(esn0=100, k_factor=1e6, estimation_error=0.01)
    rounds = play(pnc.Lattice(), channel, 2000)
    error = rounds.uplink.samples - rounds.bursts["a"] - rounds.bursts["b"]
    assert (rounds.uplink.gains == 1).all()
    assert np.mean(abs(error) ** 2) == pytest.approx(0.015, rel=0.1)


def test_fast_fading_erases_only_the_symbols_in_outage():
    scheme = pnc.Lattice(rates="0,0.1,0.2,0.4")
    [row] = pnc.sweep(scheme, pnc.Rayleigh(esn0=25, fading="fast"), frames=100)
    assert row["outages"] > 90
    assert row["fer"] < 0.05


@pytest.mark.parametrize(
    ("options", "chosen"),
    [
        ("", "alem"),
        (f"--protocol dlem --rates {BITS_385} --ebn0 10", "slem"),
        (f"--protocol dlem --rates {BITS_472} --correction polar-source", "alem"),
        ("--channel rayleigh --esn0 20 --power-limit 10 --levels-a 4 --levels-b 3", "alem"),
    ],
)
def test_files_cross(tmp_path, options, chosen):
    files = {"a": os.urandom(700), "b": os.urandom(2000)}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    done = run(f"exchange lattice a b --out out --json {options}", cwd=tmp_path)
    assert (tmp_path / "out/at-b/a").read_bytes() == files["a"], done.stderr
    assert (tmp_path / "out/at-a/b").read_bytes() == files["b"]
    report = json.loads(done.stdout)
    scheme = pnc.Lattice(**report["scheme"])
    assert scheme.protocol == chosen
    [row] = pnc.sweep(attrs.evolve(scheme), CLEAN, frames=200)
    uses = report["channel_uses"] - 512 * ("dlem" in options)
    assert uses / report["rounds"] == pytest.approx(row["channel_uses"] / 200, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--rates 0.1,0.6,0.5", ["do not nest", "level 3"]),
        ("--rates 0.1,1.5", ["from 0 to 1"]),
        ("--rates 0.1,,1", ["from 0 to 1"]),
        ("--length 100", ["power of two"]),
        ("--levels-b 5", ["has 5 levels"]),
        ("--levels-a 1", ["0 bits"]),
        ("--design-esn0 -9", ["raise design_esn0"]),
        ("--rates 0.5,1 --design-esn0 9", ["only one"]),
        ("--design-esn0 9 --family reed-muller", ["family polar"]),
        ("--precoding none --power-limit 3", ["no effect"]),
    ],
)
def test_bad_input_is_refused(options, words):
    assert_refused(call(f"sweep lattice {options}"), *words)


def test_its_own_target_needs_a_design():
    with pytest.raises(pnc.InputError, match="design_esn0"):
        pnc.Lattice(target_fer=0.1)
