# SPDX-License-Identifier: GPL-3.0-or-later
"""The network-coding schemes."""

from ..registry import Registry
from .base import Scheme
from .bicm import Bicm

SCHEMES: Registry[Scheme] = Registry("scheme", Scheme, [Bicm])

__all__ = ["SCHEMES", "Bicm", "Scheme"]
