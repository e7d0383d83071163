# SPDX-License-Identifier: GPL-3.0-or-later
"""Bars for one pair of SNRs, and curves for several."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..figures import look, new_figure
from .baselines import BOUND
from .setting import Setting, Standing

_LABEL = "Delivered bits per channel use"


def draw(settings: Sequence[Setting], results: Sequence[Sequence[Standing]]) -> Figure:
    first = settings[0]
    with new_figure(7.2, 4) as figure:
        axes = figure.subplots()
        fading = "" if first.channel == "awgn" else f", {first.fading or 'block'} fading"
        title = f"{first.channel}{fading}, traffic {first.ratio:g} to 1"
        if len(settings) == 1:
            _bars(axes, results[0][::-1])
            title += f", Es/N0 {first.esn0_a:g} and {first.esn0_b:g} dB"
        else:
            _curves(axes, settings, results)
        axes.set_title(title)
    return figure


def _bars(axes: Any, standings: Sequence[Standing]) -> None:
    colours = [look(0)["color"] if standing.choice else "0.6" for standing in standings]
    bars = axes.barh([s.name for s in standings], [s.bits_a_use for s in standings], color=colours)
    axes.bar_label(bars, fmt="%.2f", padding=2)
    axes.set_xlabel(_LABEL)
    axes.margins(x=0.1)
    axes.set_axisbelow(True)


def _curves(axes: Any, settings: Sequence[Setting], results: Sequence[Sequence[Standing]]) -> None:
    node = "a" if len({setting.esn0_a for setting in settings}) > 1 else "b"
    snrs, dashes = [getattr(s, f"esn0_{node}") for s in settings], iter((":", "--", "-."))
    for index, standings in enumerate(zip(*results, strict=True)):
        name, style = standings[0].name, look(index if index < 3 else index + 1)
        if not standings[0].choice:
            style = (
                {"color": "k"} if name == BOUND else {"color": "0.45", "linestyle": next(dashes)}
            )
        axes.plot(snrs, [standing.bits_a_use for standing in standings], label=name, **style)
    link = "both links" if all(s.esn0_a == s.esn0_b for s in settings) else f"{node.upper()}'s link"
    axes.set(xlabel=f"Es/N0 of {link} (dB)", ylabel=_LABEL, ylim=(0, None))
    axes.legend()
