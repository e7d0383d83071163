# SPDX-License-Identifier: GPL-3.0-or-later
"""What `pnc analyze` runs: the methods of `analysis`, over points, as a table and a figure."""

from .air_loss import AirLoss
from .base import Finding, Study
from .bicm_convergence import Exit, PinchOff
from .bicm_design import Delta, Superposition
from .bicm_search import Labellings
from .hepnc_maps import Gamma, Regions
from .hepnc_planning import Position, Traffic
from .irs_steering import Steering
from .lattice_planning import Compression, Rates, Slots

STUDIES: dict[str, type[Study]] = {
    study.name: study
    for study in (
        Delta,
        Superposition,
        Exit,
        PinchOff,
        Labellings,
        Steering,
        Regions,
        Gamma,
        Position,
        Traffic,
        Rates,
        Slots,
        Compression,
        AirLoss,
    )
}

__all__ = [
    "STUDIES",
    "AirLoss",
    "Compression",
    "Delta",
    "Exit",
    "Finding",
    "Gamma",
    "Labellings",
    "PinchOff",
    "Position",
    "Rates",
    "Regions",
    "Slots",
    "Steering",
    "Study",
    "Superposition",
    "Traffic",
]
