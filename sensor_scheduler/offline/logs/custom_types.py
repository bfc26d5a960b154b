"""Finds a fix, a pose or a range in a message type of a driver's own, by the names of its fields."""

from __future__ import annotations

import dataclasses
import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Part, Path
from sensor_scheduler.model.mount import EULER
from sensor_scheduler.offline.logs.tables import units

_RANGE = re.compile(r"(?i)range|dist|distance")
_ANCHOR = re.compile(r"(?i)(anchor|beacon|responder|target|remote)_?(id|addr|address|name)?")
_ID = re.compile(r"(?i)id|addr|address")
_POSITION = re.compile(r"(?i)((pose|transform)\.)*(pose|position|pos|translation|point)")
_ORIENTATIONS = ("orientation", "rotation", "quaternion")
_TELLING = re.compile(r"(?i)\b(range|dist|lat|pos|trans|point|x\b|x_)")
_DEPTH = 4  # Of the fields that are looked at.


class CustomLayout(NamedTuple):
    """Where such a message holds its reading."""

    like: str  # the standard type that holds the same
    parts: dict[str, Part]
    id: Path = ()  # of the field that says what a range is to


def may_hold_readings(definition: str) -> bool:
    """A first look at the text that defines a type, which spares decoding most topics."""
    return bool(_TELLING.search(re.sub("#.*", "", definition)))


def layout_of(message: Any) -> CustomLayout | None:
    """The first that it has of a range to a named anchor, a fix, a position and a lone range."""
    leaves = dict(sorted(_leaves(message, ()), key=lambda leaf: len(leaf[0])))
    reals = [path for path, value in leaves.items() if _is_number(value)]
    single = [path for path in reals if EACH not in path]
    ranges = [path for path in reals if _RANGE.fullmatch(_stem(path))]
    for path in ranges:
        if anchor := _id_beside(path, leaves):
            return CustomLayout(messages.RANGE, {"range": Part(path)}, anchor)
    if fix := messages.fix_among(single):
        parts = {"x": Part(fix[1], "enu", 0), "y": Part(fix[0], "enu", 1)}
        return CustomLayout(messages.NAV_SAT_FIX, parts)
    if parts := _pose(single, type(message).__name__):
        return CustomLayout(messages.POINT, parts)
    lone = [path for path in ranges if len(path) == 1]
    return CustomLayout(messages.RANGE, {"range": Part(lone[0])}) if lone else None


def unit_of(path: Path, definition: str) -> str:
    """The unit of length that a field's name ends in, or that the comment on its line gives."""
    name = str(path[-1])
    line = re.search(rf"(?m)^\S+[ \t]+{re.escape(name)}[ \t]*#(.*)", definition)
    said = [units.without_unit(name)[1], *re.findall(r"[\w/]+", line[1] if line else "")]
    return next((unit for unit in said if unit != "in" and units.is_length(unit)), "")


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    """The numbers and strings of a message. The first element of a list stands for each."""
    if dataclasses.is_dataclass(value) and len(path) < _DEPTH:
        for field in dataclasses.fields(value):
            if field.name != "header" and field.name[0].islower():  # Constants are in capitals.
                yield from _leaves(getattr(value, field.name), (*path, field.name))
    elif isinstance(value, list) and value and EACH not in path:
        yield from _leaves(value[0], (*path, EACH))
    elif isinstance(value, (str, numbers.Real)):
        yield path, value


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _stem(path: Path) -> str:
    """The name of the field without a unit at its end."""
    return units.without_unit(str(path[-1]))[0]


def _id_beside(path: Path, leaves: dict[Path, Any]) -> Path:
    siblings = [p for p, v in leaves.items() if p[:-1] == path[:-1] and isinstance(v, (str, int))]
    ids = (p for pattern in (_ANCHOR, _ID) for p in siblings if pattern.fullmatch(str(p[-1])))
    return next(ids, ())


def _pose(paths: list[Path], type_name: str) -> dict[str, Part]:
    """An x and a y count if what holds them is called a position, be that a field or the type."""
    for holder in dict.fromkeys(path[:-1] for path in paths):
        axes = {_stem(path): Part(path) for path in paths if path[:-1] == holder}
        placed = _POSITION.fullmatch(messages.spelt(holder)) or (
            not holder and re.search("(?i)pos|locat", type_name.rpartition("__")[2])
        )
        if placed and {"x", "y"} <= set(axes):
            parts = {axis: axes[axis] for axis in "xyz" if axis in axes}
            for turn in ((*holder[:-1], name) for name in _ORIENTATIONS):
                if (*turn, "w") in paths:
                    parts |= {angle: Part(turn, "euler", i) for i, angle in enumerate(EULER)}
            return parts
    return {}
