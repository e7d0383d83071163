# SPDX-License-Identifier: GPL-3.0-or-later
"""Conventional relaying with the schemes' own codes, and the bound on any scheme."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...channels.base import superimpose
from ...draws import Draws
from ...errors import InputError
from ...schemes import Bicm, Lattice, Ra, Scheme
from ...signals import NODES, Node, Reception, Relayed, other
from .contenders import WIDTHS, lattice_designs
from .setting import SYMBOLS, Setting, Standing, payload

BOUND = "cut-set bound"


def _modes(snr: float) -> Iterator[Scheme]:
    """Schemes whose broadcasts serve as the modes of a plain link."""
    codes = ("1", 1, 0), ("5,7", 2, 2), ("133,171", 2, 6)
    for (name, width), (code, outputs, tail) in itertools.product(WIDTHS.items(), codes):
        yield Bicm(code=code, modulation=name, bits=SYMBOLS * width // outputs - tail, iterations=1)
    for q, repetition in itertools.product((2, 4, 8), (2, 3)):
        yield Ra(q=q, repetition=repetition, length=SYMBOLS // repetition, decoder="modular")
    for esn0, levels in lattice_designs(10 * np.log10(snr)):
        with contextlib.suppress(InputError):  # it holds no bits at this SNR
            yield Lattice(design_esn0=esn0, levels_a=levels, levels_b=levels, length=SYMBOLS)


def baselines(setting: Setting) -> list[Standing]:
    draws, model, ratio = Draws(setting.seed, setting.frames), setting.model(), setting.ratio

    def gains(node: Node, link: str) -> Any:
        return model.gains(Bicm(), node, link, SYMBOLS, draws) * setting.snr(node) ** 0.5

    def goodputs(gains: Any, snr: float) -> Any:
        return np.array([_goodput(mode, gains, draws) for mode in _modes(snr)])

    def amplified(sender: Node) -> float:
        """At the relay's mean power. The receiver takes away its own signal, but not the noise."""
        heard, down = 1 + sum(map(setting.snr, NODES)), setting.snr(other(sender))
        onward = gains(other(sender), "downlink") / heard**0.5
        through = gains(sender, "uplink") * onward / np.sqrt(1 + np.abs(onward) ** 2)
        return float(goodputs(through, setting.snr(sender) * down / (heard + down)).max())

    # Each hop has its own best mode and resends by itself, and each slot is as long as it needs.
    # The broadcast of the XOR takes as long as the slower hop.
    a, b = (1 / max(goodputs(gains(n, "uplink"), setting.snr(n)).max(), 1e-12) for n in NODES)
    broadcast = min(ratio, 1) * max(a, b) + max(ratio - 1, 0) * b + max(1 - ratio, 0) * a

    energies = setting.energies()
    up, down = (1 / np.mean(np.log2(1 + setting.snr(node) * energies)) for node in NODES)
    return [
        Standing("amplify and forward", setting.useful(*map(amplified, NODES)) / 2),
        Standing("three slots", (1 + ratio) / (ratio * a + b + broadcast)),
        Standing("four slots", 1 / (a + b)),
        Standing(BOUND, (1 + ratio) / (max(ratio * up, down) + max(ratio * down, up))),
    ]


def _goodput(mode: Scheme, gains: Any, draws: Draws) -> float:
    """Over one hop with these `gains`, in noise of unit power."""
    sent, symbols = draws.bits("message", mode.message_bits("a")), mode.downlink_symbols
    gains, noise = gains[..., :symbols].astype(np.complex64), draws.gaussian("noise", (1, symbols))
    heard = Reception(superimpose(noise, gains, mode.broadcast(Relayed(sent))), gains, 1)
    arrived = (mode.recover("a", heard, np.zeros_like(sent)) == sent).all(axis=1).mean()
    return float(arrived * payload(mode, "a") / symbols)
