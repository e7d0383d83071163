# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex Gaussian noise beside GNU Radio's noise source, and its tails out to 6 sigma."""

import numpy as np
from gnuradio import analog, blocks, gr, pnc
from scipy import stats
from timing import TARGETS, Row, against, best_times, on_targets, timed

BLOCK, BLOCKS, TAIL_BLOCKS = 1 << 15, 64, 150_000
EDGES = np.array([4.5, 5, 5.5, 6])


def peer() -> None:
    graph, size = gr.top_block(), gr.sizeof_gr_complex
    source = analog.noise_source_c(analog.GR_GAUSSIAN, 1, 1)
    graph.connect(source, blocks.head(size, BLOCK * BLOCKS), blocks.null_sink(size))
    graph.run()


def ours() -> None:
    for frame in range(BLOCKS):
        pnc.Draws(first_frame=frame).gaussian("noise", (BLOCK,))


def tails() -> str:
    beyond = np.zeros(len(EDGES), int)
    for frame in range(TAIL_BLOCKS):
        sizes = np.abs(pnc.Draws(first_frame=frame).gaussian("noise", (BLOCK,), 2).view(np.float32))
        if (far := sizes > np.float32(EDGES[0])).any():
            beyond += (sizes[far][:, np.newaxis] > EDGES).sum(axis=0)
    expected = 4 * BLOCK * TAIL_BLOCKS * stats.norm.sf(EDGES)
    if (np.abs(beyond - expected) > 3.5 * np.sqrt(expected)).any():
        raise SystemExit(f"the tails hold {beyond}, and a Gaussian's {expected}")
    return f"{beyond[-1]} of 10¹⁰ values beyond 6σ, for {expected[-1]:.0f} expected"  # noqa: RUF001


def rows() -> list[Row]:
    times = best_times({"peer": timed(peer), **on_targets("ours", timed(ours))})
    note = f"{BLOCK * BLOCKS / times[f'ours {TARGETS[0]}'] / 1e6:.0f} MS/s; {tails()}"
    return [
        Row(
            "complex Gaussian noise", "GNU Radio's source", 20, against(times, "ours", "peer"), note
        )
    ]
