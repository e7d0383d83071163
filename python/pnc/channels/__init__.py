# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel models."""

from ..registry import Registry
from .base import ChannelModel
from .irs.model import Irs
from .measured.model import Measured
from .narrowband import Awgn, Nakagami, Rayleigh, Rician
from .tdl import Tdl

CHANNELS: Registry[ChannelModel] = Registry(
    "channel", ChannelModel, [Awgn, Rayleigh, Rician, Nakagami, Tdl, Measured, Irs]
)

__all__ = [
    "CHANNELS",
    "Awgn",
    "ChannelModel",
    "Irs",
    "Measured",
    "Nakagami",
    "Rayleigh",
    "Rician",
    "Tdl",
]
