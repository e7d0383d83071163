# SPDX-License-Identifier: GPL-3.0-or-later
"""Throughput and energy against the traffic ratio, without errors (Zhang et al. 2016, VI-C).

A has `ratio` bits for each of B's. B's link carries one bit a symbol, and A's up to `most`.
"""


def cost(ratio: float, width: float, most: int) -> tuple[float, float]:
    """Bits a slot, and symbol energies a bit, when A sends `width` bits for each of B's.

    What is left over at either node is routed in two hops.
    """
    exchanged = min(ratio / width, 1)
    routed = (ratio - exchanged * width + 1 - exchanged) * (1 + 1 / most)
    bits = ratio + 1
    return bits / (exchanged * (1 + width) + routed), (exchanged * (2 + width) + routed) / bits
