"""Puts a message back together from columns that are named after its fields."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Path
from sensor_scheduler.model.spec import Source
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import Column, under
from sensor_scheduler.offline.logs.tables.table import Row, Table
from sensor_scheduler.runtime.decoding.matching import at

_FRAMES: list[Path] = [("header", "frame_id"), ("child_frame_id",)]
_JOINT_NAME: Path = ("name", EACH)
# Fields that the decoder looks at, with a value that says nothing.
_NEUTRAL: dict[str, dict[Path, float]] = {
    messages.RANGE: {("min_range",): 0.0, ("max_range",): 0.0, ("variance",): 0.0},
    messages.NAV_SAT_FIX: {
        ("altitude",): math.nan,
        ("status", "status"): 0,
        ("position_covariance_type",): 1,
    },
}


class Fields:
    """The fields of a source's message under `prefix`. `lacking` are those that it cannot do without."""

    def __init__(self, table: Table, prefix: str, source: Source) -> None:
        self._table, self._prefix, self._source = table, prefix, source
        self._message = SimpleNamespace()
        self._numbers: dict[Path, tuple[Column, str, float]] = {}  # with quantity and default
        self._texts: dict[Path, tuple[Column, bool]] = {}  # with whether it stands for a number
        self.lacking: list[str] = []
        self._joint = self._joint_in_headers()
        for path, quantity in dict(_needed(source)).items():
            self._numbers |= {p: (c, quantity, math.nan) for p, c in self._require(path)}
        self._needed = len(self._numbers)
        self.found = bool(self._needed)
        for path, text in () if self._joint else source.match:
            numeric = messages.number_in(text) is not None
            self._texts |= {p: (c, numeric) for p, c in self._require(path)}
        if not self.lacking:
            self._add_the_rest()
        self.places = {column.place for column, *_ in self._numbers.values()}
        self.text_places = {column.place for column, _ in self._texts.values()}

    def _joint_in_headers(self) -> str:
        """The joint of the source's match, if headers name it as PlotJuggler's `left/velocity` does."""
        source, header = self._source, self._table.header
        if source.type != messages.VECTOR or [path for path, _ in source.match] != [_JOINT_NAME]:
            return ""
        joint = source.match[0][1]
        names = (under(self._prefix, f"{joint}.{part.path[0]}") for part in source.parts)
        return joint if header.first(names) else ""

    def _find(self, path: Path) -> Column | None:
        """PlotJuggler may write pose/pose as pose."""
        steps = [str(step) for step in path]
        if self._joint and path[1:] == (0,):
            steps = [self._joint, steps[0]]
        short = [step for step, _ in itertools.groupby(steps)]
        return self._table.header.first(under(self._prefix, ".".join(s)) for s in (steps, short))

    def _each(self, path: Path) -> Iterator[tuple[Path, Column]]:
        for index in itertools.count() if EACH in path else [0]:
            if not (column := self._find(at(path, index))):
                return
            yield at(path, index), column

    def _require(self, path: Path) -> list[tuple[Path, Column]]:
        if not (found := list(self._each(path))):
            self.lacking.append(messages.spelt(path))
        return found

    def _add_the_rest(self) -> None:
        source = self._source
        neutral = dict(_NEUTRAL.get(source.type, {}))
        for part in messages.PARTS.get(source.type, {}).values():
            if part.kind != "enu":
                paths = _axes(part.path, "xyzw") if part.kind == "euler" else [part.path]
                neutral |= dict.fromkeys(paths, math.nan)
            if part.covariance and part.covariance not in neutral:
                self._add_covariance(part.covariance, 6 if len(part.covariance) > 1 else 3)
        for path, default in neutral.items():
            self._add(path, self._find(path), default)
        if source.type == messages.VECTOR:
            self._message.name = [self._joint] * bool(self._joint)
        for path in _FRAMES:
            _put(self._message, path, "")
        for path in (*_FRAMES, _JOINT_NAME):
            self._texts = {p: (c, False) for p, c in self._each(path)} | self._texts

    def _add_covariance(self, path: Path, size: int) -> None:
        """Its entries are numbered in a row, or by row and column for one triangle."""
        for i, j in itertools.product(range(size), repeat=2):
            entry = (*path, i * size + j)
            if entry not in self._numbers:
                column = self._find(entry) or self._find((*path, f"{min(i, j)};{max(i, j)}"))
                self._add(entry, column, 0.0)

    def _add(self, path: Path, column: Column | None, default: float) -> None:
        _put(self._message, path, default)
        if column:
            self._numbers.setdefault(
                path, (column._replace(as_is=True), str(path[-1]) * (len(path) == 1), default)
            )

    def prepare(self) -> list[MappedColumn]:
        """Its entries in the column map. Only now may a unit be refused, as they will be read."""
        self._columns = [
            self._table.header.mapped(column, self._name(path), quantity)
            for path, (column, quantity, _) in self._numbers.items()
        ]
        self._targets = [(*_put(self._message, p, d), d) for p, (_, _, d) in self._numbers.items()]
        self._labels = [
            (*_put(self._message, path, ""), column.place, numeric)
            for path, (column, numeric) in self._texts.items()
        ]
        texts = ((column.place, self._name(path)) for path, (column, _) in self._texts.items())
        return [*self._columns, *(MappedColumn(*text, is_text=True) for text in texts)]

    def factors(self) -> dict[str, float]:
        """By quantity, the factor by which its column is converted."""
        return {column.quantity: column.factor for column in self._columns[: self._needed]}

    def _name(self, path: Path) -> str:
        return under(self._prefix, messages.spelt(path))

    def read(self, row: Row) -> Any:
        """None if the row holds no such message. The next call overwrites the result."""
        needed = self._table.numbers(row, self._columns[: self._needed])
        if needed.count(None) == len(needed):
            return None
        numbers = needed + self._table.numbers(row, self._columns[self._needed :])
        for (holder, key, default), number in zip(self._targets, numbers, strict=True):
            holder[key] = default if number is None else number
        for holder, key, place, numeric in self._labels:
            text = row[1][place].strip()
            number = messages.number_in(text) if numeric else None
            holder[key] = text if number is None else number
        return self._message


def _axes(path: Path, axes: str) -> list[Path]:
    return [(*path, axis) for axis in axes]


def _needed(source: Source) -> Iterator[tuple[Path, str]]:
    """The paths that the decoder reads, each with its quantity."""
    for part, label in zip(source.parts, source.labels, strict=True):
        if part.kind == "number":
            yield part.path, label
        elif part.kind == "euler":
            yield from ((path, "") for path in _axes(part.path, "xyzw"))
        elif part.kind == "enu":
            fix = zip(source.fix, messages.GEODETIC_NAMES, strict=False)
            yield from itertools.islice(fix, max(2, part.axis + 1))
        else:
            yield from ((path, label) for path in _axes(part.path[:-1], "xyz"))
        if part.kind == "world":
            yield from ((path, "") for path in _axes(messages.BODY_VECTORS[source.type][1], "xyzw"))
        if label in source.centred and source.mount and any(source.mount.position):
            yield from (
                (path, "wz") for path in _axes(messages.BODY_VECTORS[source.type][2], "xyz")
            )


def _put(message: Any, path: Path, value: Any) -> tuple[Any, Any]:
    """Sets a field, and makes what leads to it. Returns what holds it, and under which key."""
    node = message
    for step, following in zip(path, (*path[1:], None), strict=True):
        holder = node if isinstance(node, list) else vars(node)
        if isinstance(holder, list):
            holder.extend([None] * (int(step) + 1 - len(holder)))
        else:
            holder.setdefault(step, None)
        key: Any = step
        if following is None:
            holder[key] = value
        elif not isinstance(holder[key], list if isinstance(following, int) else SimpleNamespace):
            holder[key] = [] if isinstance(following, int) else SimpleNamespace()
        node = holder[key]
    return holder, key
