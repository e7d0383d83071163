# SPDX-License-Identifier: GPL-3.0-or-later
"""The BICM-ID relay and its BCJR decoder beside gr-trellis and AFF3CT.

The relay decodes whole frames: 16QAM MSEW, (5,7), 2048 bits, 10 full iterations, demapper included.
gr-trellis makes only the 20 sum-product passes that those iterations need, on the soft values of
the first.
"""

import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr, pnc, trellis
from gnuradio.pnc.bindings import _kernels
from gnuradio.pnc.coding.constellations import constellation
from gnuradio.pnc.coding.convolutional import convolutional_code
from gnuradio.pnc.records.point import Point
from peers import installed, peers_of
from timing import TARGETS, Job, Row, against, best_times, no_worse, on_targets, timed

BITS, FRAMES, PASSES = 2048, 192, 20


class GrTrellis:
    """A job that reports the seconds of one pass. It gives soft values of the inputs or outputs."""

    def __init__(
        self, generators: list[int], llrs: Any, of_inputs: bool, exact: bool = True
    ) -> None:
        self._rule = trellis.TRELLIS_SUM_PRODUCT if exact else trellis.TRELLIS_MIN_SUM
        self._code = trellis.fsm(1, 2, generators)
        self._costs = (llrs.reshape(-1, 2) @ [[0, 0, 1, 1], [0, 1, 0, 1]]).ravel().tolist()
        self._steps = llrs.shape[1] // 2
        self._of_inputs = of_inputs
        self.costs: Any = None

    def __call__(self) -> float:
        graph, sink, width = gr.top_block(), blocks.vector_sink_f(), 2 if self._of_inputs else 4
        wanted = self._of_inputs, not self._of_inputs, self._rule
        siso = trellis.siso_f(self._code, self._steps, 0, 0, *wanted)
        graph.connect(blocks.vector_source_f([0.0] * (len(self._costs) // 2)), (siso, 0))
        graph.connect(blocks.vector_source_f(self._costs), (siso, 1))
        graph.connect(siso, sink)
        started = time.perf_counter()
        graph.run()
        seconds = time.perf_counter() - started
        self.costs = np.reshape(sink.data(), (-1, self._steps, width))
        return seconds / len(self.costs)

    @property
    def decided(self) -> Any:
        return self.costs[:, :BITS].argmin(axis=2)


def relay() -> list[Row]:
    scheme = pnc.Bicm(early_stop=False)
    point = Point(scheme, pnc.Rayleigh(ebn0=13))
    batch = point.play(point.draws(0, 0, FRAMES)).uplink
    singles = [point.play(point.draws(0, frame, 1)).uplink for frame in range(FRAMES)]
    points, order = constellation(scheme.modulation).tolist(), scheme.chains["a"].order
    unknown = np.zeros((FRAMES, len(order)), np.float32)
    llrs, _ = _kernels.demap(points, points, *batch.one_antenna(), unknown, unknown)
    one_pass = GrTrellis([0o5, 0o7], llrs[:100, np.argsort(order)], of_inputs=False)

    jobs: dict[str, Job] = {"gr-trellis": lambda: PASSES * one_pass()}
    jobs |= on_targets("batched", timed(lambda: scheme.decode(batch), FRAMES))
    jobs |= on_targets("single", timed(lambda: list(map(scheme.decode, singles)), FRAMES))
    times = best_times(jobs)
    note = f"{1 / times[f'batched {TARGETS[0]}']:,.0f} frames a second"
    return [
        Row(
            "BICM-ID relay, 16QAM, 10 full iterations",
            "gr-trellis, its 20 passes alone",
            130,
            against(times, "batched", "gr-trellis"),
            note,
        ),
        Row(
            "the same, one frame at a time",
            "our batched rate",
            0.5,
            against(times, "single", "batched"),
        ),
    ]


def bcjr(text: str, rule: str, goal: float | None) -> list[Row]:
    """Beside AFF3CT for its code, and else beside gr-trellis. Max-log gives only the decisions."""
    code, draws = convolutional_code(text), pnc.Draws(frames=FRAMES)
    sent = draws.bits("message", BITS)
    coded = code.encode(sent)
    llrs = (
        2 * (1 - 2.0 * coded + draws.gaussian("noise", coded.shape[1:], 1.5).real) / 0.75
    ).astype("f")
    exact = rule == "exact"
    name = f"gr-trellis, {'sum-product' if exact else 'min-sum'}"
    peers: dict[str, Any] = (
        peers_of(rule, llrs, BITS, [0o13, 0o15])
        if "/" in text
        else {name: GrTrellis([0o13, 0o15], llrs[:48], of_inputs=True, exact=exact)}
    )
    decode: Any = code.bcjr if exact else code.decide
    times = best_times(installed(peers) | on_targets("ours", timed(lambda: decode(llrs), FRAMES)))
    ours, rows = decode(llrs)[1] < 0 if exact else decode(llrs), []
    for name, peer in peers.items():
        note = f"{BITS / times[f'ours {TARGETS[0]}'] / 1e6:.0f} Mbit/s"
        if peer:
            count = len(peer.decided)
            bers = [float(np.mean(bits[:count] != sent[:count])) for bits in (ours, peer.decided)]
            no_worse(bers[0], bers[1], count * BITS)
            note += f"; BER {bers[0]:.4f} against {bers[1]:.4f}"
        rows.append(Row(f"{rule} BCJR, ({text})", name, goal, against(times, "ours", name), note))
    return rows


def rows() -> list[Row]:
    return [
        *relay(),
        *bcjr("13,15", "exact", 200),
        *bcjr("1,15/13", "exact", 5),
        *bcjr("13,15", "max-log", None),
        *bcjr("1,15/13", "max-log", 1),
    ]
