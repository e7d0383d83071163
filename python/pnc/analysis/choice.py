# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing among a scheme's alternatives, for the channel that the relay has seen."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..channels.base import superimpose
from ..draws import Draws
from ..schemes import Scheme
from ..signals import NODES, Node, Reception, other


def delivered_shares(scheme: Scheme, gains: Any) -> dict[Node, float]:
    """Of each node's messages, in a trial on (frames, 2) `gains` over noise of unit power.

    The downlink is taken to have the gains of the uplink.
    """
    draws, links = Draws(frames=len(gains)), gains.astype(np.complex64).reshape(-1, 1, 2, 1)

    def heard(purpose: str, through: Any, symbols: Any) -> Reception:
        noise = draws.gaussian(purpose, (1, symbols.shape[-1]))
        return Reception(superimpose(noise, through, symbols), through, 1.0)

    sent = {node: draws.bits(node, scheme.message_bits(node)) for node in NODES}
    bursts = np.concatenate([scheme.transmit(node, sent[node]) for node in NODES], axis=1)
    broadcast = scheme.broadcast(scheme.decode(heard("uplink", links, bursts)))
    shares = {}
    for index, node in enumerate(NODES):
        theirs = scheme.recover(
            node, heard(f"to {node}", links[:, :, [index]], broadcast), sent[node]
        )
        shares[other(node)] = float((theirs == sent[other(node)]).all(axis=1).mean())
    return shares


def choose(scheme: Scheme, gains: Any, backlogs: Mapping[Node, int], overhead_bits: int) -> Scheme:
    """The alternative that clears both `backlogs`, in bits, in the fewest channel uses."""

    def channel_uses(candidate: Scheme) -> float:
        room = {node: candidate.message_bits(node) - overhead_bits for node in NODES}
        if min(room.values()) < 8:
            return math.inf
        # Even a node with nothing to send has to get its acknowledgements through.
        shares = delivered_shares(candidate, gains)
        rounds = max((backlogs[n] / room[n] + 1) / (shares[n] or 1e-12) for n in NODES)
        return rounds * (candidate.uplink_symbols + candidate.downlink_symbols)

    return min(scheme.alternatives(), key=channel_uses)
