# SPDX-License-Identifier: GPL-3.0-or-later
"""Conventional relaying with the codes and modulations of `bicm`, and the bound on any scheme."""

import itertools
from typing import Any

import numpy as np

from ...channels.base import superimpose
from ...draws import Draws
from ...schemes import Bicm
from ...signals import NODES, Node, Reception, Relayed, other
from .contenders import WIDTHS
from .setting import SYMBOLS, Setting, Standing, payload

BOUND = "cut-set bound"

_MODES = [
    Bicm(code=code, modulation=name, bits=SYMBOLS * width // outputs - tail, iterations=1)
    for (name, width), (code, outputs, tail) in itertools.product(
        WIDTHS.items(), (("1", 1, 0), ("5,7", 2, 2), ("133,171", 2, 6))
    )
]


def baselines(setting: Setting) -> list[Standing]:
    draws, model, ratio = Draws(setting.seed, setting.frames), setting.model(), setting.ratio

    def gains(node: Node, link: str) -> Any:
        return model.gains(_MODES[0], node, link, SYMBOLS, draws) * setting.snr(node) ** 0.5

    def amplified(sender: Node) -> Any:
        """At the relay's mean power. The receiver takes away its own signal, but not the noise."""
        onward = gains(other(sender), "downlink") / (1 + sum(map(setting.snr, NODES))) ** 0.5
        return gains(sender, "uplink") * onward / np.sqrt(1 + np.abs(onward) ** 2)

    # Each hop has its own best mode and resends by itself, and each slot is as long as it needs.
    hops = {node: _goodputs(gains(node, "uplink"), draws) for node in NODES}
    a, b = (1 / max(hops[node].max(), 1e-12) for node in NODES)
    shared = 1 / max(np.minimum(*hops.values()).max(), 1e-12)
    surplus = (ratio - 1) * b if ratio > 1 else (1 - ratio) * a
    forwarded = [_goodputs(amplified(node), draws).max() for node in NODES]

    energies = setting.energies()
    up, down = (1 / np.mean(np.log2(1 + setting.snr(node) * energies)) for node in NODES)
    return [
        Standing("amplify and forward", setting.useful(*forwarded) / 2),
        Standing("three slots", (1 + ratio) / (ratio * a + b + min(ratio, 1) * shared + surplus)),
        Standing("four slots", 1 / (a + b)),
        Standing(BOUND, (1 + ratio) / (max(ratio * up, down) + max(ratio * down, up))),
    ]


def _goodputs(gains: Any, draws: Draws) -> Any:
    """Of each mode over one hop with these `gains`, in noise of unit power."""
    gains, rates = gains.astype(np.complex64), []
    for mode in _MODES:
        sent = draws.bits("message", mode.message_bits("a"))
        noise = draws.gaussian("noise", (1, SYMBOLS))
        heard = Reception(superimpose(noise, gains, mode.broadcast(Relayed(sent))), gains, 1)
        arrived = (mode.recover("a", heard, np.zeros_like(sent)) == sent).all(axis=1).mean()
        rates.append(arrived * payload(mode, "a") / SYMBOLS)
    return np.array(rates)
