# SPDX-License-Identifier: GPL-3.0-or-later
"""What passes between the nodes, the channel and the relay. The first axis is always the frame."""

from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Node = Literal["a", "b"]
Station = Literal["a", "b", "relay"]
NODES: tuple[Node, Node] = ("a", "b")
STATIONS: tuple[Station, ...] = ("relay", *NODES)

#: (frames, bits), one bit an element.
Bits = NDArray[np.uint8]
#: ln P(0)/P(1), and other real values of the kernels.
Llrs = NDArray[np.float32]
#: (frames, antennas, symbols), of the scheme's `symbol_energy`; zero where an antenna is silent.
Symbols = NDArray[np.complex64]


def other(node: Node) -> Node:
    """The node that `node` exchanges messages with."""
    return "b" if node == "a" else "a"


@attrs.frozen(eq=False)
class Reception:
    """All that a receiver has: samples = gains @ symbols + noise."""

    #: (frames, receiving antennas, symbols)
    samples: NDArray[np.complex64]
    #: (frames, receiving antennas, transmitting antennas, symbols or 1). A's come before B's.
    gains: NDArray[np.complex64]
    #: N0, the variance of one complex noise sample.
    noise_power: float

    def __attrs_post_init__(self) -> None:
        samples, gains = np.shape(self.samples), np.shape(self.gains)
        if (
            (len(samples), len(gains)) != (3, 4)
            or gains[:2] != samples[:2]
            or gains[3] not in (1, samples[2])
        ):
            raise InputError(
                "a reception has samples of shape (frames, antennas, symbols) and gains of shape "
                f"(frames, antennas, transmitters, symbols or 1), not {samples} and {gains}"
            )
        if not self.noise_power >= 0:
            raise InputError(f"noise_power {self.noise_power}: must be zero or more")

    def one_antenna(self) -> tuple[Symbols, Symbols, float]:
        """The samples, gains and noise power without the receiving antenna's axis."""
        return self.samples[:, 0], self.gains[:, 0], self.noise_power


@attrs.frozen(eq=False)
class Relayed:
    """What the relay makes of its reception."""

    #: The network-coded message.
    bits: Bits
    #: What the relay chose for each frame, such as a map. Only `broadcast` can tell the nodes.
    side: NDArray[Any] | None = None
