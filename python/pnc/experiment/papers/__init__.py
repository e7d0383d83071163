# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers that `pnc reproduce` runs. Each has a module of claims and a folder of scenarios."""

from . import bicm_id, hepnc, irs_pnc, lattice_pnc, mimo_pnc
from .base import Paper

PAPERS: dict[str, Paper] = {
    paper.name: paper
    for paper in (bicm_id.PAPER, irs_pnc.PAPER, hepnc.PAPER, lattice_pnc.PAPER, mimo_pnc.PAPER)
}
