"""Reads a row as a ROS message, from columns that are named after the message's fields."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Path
from sensor_scheduler.model.source import Source
from sensor_scheduler.offline.logs.tables.column_group import ColumnGroup
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import Column, Header, prefixed
from sensor_scheduler.offline.logs.tables.row_reader import RowReader
from sensor_scheduler.offline.logs.tables.table import Row
from sensor_scheduler.runtime.decoding.matching import at

_FRAMES: list[Path] = [("header", "frame_id"), ("child_frame_id",)]
_JOINT_NAME: Path = ("name", EACH)
# Optional fields that the decoder looks at, each with the value that has no effect on a reading.
_NEUTRAL: dict[str, dict[Path, float]] = {
    messages.RANGE: {("min_range",): 0.0, ("max_range",): 0.0, ("variance",): 0.0},
    messages.NAV_SAT_FIX: {
        ("altitude",): math.nan,
        ("status", "status"): 0,
        ("position_covariance_type",): 1,
    },
}


class MessageColumns(ColumnGroup):
    """The columns that hold the fields of a sensor's message, as `rostopic echo -p` exports them.

    The rebuilt message goes through the same decoder as one from a bag, so its covariance, status
    and frame count too. `lacking` lists the fields without which it cannot be decoded.

    Attributes:
        found: whether the table has any of the fields from which the reading is made.
        has_texts: whether it has frames, joint names or the fields of the sensor's `match`.
    """

    def __init__(self, header: Header, prefix: str, source: Source) -> None:
        super().__init__(header, prefix)
        self._source, self._message = source, SimpleNamespace()
        self._defaults: dict[Path, float] = {}  # of each claimed field, for an empty cell
        self._texts: dict[Path, tuple[Column, bool]] = {}  # with whether it stands for a number
        self._joint = self._joint_in_headers()
        self._claim_required()
        self._required_count = len(self._claims)
        self.found = bool(self._claims)
        if not self.lacking:
            self._claim_optional()
        self.has_texts = bool(self._texts)

    def map_entries(self) -> list[MappedColumn]:
        """The entries for the column map, with those of the text fields."""
        entries = super().map_entries()
        # Where each cell goes is looked up once here, and not for every row.
        self._number_targets = [
            (*_put(self._message, path, default), default)
            for path, default in self._defaults.items()
        ]
        self._text_targets = []
        for path, (column, numeric) in self._texts.items():
            self._text_targets.append((*_put(self._message, path, ""), column.index, numeric))
            name = prefixed(self._prefix, messages.path_text(path))
            entries.append(MappedColumn(column.index, name, is_text=True))
        return entries

    def read(self, row: Row, reader: RowReader) -> Any:
        """The row's message, or None if the row holds none. The next call overwrites that object."""
        required = reader.numbers(row, self._mapped[: self._required_count])
        if required.count(None) == len(required):
            return None
        numbers = required + reader.numbers(row, self._mapped[self._required_count :])
        for (holder, key, default), number in zip(self._number_targets, numbers, strict=True):
            holder[key] = default if number is None else number
        for holder, key, index, numeric in self._text_targets:
            text = row.cells[index].strip()
            number = messages.number_in(text) if numeric else None
            holder[key] = text if number is None else number
        return self._message

    def _joint_in_headers(self) -> str:
        """The joint in the source's `match`, if headers name it as in PlotJuggler's `left/velocity`."""
        source, header = self._source, self._header
        if source.type != messages.VECTOR or [path for path, _ in source.match] != [_JOINT_NAME]:
            return ""
        joint = source.match[0][1]
        names = (prefixed(self._prefix, f"{joint}.{part.path[0]}") for part in source.parts)
        return joint if header.first(names) else ""

    def _find(self, path: Path) -> Column | None:
        """The column of one field. PlotJuggler may shorten a repeated name, as pose/pose to pose."""
        steps = [str(step) for step in path]
        if self._joint and path[1:] == (0,):
            steps = [self._joint, steps[0]]
        short = [step for step, _ in itertools.groupby(steps)]
        return self._header.first(prefixed(self._prefix, ".".join(s)) for s in (steps, short))

    def _each(self, path: Path) -> Iterator[tuple[Path, Column]]:
        """The path and column of a field, or of that field in each element of a list."""
        for index in itertools.count() if EACH in path else [0]:
            if not (column := self._find(at(path, index))):
                return
            yield at(path, index), column

    def _require(self, path: Path) -> list[tuple[Path, Column]]:
        """The same as `_each`, but a field without a column is added to `lacking`."""
        if not (found := list(self._each(path))):
            self.lacking.append(messages.path_text(path))
        return found

    def _claim_required(self) -> None:
        """Claim the fields from which the reading is made, and those of the sensor's `match`."""
        required = {}
        for pattern, quantity in dict(_required_fields(self._source)).items():
            for path, column in self._require(pattern):
                required[path] = column, quantity
        for path, (column, quantity) in required.items():
            self._claim(column, messages.path_text(path), quantity, part=quantity)
            self._defaults[path] = math.nan
        if not self._joint:
            for pattern, text in self._source.match:
                for path, column in self._require(pattern):
                    self._texts[path] = column, messages.number_in(text) is not None

    def _claim_optional(self) -> None:
        """Give the decoder's other fields neutral values, and claim those that have a column."""
        source = self._source
        neutral = dict(_NEUTRAL.get(source.type, {}))
        for part in messages.PARTS.get(source.type, {}).values():
            if part.kind != "enu":
                paths = _axes(part.path, "xyzw") if part.kind == "euler" else [part.path]
                neutral |= dict.fromkeys(paths, math.nan)
            if part.covariance and part.covariance not in neutral:
                self._add_covariance(part.covariance, 6 if len(part.covariance) > 1 else 3)
        for path, default in neutral.items():
            self._add_optional(path, self._find(path), default)
        if source.type == messages.VECTOR:
            self._message.name = [self._joint] if self._joint else []
        for path in _FRAMES:
            _put(self._message, path, "")
        for path in (*_FRAMES, _JOINT_NAME):
            self._texts = {p: (c, False) for p, c in self._each(path)} | self._texts

    def _add_covariance(self, path: Path, size: int) -> None:
        """Add a covariance, whose columns have one running number each, or a row and a column."""
        for i, j in itertools.product(range(size), repeat=2):
            entry = (*path, i * size + j)
            if entry not in self._defaults:
                column = self._find(entry) or self._find((*path, f"{min(i, j)};{max(i, j)}"))
                self._add_optional(entry, column, 0.0)

    def _add_optional(self, path: Path, column: Column | None, default: float) -> None:
        """Set an optional field to its default, and claim its column if it has one."""
        _put(self._message, path, default)
        if column and path not in self._defaults:
            # A field at the top, such as altitude, is named after its quantity.
            quantity = str(path[0]) if len(path) == 1 else ""
            self._claim(replace(column, as_is=True), messages.path_text(path), quantity)
            self._defaults[path] = default


def _axes(path: Path, axes: str) -> list[Path]:
    """The paths of the components of a vector or a quaternion."""
    return [(*path, axis) for axis in axes]


def _required_fields(source: Source) -> Iterator[tuple[Path, str]]:
    """The path of each field from which the decoder makes the reading, with its quantity."""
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
    """Set a field, and create the objects and lists above it. Return its container and its key."""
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
