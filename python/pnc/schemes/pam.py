# SPDX-License-Identifier: GPL-3.0-or-later
"""One axis of Gray QAM."""

import numpy as np
from numpy.typing import NDArray


def gray_levels(width: int) -> NDArray[np.float64]:
    """The odd integers around zero, indexed by their Gray labels of `width` bits."""
    steps = np.arange(1 << width)
    return (2.0 * steps + 1 - len(steps))[np.argsort(steps ^ steps >> 1)]
