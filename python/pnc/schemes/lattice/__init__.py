# SPDX-License-Identifier: GPL-3.0-or-later
"""Asymmetric physical-layer network coding on lattices of nested codes.

Wang, Liu, Zhang, Dong, Yang and Wang, "PNC Enabled IIoT: A General Framework for Channel-Coded
Asymmetric Physical-Layer Network Coding".
"""

from .scheme import Lattice

__all__ = ["Lattice"]
