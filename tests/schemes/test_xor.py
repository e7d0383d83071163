# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import pnc
from gnuradio.pnc.bindings import _kernels
from gnuradio.pnc.schemes.ring.theory import xor_ber
from scipy import integrate, stats
from support import agrees, json_rows, play, theory

MODULATIONS = ["bpsk", "qpsk", "16qam", "64qam", "256qam"]
CHECK_VALUES = [(10, 0, 1.58e-2, 2.02e-2), (20, -10, 6.01e-2, 6.16e-2), (40, -15, 3.03e-2, 3.07e-2)]


@pytest.mark.parametrize(("elements", "power", "simulated", "by_formula"), CHECK_VALUES)
def test_two_panels_give_the_check_values(elements, power, simulated, by_formula):
    [row] = json_rows(
        "sweep xor --modulation bpsk --detector threshold --channel irs --panels 2",
        *("--elements", elements, "--power-dbm", power, "--frames", 20_000, "--bits", 128),
    )
    assert agrees(row, "relay_ber", simulated, slack=0.02)
    assert theory(
        pnc.Xor(detector="threshold"), pnc.Irs(elements=elements, power_dbm=power), "relay_ber"
    ) == pytest.approx(by_formula, rel=0.01)


@pytest.mark.parametrize("noise_power", [10, 1, 0.1])
def test_equation_20_is_the_least_error_of_any_detector(noise_power):
    def lesser_density(y):
        outer, middle = (
            stats.norm.pdf(y, [2, -2, 0], np.sqrt(noise_power / 2)) @ weights
            for weights in ([1, 1, 0], [0, 0, 2])
        )
        return min(outer, middle) / 4

    least = integrate.quad(lesser_density, -20, 20, points=[-1, 1], limit=200, epsabs=0)[0]
    assert xor_ber(1, noise_power) == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("detector", ["optimal", "threshold"])
@pytest.mark.parametrize(("modulation", "esn0"), [("bpsk", -4), ("bpsk", 5), ("qpsk", 7)])
def test_equal_gains_give_equation_20(modulation, esn0, detector):
    scheme, channel = pnc.Xor(modulation=modulation, detector=detector), pnc.Awgn(esn0=esn0)
    [row] = pnc.sweep(scheme, channel, frames=500)
    assert agrees(row, "relay_ber", theory(scheme, channel, "relay_ber"))


@pytest.mark.parametrize("detector", ["optimal", "threshold"])
@pytest.mark.parametrize(("q", "esn0"), [(4, 14), (8, 20), (16, 26)])
def test_qam_has_the_error_rate_of_its_overlapping_sums(q, esn0, detector):
    sums, spacing = np.arange(2 * q - 1), np.sqrt(6 / (q * q - 1))
    y = np.linspace(-5, 2 * q + 3, 40_001)
    densities = (
        (q - abs(sums - q + 1))[:, None]
        / q**2
        * stats.norm.pdf(y, sums[:, None], 10 ** (-esn0 / 20) / np.sqrt(2) / spacing)
    )
    by_residue = [densities[residue::q].sum(axis=0) for residue in range(q)]
    ser = 1 - integrate.trapezoid(np.max(by_residue, axis=0), y)
    [row] = pnc.sweep(
        "xor", "awgn", modulation=f"{q * q}qam", detector=detector, esn0=esn0, frames=400
    )
    assert agrees(row, "relay_ser", ser)
    assert row["relay_bit_errors"] < 1.01 * row["relay_symbol_errors"]  # Gray labels


@pytest.mark.parametrize(
    "channel",
    [
        pnc.Rayleigh(esn0=12, fading="fast"),
        pnc.Awgn(esn0_a=15, esn0_b=13),
        pnc.Awgn(esn0=60, phase=20),
    ],
    ids=["fading", "aligned", "turned"],
)
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_vector_detector_equals_a_sum_over_all_pairs(instruction_set, modulation, channel):
    scheme = pnc.Xor(modulation=modulation, bits=120)
    rounds = play(scheme, channel, frames=1)
    for reception in rounds.uplink, rounds.downlinks["a"]:
        heard = reception.one_antenna()
        assert np.array_equal(scheme.qam.detect(*heard), _kernels.plain.detect(scheme.qam, *heard))


@pytest.mark.parametrize("detector", ["optimal", "threshold"])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_both_messages_are_recovered_on_a_clean_channel(modulation, detector):
    rounds = play(
        pnc.Xor(modulation=modulation, detector=detector), pnc.Irs(panels=1, power_dbm=70)
    )
    assert all(np.array_equal(rounds.delivered[node], rounds.sent[node]) for node in "ab")
    assert np.mean(abs(rounds.broadcast) ** 2) == pytest.approx(1, abs=0.15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scheme", [pnc.Xor(), pnc.Xor(detector="threshold", modulation="qpsk"), pnc.Ra(q=4, length=20)]
)
@pytest.mark.parametrize(("gain", "noise_power"), [(0, 1), (1, 0), (0, 0)])
def test_no_gain_or_no_noise_still_gives_bits(scheme, gain, noise_power):
    samples = np.ones((1, 1, scheme.uplink_symbols), np.complex64)
    reception = pnc.Reception(samples, np.full((1, 1, 2, 1), gain, np.complex64), noise_power)
    assert set(scheme.decode(reception).bits.ravel()) <= {0, 1}


def test_bits_that_do_not_fill_symbols_are_refused():
    with pytest.raises(pnc.InputError, match="64qam needs a multiple of 6"):
        pnc.Xor(modulation="64qam", bits=100)


def test_thresholds_on_the_real_axis_see_only_the_real_part_of_the_gains():
    channel = pnc.Awgn(esn0=6)
    heard = play(pnc.Xor(), channel, 100)
    samples, gains = heard.uplink.samples, heard.uplink.gains
    turned = pnc.Reception(samples * np.exp(1j), gains * np.exp(1j), heard.uplink.noise_power)
    for axis, size in ("mean", 1), ("real", np.cos(1)):
        bits = pnc.Xor(detector="threshold", axis=axis).decode(turned).bits
        expected = theory(pnc.Xor(), pnc.Awgn(esn0=6 + 20 * np.log10(size)), "relay_ber")
        assert np.mean(bits != heard.network_coded) == pytest.approx(
            expected, abs=4 * (expected / bits.size) ** 0.5
        )
