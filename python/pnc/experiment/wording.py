# SPDX-License-Identifier: GPL-3.0-or-later
"""How parameters are put into words, for tables and legends."""

from collections.abc import Mapping, Sequence
from typing import Any

_MAX_CHARACTERS = 48


def varying(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The names whose values are not the same in all rows."""
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if len({row.get(name) for row in rows}) > 1]


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value == "":
        return "-"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MAX_CHARACTERS else text[: _MAX_CHARACTERS - 3] + "..."
