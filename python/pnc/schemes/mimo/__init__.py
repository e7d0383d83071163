# SPDX-License-Identifier: GPL-3.0-or-later
"""Physical-layer network coding for many users at a relay with many antennas.

Okyere, Musavian and Mumtaz, "Performance Analysis of Physical Layer Network Coding in Massive MIMO
Systems with M-QAM Modulations".
"""

from .scheme import Mimo

__all__ = ["Mimo"]
