# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping PDUs in step by their round numbers."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError

_MAX_GAP = 1024
_STRAYS_FOR_A_RESTART = 3
_MAX_WAITING = 256


class RoundOrder:
    """Admits rising round numbers. A run of others is taken for a sender that began anew."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._strays: list[int] = []

    def admit(self, round_: int) -> None:
        if self._last is not None and not self._last < round_ <= self._last + _MAX_GAP:
            self._strays = (
                [*self._strays, round_] if self._strays[-1:] == [round_ - 1] else [round_]
            )
            if len(self._strays) < _STRAYS_FOR_A_RESTART:
                raise InputError(f"round {round_} is out of order after round {self._last}")
        self._last = round_
        self._strays = []


class Pairing:
    """Joins what two ports say of the same round, and tells `drop` of what is left single."""

    def __init__(self, ports: tuple[str, str], drop: Callable[[str, str], None]) -> None:
        self._ports = ports
        self._drop = drop
        self._order = {port: RoundOrder() for port in ports}
        self._waiting: dict[str, dict[int, Any]] = {port: {} for port in ports}

    def add(self, port: str, round_: int, value: Any) -> tuple[Any, Any] | None:
        """Both ports' values, once the second has come."""
        self._order[port].admit(round_)
        waiting = self._waiting[port]
        waiting.pop(round_, None)
        waiting[round_] = value
        if all(round_ in self._waiting[name] for name in self._ports):
            first, second = (self._take(name, round_) for name in self._ports)
            return first, second
        if len(waiting) > _MAX_WAITING:
            self._drop_oldest(port)
        return None

    def _take(self, port: str, round_: int) -> Any:
        while next(iter(self._waiting[port])) != round_:
            self._drop_oldest(port)
        return self._waiting[port].pop(round_)

    def _drop_oldest(self, port: str) -> None:
        round_ = next(iter(self._waiting[port]))
        del self._waiting[port][round_]
        self._drop(port, f"round {round_} never came on the other port")
