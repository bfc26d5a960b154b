"""Ranges in a message type of a driver's own, found by the names of its fields."""

from __future__ import annotations

import dataclasses
import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

_RANGE = re.compile(r"(?i)(range|dist|distance)(_[cm]?m)?")
_ANCHOR = re.compile(r"(?i)(anchor|beacon|responder|target|remote)_?(id|addr|address|name)?")
_ID = re.compile(r"(?i)id|addr|address")


class Ranging(NamedTuple):
    array: str  # the list whose elements have the two fields; empty if the message itself has
    id: str
    range: str

    @property
    def id_path(self) -> str:
        return f"{self.array}[*].{self.id}" if self.array else self.id

    @property
    def range_path(self) -> str:
        return f"{self.array}[*].{self.range}" if self.array else self.range

    def ranges(self, message: Any) -> Iterator[tuple[str, float]]:
        for item in getattr(message, self.array) if self.array else [message]:
            yield str(getattr(item, self.id)), float(getattr(item, self.range))


def may_range(definition: str) -> bool:
    """A first look at a type, which spares decoding most topics."""
    return any(map(_RANGE.fullmatch, re.findall(r"\w+", re.sub("#.*", "", definition))))


def ranging_in(message: Any) -> Ranging | None:
    """Where it has a range beside the id of what that is to."""
    lists = {name: v[0] for name, v in _fields(message).items() if isinstance(v, list) and v}
    for array, item in {**lists, "": message}.items():
        fields = _fields(item)
        ranges = [
            n for n, v in fields.items() if _RANGE.fullmatch(n) and isinstance(v, numbers.Real)
        ]
        ids = [
            name
            for pattern in (_ANCHOR, _ID)
            for name, value in fields.items()
            if pattern.fullmatch(name) and isinstance(value, (str, numbers.Integral))
        ]
        if ranges and ids:
            return Ranging(array, ids[0], ranges[0])
    return None


def _fields(message: Any) -> dict[str, Any]:
    if not dataclasses.is_dataclass(message):
        return {}
    return {field.name: getattr(message, field.name) for field in dataclasses.fields(message)}
