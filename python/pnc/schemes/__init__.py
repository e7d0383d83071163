# SPDX-License-Identifier: GPL-3.0-or-later
"""The network-coding schemes."""

from ..registry import Registry
from .base import Scheme
from .bicm import Bicm
from .ra import Ra
from .xor import Xor

SCHEMES: Registry[Scheme] = Registry("scheme", Scheme, [Bicm, Xor, Ra])

__all__ = ["SCHEMES", "Bicm", "Ra", "Scheme", "Xor"]
