# SPDX-License-Identifier: GPL-3.0-or-later
"""The Relay block."""

from ..schemes import Scheme
from ..signals import NODES
from . import pdus
from .base import PduBlock, checked_scheme
from .rounds import RoundOrder


class Relay(PduBlock):
    """Decodes the network-coded message from `reception`, and broadcasts it on `burst`."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = checked_scheme(scheme)
        super().__init__("Relay", "burst")
        self._order = RoundOrder()
        self._listen("reception", self._on_reception)

    def _on_reception(self, pdu: pdus.Pdu) -> None:
        scheme, round_ = self._scheme, pdu.round
        senders = sum(scheme.antennas_at(node) for node in NODES)
        reception = pdu.reception(scheme.antennas_at("relay"), senders, scheme.uplink_symbols)
        self._order.admit(round_)
        self._publish("burst", pdus.of_complex(round_, scheme.broadcast(scheme.decode(reception))))
