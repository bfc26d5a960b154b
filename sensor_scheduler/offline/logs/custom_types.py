"""Finds a fix, a pose or a range in a driver's custom message type, by the names of its fields."""

from __future__ import annotations

import dataclasses
import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Part, Path
from sensor_scheduler.model.mount import EULER
from sensor_scheduler.offline.logs.tables import units

_RANGE = re.compile(r"(?i)range|dist|distance")
_ANCHOR = re.compile(r"(?i)(anchor|beacon|responder|target|remote)_?(id|addr|address|name)?")
_ID = re.compile(r"(?i)id|addr|address")
_STATUS = re.compile(r"(?i)(is_?|gps_?|fix_?)?(fix|type|status|quality|qual|valid)")
_POSITION = re.compile(r"(?i)((pose|transform)\.)*(pose|position|pos|translation|point)")
_ORIENTATIONS = ("orientation", "rotation", "quaternion")
_PROMISING = re.compile(r"(?i)\b(range|dist|lat|pos|trans|point|x\b|x_)")
_DEPTH = 4  # Levels of nested fields that are searched.


class CustomLayout(NamedTuple):
    """The fields in which a custom message type holds its reading."""

    like: str  # the standard type that holds the same
    parts: dict[str, Part]
    id: Path = ()  # of the field that says what a range is to


def may_hold_readings(definition: str) -> bool:
    """Whether a type's definition has any promising field name. It spares decoding most topics."""
    return bool(_PROMISING.search(re.sub("#.*", "", definition)))


def layout_of(message: Any) -> CustomLayout | None:
    """Where a message of a custom type holds a reading, or None if it seems to hold none.

    The search is for a range beside an anchor's id, a fix, a position, and a range without an id,
    in this order. Fields near the top of the message come before nested ones.
    """
    leaves = dict(sorted(_leaves(message, ()), key=lambda leaf: len(leaf[0])))
    reals = [path for path, value in leaves.items() if _is_number(value)]
    single = [path for path in reals if EACH not in path]
    ranges = [path for path in reals if _RANGE.fullmatch(_stem(path))]
    for path in ranges:
        if anchor := _id_beside(path, leaves):
            return CustomLayout(messages.RANGE, {"range": Part(path)}, anchor)
    if parts := messages.fix_parts(single):
        return CustomLayout(messages.NAV_SAT_FIX, parts)
    if parts := _pose(single, type(message).__name__):
        return CustomLayout(messages.POINT, parts)
    lone = [path for path in ranges if len(path) == 1]
    return CustomLayout(messages.RANGE, {"range": Part(lone[0])}) if lone else None


def status_fields(message: Any) -> list[Path]:
    """The paths of the whole numbers and flags that may say whether a message's reading is good."""
    return [
        path
        for path, value in _leaves(message, ())
        if isinstance(value, int) and EACH not in path and _STATUS.fullmatch(str(path[-1]))
    ]


def hemisphere_fields(message: Any) -> list[Path]:
    """The paths of the fields that say south or west, as those of an NMEA sentence do."""
    return [path for path, value in _leaves(message, ()) if value in ("S", "W")]


def unit_in_names(path: Path) -> str:
    """The unit that ends the name of a field, or else of the field that holds it, as in `pos_mm.x`."""
    return next(filter(None, (units.without_unit(name)[1] for name in _names(path)[:-3:-1])), "")


def unit_of(path: Path, definition: str) -> str:
    """The unit of length that a field's names or its comment state, or an empty string."""
    name = _names(path)[-1]
    line = re.search(rf"(?m)^\S+[ \t]+{re.escape(name)}[ \t]*#(.*)", definition)
    said = [unit_in_names(path), *re.findall(r"[\w/]+", line[1] if line else "")]
    return next((unit for unit in said if unit != "in" and units.is_length(unit)), "")


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    """The path and value of each number and string in a message. Of a list, only the first element."""
    if dataclasses.is_dataclass(value) and len(path) < _DEPTH:
        for field in dataclasses.fields(value):
            if field.name != "header" and field.name[0].islower():  # Constants are in capitals.
                yield from _leaves(getattr(value, field.name), (*path, field.name))
    elif isinstance(value, list) and value and EACH not in path:
        yield from _leaves(value[0], (*path, EACH))
    elif isinstance(value, np.ndarray):
        yield from _leaves(value[:1].tolist(), path)
    elif isinstance(value, (str, numbers.Real)):
        yield path, value


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _names(path: Path) -> list[str]:
    """The names of the fields along a path, without its indices."""
    return [step for step in path if isinstance(step, str) and step != EACH]


def _stem(path: Path) -> str:
    """The name of the field without a unit at its end, and for a list of numbers in the singular."""
    name = units.without_unit(_names(path)[-1])[0]
    return re.sub("(?i)(?<=ss)es$|(?<!s)s$", "", name) if path[-1] == EACH else name


def _are_siblings(one: Path, other: Path) -> bool:
    """Whether two fields have the same holder, and are both single values or parallel lists."""
    depth = 2 if one[-1] == EACH else 1
    return (one[-1] == EACH) == (other[-1] == EACH) and one[:-depth] == other[:-depth]


def _id_beside(path: Path, leaves: dict[Path, Any]) -> Path:
    """The path of the field beside a range that names its anchor, or an empty path."""
    siblings = [
        p for p, v in leaves.items() if _are_siblings(p, path) and isinstance(v, (str, int))
    ]
    ids = (p for pattern in (_ANCHOR, _ID) for p in siblings if pattern.fullmatch(_stem(p)))
    return next(ids, ())


def _pose(paths: list[Path], type_name: str) -> dict[str, Part]:
    """The parts of a position among these fields, with the angles of a quaternion beside it.

    An x and a y count only if the field or the type that holds them is named like a position.
    """
    for holder in dict.fromkeys(path[:-1] for path in paths):
        axes = {_stem(path): Part(path) for path in paths if path[:-1] == holder}
        placed = _POSITION.fullmatch(units.without_unit(messages.path_text(holder))[0]) or (
            not holder and re.search("(?i)pos|locat", type_name.rpartition("__")[2])
        )
        if placed and {"x", "y"} <= set(axes):
            parts = {axis: axes[axis] for axis in "xyz" if axis in axes}
            for turn in ((*holder[:-1], name) for name in _ORIENTATIONS):
                if (*turn, "w") in paths:
                    parts |= {angle: Part(turn, "euler", i) for i, angle in enumerate(EULER)}
            return parts
    return {}
