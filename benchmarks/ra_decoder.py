# SPDX-License-Identifier: GPL-3.0-or-later
"""The repeat-accumulate relay beside the LDPC decoders of IT++ and AFF3CT.

All make 20 full iterations on the same graph and the same receptions, with K = 2048. Our time
includes the likelihoods, and the peers are handed their LLRs.
"""

from typing import Any

import numpy as np
from gnuradio import pnc
from gnuradio.pnc.records.point import Point
from peers import installed, peers_of
from timing import TARGETS, Job, Row, against, best_times, no_worse, on_targets, timed

FRAMES, LENGTH = 32, 2048


def by_codeword(values: Any) -> Any:
    return values.reshape(FRAMES, -1, 2).swapaxes(1, 2).reshape(2 * FRAMES, -1)


def case(q: int, decoder: str, esn0: float) -> tuple[Any, Any, Job]:
    """The job reports the seconds for LENGTH message bits."""
    scheme = pnc.Ra(q=q, decoder=decoder, length=LENGTH, early_stop=False)
    rounds = Point(scheme, pnc.Awgn(esn0=esn0)).play(pnc.Draws(frames=FRAMES))
    return (
        scheme,
        rounds,
        timed(lambda: scheme.decode(rounds.uplink), rounds.network_coded.size / LENGTH),
    )


def rows() -> list[Row]:
    scheme, rounds, binary = case(2, "modular", 1.0)
    y = by_codeword(rounds.uplink.samples.view(np.float32))
    outer, middle = (
        np.logaddexp(*[-((y - level) ** 2) / rounds.uplink.noise_power for level in levels])
        for levels in ((np.sqrt(2), -np.sqrt(2)), (0, 0))
    )
    llrs = np.pad(outer - middle, ((0, 0), (LENGTH, 0)))
    peers = peers_of("ra", llrs, LENGTH, scheme.code.order % LENGTH)
    jobs: dict[str, Job] = {**installed(peers), **on_targets("binary", binary)}
    jobs |= on_targets("four", case(4, "modular", 5.5)[2])
    jobs |= on_targets("arithmetic", case(2, "arithmetic", 1.0)[2])
    times = best_times(jobs, rounds=5)

    ber, rows = float(np.mean(rounds.relayed.bits != rounds.network_coded)), []
    for name, peer in peers.items():
        goal = 100 if name == "IT++" else 2 if "NMS" in name else 8
        note = f"{LENGTH / times[f'binary {TARGETS[0]}'] / 1e6:.1f} Mbit/s"
        if peer:
            theirs = float(np.mean(peer.decided != by_codeword(rounds.network_coded)))
            no_worse(ber, theirs, 100 * FRAMES)
            note += f"; BER {ber:.3f} against {theirs:.3f}"
        rows.append(
            Row("binary RA, 20 iterations", name, goal, against(times, "binary", name), note)
        )
    ours = "our binary decoder, for a bit"
    rows.append(Row("RA at q = 4, modular", ours, 1 / 3, against(times, "four", "binary")))
    return [
        *rows,
        Row("RA at q = 2, arithmetic", ours, None, against(times, "arithmetic", "binary")),
    ]
