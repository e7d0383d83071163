# SPDX-License-Identifier: GPL-3.0-or-later
"""The IRS Controller block."""

import math

import numpy as np

from ..channels import Irs
from ..draws import Draws
from ..errors import InputError, quoted
from . import pdus
from .base import PduBlock
from .rounds import RoundOrder

_ROUNDING = 1e-5


class IrsController(PduBlock):
    """Turns each round's `estimates` of the paths into `settings` of the panels' elements.

    Of `model` it uses only how many panels and elements there are, and how to steer them.
    """

    def __init__(self, model: Irs) -> None:
        self.set_model(model)
        super().__init__("IRS Controller", "settings")
        self._order = RoundOrder()
        #: Rounds in which the settings left the gains further apart than epsilon allows.
        self.misaligned = 0
        self._listen("estimates", self._on_estimates)

    def set_model(self, model: Irs) -> None:
        """Steer in another way from the next round on."""
        if not isinstance(model, Irs):
            raise InputError(f"model {quoted(model)}: must be a pnc.Irs")
        self._model = model

    def _on_estimates(self, pdu: pdus.Pdu) -> None:
        model, round_ = self._model, pdu.round
        paths = pdu.complex_array(model.estimates_shape).astype(complex)
        # Estimates may come in any unit, and epsilon is in those of an element.
        unit = math.sqrt(np.mean(abs(paths[..., 1:]) ** 2) / model.element_energy)
        if not abs(paths[..., 1:]).any(axis=-1).all():
            raise InputError("a node has no path through any element")
        self._order.admit(round_)
        paths /= unit
        settings = model.steer(paths, Draws(first_frame=round_))

        gain_a, gain_b = model.combined(paths, settings)[0].tolist()
        apart = abs(gain_a - gain_b)
        aligned = apart <= math.sqrt(model.epsilon * model.element_energy) + _ROUNDING
        self.misaligned += not aligned
        report = {"aligned": aligned, "amplitude": abs(gain_a) * unit, "misalignment": apart * unit}
        if model.phase_bits:
            turns = np.angle(settings) / (2 * np.pi) % 1
            levels = np.round(turns * 2**model.phase_bits) % 2**model.phase_bits
            report["levels"] = levels.astype(np.uint8)
        self._publish("settings", pdus.of_complex(round_, settings, **report))
