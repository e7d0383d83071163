# SPDX-License-Identifier: GPL-3.0-or-later
"""Studies for planning a HePNC link."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar

import attrs
import numpy as np

from ...channels import Awgn
from ...errors import InputError
from ...parameters import Flag, Real, parameter
from ...plots.figures import legend, look, new_figure
from ...plots.study import Finding, Study, distinctions, scheme_of
from ...plots.wording import curves
from ...records.point import Point
from ...schemes import Hepnc
from ...schemes.hepnc.hybrid import MODULATIONS, shares
from ...schemes.hepnc.theory import awgn_rates
from .maps import pair_name
from .traffic import cost

_PAIRS = {"modulation_a": "bpsk,qpsk,8psk,16qam"}
_STEPS = 60


def _against_bpsk(point: Point) -> Hepnc:
    scheme = scheme_of(point, Hepnc)
    if scheme.modulation_b != "bpsk" or scheme.code is not None:
        raise InputError("this analysis is of pairs with BPSK at B, and no code")
    return scheme


@attrs.frozen(kw_only=True, slots=False)
class Position(Study):
    """HePNC: the best place for the relay between the nodes. The SNR is that from A to B."""

    name = "position"
    scheme = Hepnc
    defaults: ClassVar[Mapping[str, Any]] = _PAIRS | {"esn0": 0, "phase": "random"}

    distance: float = parameter(600.0, Real(1e-3, 1e9, "METRES"), "From A to B.")
    path_exponent: float = parameter(3.0, Real(1, 8), "Of the path loss.")

    def run(self, points: Sequence[Point]) -> Finding:
        rows, entries = [], []
        with new_figure() as figure:
            axes = figure.add_subplot(yscale="log", xlabel="From A to the relay (m)")
            names = curves([point.settings() for point in points])
            for index, (point, row, name) in enumerate(
                zip(points, distinctions(points), names, strict=True)
            ):
                metres, rer, ber = self._along_the_line(point)
                [line] = axes.plot(metres, ber, **look(index))
                axes.plot(metres, rer, ":", color=line.get_color())
                entries.append((line, name))
                best = {"best_metres": round(metres[ber.argmin()], 3), "ber": ber.min()}
                best["best_rer_metres"] = round(metres[rer.argmin()], 3)
                rows.append({"pair": pair_name(scheme_of(point, Hepnc))} | row | best)
            axes.set_ylabel("BER end to end; dotted, symbol errors at the relay")
            legend(axes, [entry for entry in entries if entry[1]])
        return Finding(rows, figure)

    def _along_the_line(self, point: Point) -> Any:
        """Metres, RER and BER: at every third of the steps, and at all of them near the best."""
        scheme, channel = _against_bpsk(point), point.channel
        if not isinstance(channel, Awgn) or channel != Awgn(esn0=channel.esn0, phase="random"):
            raise InputError("this analysis takes the channel awgn, a random phase and esn0 alone")
        snr = channel.symbol_snr(scheme, "a")

        def rates(step: int) -> tuple[float, Any, Any]:
            parts = step / _STEPS, 1 - step / _STEPS
            snr_a, snr_b = (snr / part**self.path_exponent for part in parts)
            return parts[0] * self.distance, *awgn_rates(scheme, snr_a, snr_b)

        with ThreadPoolExecutor(2) as pool:
            found = list(pool.map(rates, range(3, _STEPS, 3)))
            best = 3 + 3 * np.argmin(found, axis=0)[1:]
            found += pool.map(rates, set(np.add.outer(best, [-2, -1, 1, 2]).ravel().tolist()))
        if min(ber for _, _, ber in found) == 0:
            raise InputError(f"esn0 {channel.esn0:g}: errors are too rare to tell places apart")
        return np.transpose(sorted(found))


@attrs.frozen(kw_only=True, slots=False)
class Traffic(Study):
    """HePNC: throughput and energy against the ratio of A's traffic to B's, without errors."""

    name = "traffic"
    scheme = Hepnc
    defaults: ClassVar[Mapping[str, Any]] = _PAIRS

    ratio: float = parameter(3.5, Real(0.01, 100), "The ratio that the table is for.")
    each_channel: bool = parameter(False, Flag(), "Add BPSK-BPSK on the link of each smaller pair.")

    def run(self, points: Sequence[Point]) -> Finding:
        schemes = {scheme.width("a"): scheme for scheme in map(_against_bpsk, points)}
        if any(point.channel != Awgn().for_scheme(point.scheme) for point in points):
            raise InputError("this analysis assumes no errors, so it takes no channel and no SNR")
        most = max(schemes)
        ratios = np.arange(10, 10 * max(8, self.ratio) + 1) / 10
        mixed = " + ".join(
            f"{share:.0%} {MODULATIONS[w]}" for w, share in shares(self.ratio, most).items()
        )
        # A's widths along the ratios, and what its link carries: a pair's own, or the largest.
        lines: dict[str, tuple[Any, int]] = {
            pair_name(s): (np.full(len(ratios) + 1, w), w if w > 1 else most)
            for w, s in schemes.items()
        }
        for link in range(2, most) if self.each_channel else ():
            lines[f"BPSK-BPSK, CH{link - 1}"] = np.ones(len(ratios) + 1), link
        lines["hybrid"] = np.clip([*ratios, self.ratio], 1, most), most

        rows, entries = [], []
        with new_figure(7.5, 3.4) as figure:
            panels = figure.subplots(1, 2)
            for index, (name, ((*along, asked), link)) in enumerate(lines.items()):
                costs = np.array([cost(r, w, link) for r, w in zip(ratios, along, strict=True)]).T
                for axes, curve in zip(panels, costs, strict=True):
                    [line] = axes.plot(ratios, curve, markevery=10, **look(index))
                entries.append((line, name))
                throughput, energy = cost(self.ratio, float(asked), link)
                peaks = {"peak": costs[0].max(), "peak_ratio": ratios[costs[0].round(9).argmax()]}
                row = {
                    "pair": f"hybrid: {mixed}" if name == "hybrid" else name,
                    "throughput": throughput,
                }
                rows.append(
                    row
                    | {"energy": energy}
                    | peaks
                    | {"thriftiest_ratio": ratios[costs[1].argmin()]}
                )
            panels[0].set(xlabel="A's traffic over B's", ylabel="Throughput (bits per slot)")
            panels[1].set(xlabel="A's traffic over B's", ylabel="Energy of a bit (symbol energies)")
            legend(panels[1], entries)
        return Finding(rows, figure)
