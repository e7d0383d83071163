# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel block."""

import functools

from ..channels import ChannelModel
from ..draws import SEED, Draws
from ..errors import InputError, quoted
from ..parameters import Choice, checked
from ..schemes import Scheme
from ..signals import NODES, Node
from . import pdus
from .base import PduBlock, checked_scheme
from .rounds import Pairing, RoundOrder


class Channel(PduBlock):
    """One direction of a channel model.

    The uplink takes the nodes' bursts on `a` and `b`, and gives the reception on `relay`.
    The downlink takes the relay's burst on `relay`, and gives the receptions on `a` and `b`.
    Two blocks with the same seed see the same block fading in a round.
    """

    def __init__(self, scheme: Scheme, model: ChannelModel, direction: str, seed: int = 0) -> None:
        self._scheme = checked_scheme(scheme)
        self._seed = checked("seed", seed, SEED)
        self.set_model(model)
        if checked("direction", direction, Choice("uplink", "downlink")) == "uplink":
            super().__init__("Uplink", "relay")
            self._bursts = Pairing(NODES, self._drop)
            for node in NODES:
                self._listen(node, functools.partial(self._on_node, node))
        else:
            super().__init__("Downlink", *NODES)
            self._order = RoundOrder()
            self._listen("relay", self._on_relay)

    def set_model(self, model: ChannelModel) -> None:
        """Change the channel from the next round on."""
        if not isinstance(model, ChannelModel):
            raise InputError(f"model {quoted(model)}: must be one such as pnc.Awgn(esn0=10)")
        self._model = model.for_scheme(self._scheme)

    def _on_node(self, node: Node, pdu: pdus.Pdu) -> None:
        scheme, round_ = self._scheme, pdu.round
        burst = pdu.burst(scheme.antennas(node), scheme.uplink_symbols)
        if both := self._bursts.add(node, round_, burst):
            reception = self._model.uplink(scheme, *both, Draws(self._seed, first_frame=round_))
            self._publish("relay", pdus.of_reception(round_, reception))

    def _on_relay(self, pdu: pdus.Pdu) -> None:
        scheme, round_ = self._scheme, pdu.round
        burst = pdu.burst(scheme.antennas("relay"), scheme.downlink_symbols)
        self._order.admit(round_)
        for node in NODES:
            reception = self._model.downlink(scheme, node, burst, Draws(self._seed, 1, round_))
            self._publish(node, pdus.of_reception(round_, reception))
