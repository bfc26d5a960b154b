"""Finds which messages on a shared topic are a sensor's, and which elements of their lists."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Path
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.runtime.decoding.decoder import Unusable, field


def element(source: Source, message: Any) -> int | None:
    """Test a message against the source's `match`, and return None if it fails.

    Otherwise the result is the first list index at which all the values match, for which `[*]`
    stands in every path. It is 0 if the match has no `[*]`.
    """
    try:
        lists = [path[: path.index(EACH)] for path, _ in source.match if EACH in path]
        for index in range(min((len(field(message, path)) for path in lists), default=1)):
            if all(_equal(field(message, at(path, index)), text) for path, text in source.match):
                return index
    except (AttributeError, IndexError, TypeError):
        pass
    return None


def at(path: Path, index: int) -> Path:
    """Return a path with this index in place of each `[*]`."""
    return tuple(index if step == EACH else step for step in path)


def unmatched(source: Source, count: int) -> str:
    """Return the warning that none of so many messages has passed the source's `match`."""
    wanted = " and ".join(f"{messages.path_text(path)}: {text[:60]}" for path, text in source.match)
    return f"none of {count} messages on {source.topic} has {wanted}; check match"


def _equal(value: Any, text: str) -> bool:
    """Return whether a field equals a text from the model, which is read as the field's type."""
    if isinstance(value, str):
        return value.strip().lstrip("/") == text.lstrip("/")
    wanted = messages.number_in(text)
    if isinstance(value, bytes) and len(value) == 1:  # rclpy's form of a byte
        value = value[0]
    if wanted is None:
        return False
    if isinstance(value, numbers.Integral):
        return int(value) == wanted
    # A float32 holds whole numbers exactly, and others to seven digits.
    return math.isclose(value, wanted, rel_tol=1e-7 * (wanted != int(wanted)))


class ArrayLayout:
    """Follows where a sensor's numbers are in arrays that may change from message to message.

    A JointState with names is read by them. Any other array that is read by position must keep its
    length.

    Attributes:
        warning: why the numbers may be another sensor's; empty if there is no sign of that.
    """

    def __init__(self, sensor: SensorSpec, states: Sequence[str]) -> None:
        self._sensor, self._source = sensor.name, sensor.source
        self._states = {messages.part_for(state) for state in states}
        self._indexed = any(
            isinstance(step, int) or step == EACH for p in sensor.source.parts for step in p.path
        )
        # A match says which element is whose, if it looks into an array itself.
        paths = [path for path, _ in sensor.source.match]
        self._matches_by_index = any(isinstance(step, int) for path in paths for step in path)
        self._joints = (
            sensor.source.type == messages.VECTOR
            and not self._matches_by_index
            and all(len(p.path) == 2 and isinstance(p.path[1], int) for p in sensor.source.parts)
        )
        self._names: list[str] = []
        self._longest: dict[Path, int] = {}
        self.warning = ""

    def source(self, message: Any, index: int) -> Source:
        """Return the source with the paths that hold for a message whose matching element is `index`.

        Raises:
            Unusable: the message does not show which numbers are this sensor's.
        """
        if not self._indexed:
            return self._source
        parts = self._source.parts
        if self._joints and any(message.name) and len(set(message.name)) == len(message.name):
            rows = self._rows_by_name(list(message.name))
            paths = [(part.path[0], row) for part, row in zip(parts, rows, strict=True)]
            return self._with_paths(paths)
        if not self._matches_by_index:
            self._check_lengths(message, index)
        return self._with_paths([at(part.path, index) for part in parts])

    def _with_paths(self, paths: Sequence[Path]) -> Source:
        """Return the source with these paths for its parts, or itself if it has them already."""
        pairs = list(zip(self._source.parts, paths, strict=True))
        if all(part.path == path for part, path in pairs):
            return self._source
        return replace(self._source, parts=tuple(replace(p, path=path) for p, path in pairs))

    def _rows_by_name(self, given: list[str]) -> list[int]:
        """Return the index of each part in a JointState with these names.

        A name may be that of the part, or for a single number that of the sensor. With other names,
        or with `fields`, the first message says which name is at which place.
        """
        source, names = self._source, [messages.part_for(name) for name in given]
        wanted = list(source.labels)
        # An entry that is named after another state is not this sensor's.
        ours = self._states if set(wanted) <= self._states else set(wanted)
        if (
            not source.fields
            and len(wanted) == 1
            and wanted[0] not in names
            and self._sensor in names
        ):
            wanted = [self._sensor]
        elif source.fields or not ours & set(names):
            wanted = self._first_names(names)
        if not wanted:  # One name for a whole vector says nothing about its places.
            return [int(part.path[1]) for part in source.parts]
        if lacking := [name for name in wanted if name not in names]:
            if self._names:
                self.warning = (
                    f"its JointState messages name different joints, and {lacking[0][:60]!r} is "
                    "read because it came first; pick the joint with match on name[*]"
                )
            raise Unusable(f"no entry named {lacking[0][:60]}")
        return [names.index(name) for name in wanted]

    def _first_names(self, names: list[str]) -> list[str]:
        """Return the names that the parts' places had in the first message with enough names."""
        if not self._names:
            rows = [int(part.path[1]) for part in self._source.parts]
            if max(rows) >= len(names):
                return []
            self._names = [names[row] for row in rows]
        return self._names

    def _check_lengths(self, message: Any, index: int) -> None:
        """Warn if an array changes its length, and raise `Unusable` if it is shorter than it has been.

        It then lacks an element, and nothing says which.
        """
        for array, length in _array_lengths(self._source, message, index).items():
            longest = self._longest.setdefault(array, length)
            if length != longest:
                self._longest[array] = max(length, longest)
                self.warning = self.warning or (
                    f"{messages.path_text(array)} changes its length, from {longest} to {length}, so "
                    f"a place in it does not say whose number it is; pick the element by its id, "
                    "with match and [*] in fields"
                )
            if length < longest:
                raise Unusable("array shorter than before")


def _array_lengths(source: Source, message: Any, index: int) -> dict[Path, int]:
    """Return the length of each array that is read by position.

    The result is empty if a field is missing, which the decoder reports.
    """
    lengths = {}
    try:
        for part in source.parts:
            field(message, at(part.path, index))
            for depth, step in enumerate(part.path):
                if isinstance(step, int):
                    array = part.path[:depth]
                    lengths[array] = len(field(message, at(array, index)))
    except (AttributeError, IndexError, TypeError):
        return {}
    return lengths
