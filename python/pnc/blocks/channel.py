# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel block."""

import collections
import functools
from typing import Any

from ..channels.base import ChannelModel, SteeredModel
from ..draws import SEED, Draws
from ..errors import InputError, quoted
from ..parameters import Choice, Flag, checked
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

    If it is `steered`, each round waits for a controller's PDU on `settings`, and the uplink gives
    that controller its `estimates`.
    """

    def __init__(
        self,
        scheme: Scheme,
        model: ChannelModel,
        direction: str,
        seed: int = 0,
        steered: bool = False,
    ) -> None:
        self._scheme = checked_scheme(scheme)
        self._seed = checked("seed", seed, SEED)
        self._steered = checked("steered", steered, Flag())
        self._spared = 0
        self._spared_lately: collections.deque[tuple[int, int]] = collections.deque(maxlen=1 << 14)
        self.set_model(model)
        if checked("direction", direction, Choice("uplink", "downlink")) == "uplink":
            super().__init__("Uplink", "relay", "estimates")
            self._carry = self._carry_up
            self._bursts = Pairing(NODES, self._drop)
            for node in NODES:
                self._listen(node, functools.partial(self._on_node, node))
        else:
            super().__init__("Downlink", *NODES)
            self._carry = self._carry_down
            self._order = RoundOrder()
            self._listen("relay", self._on_relay)
        if self._steered:
            self._waiting = Pairing(("bursts", "settings"), self._drop)
            self._listen("settings", self._on_settings)

    def set_model(self, model: ChannelModel) -> None:
        """Change the channel from the next round on."""
        if not isinstance(model, ChannelModel):
            raise InputError(f"model {quoted(model)}: must be one such as pnc.Awgn(esn0=10)")
        if self._steered and not isinstance(model, SteeredModel):
            raise InputError(f'channel "{model.name}" cannot be steered; irs can')
        self._model: Any = model.for_scheme(self._scheme)

    def channel_uses(self, rounds: int) -> int:
        """Of the first `rounds`, both ways. Ask an uplink that has stopped soon after them."""
        later = sum(spared for round_, spared in self._spared_lately if round_ >= rounds)
        longest = self._scheme.uplink_symbols + self._scheme.downlink_symbols
        return rounds * longest - (self._spared - later)

    def _draws(self, round_: int) -> Draws:
        return Draws(self._seed, first_frame=round_)

    def _on_node(self, node: Node, pdu: pdus.Pdu) -> None:
        burst = pdu.complex_array((self._scheme.antennas_at(node), self._scheme.uplink_symbols))
        if both := self._bursts.add(node, pdu.round, burst):
            if self._steered:
                estimates = self._model.estimate(self._draws(pdu.round))
                self._publish("estimates", pdus.of_complex(pdu.round, estimates))
            self._on_bursts(pdu.round, both)

    def _on_relay(self, pdu: pdus.Pdu) -> None:
        burst = pdu.complex_array(
            (self._scheme.antennas_at("relay"), self._scheme.downlink_symbols)
        )
        self._order.admit(pdu.round)
        self._on_bursts(pdu.round, burst)

    def _on_bursts(self, round_: int, bursts: Any) -> None:
        if not self._steered:
            self._carry(round_, bursts)
        elif both := self._waiting.add("bursts", round_, bursts):
            self._carry(round_, *both)

    def _on_settings(self, pdu: pdus.Pdu) -> None:
        settings = pdu.complex_array(self._model.settings_shape)
        if abs(settings).max() > 1.001:
            raise InputError("a passive element cannot reflect more than it receives")
        if both := self._waiting.add("settings", pdu.round, settings):
            self._carry(pdu.round, *both)

    def _carry_up(self, round_: int, bursts: Any, *settings: Any) -> None:
        if spared := int(self._scheme.spared_symbols(dict(zip(NODES, bursts, strict=True)))[0]):
            self._spared += spared
            self._spared_lately.append((round_, spared))
        reception = self._model.uplink(self._scheme, *bursts, self._draws(round_), *settings)
        self._publish("relay", pdus.of_reception(round_, reception))

    def _carry_down(self, round_: int, bursts: Any, *settings: Any) -> None:
        for node in NODES:
            heard = self._model.downlink(self._scheme, node, bursts, self._draws(round_), *settings)
            self._publish(node, pdus.of_reception(round_, heard))
