"""The column map of a table: what each column means, in which unit, and what marks no value.

`sensor_columns.py` and `sensor_assignment.py` decide what the columns of a log mean, and
`mapping.py` makes the map of their result. The package's docstring lists all the steps.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sensor_scheduler.errors import listing

_MOST_SHOWN = 24  # Columns.


@dataclass(frozen=True, order=True)
class MappedColumn:
    """One entry of the column map: a column that is read, with its meaning and its unit."""

    index: int
    name: str  # as `--column` takes it: t, sensor, or a part such as gps.x
    unit: str = ""  # as the table or the user states it, or as it is assumed
    factor: float = 1.0  # brings it to metres, seconds and radians, or a latitude to degrees
    quantity: str = ""  # such as x or latitude, where that is known
    is_text: bool = False  # as an id or a frame is, which is not parsed as a number
    sensor: str = ""  # that reads it

    @property
    def meaning(self) -> str:
        """The column's name in the printed map, with its sensor unless the name begins with that."""
        named = not self.sensor or self.name.partition(".")[0] == self.sensor
        return self.name if named else f"{self.name} of {self.sensor}"

    def converted(self, value: float) -> float:
        """A number of this column, converted to the model's unit."""
        if self.unit == "ddmm" and math.isfinite(value):  # NMEA's degrees and minutes
            degrees = math.trunc(value / 100)
            return degrees + (value - 100 * degrees) / 60
        return value * self.factor


@dataclass(frozen=True)
class ColumnMap:
    """The meaning of a table's columns. It is fixed before any value is read, and shown to the user."""

    path: Path
    headers: Sequence[str]
    columns: Sequence[MappedColumn]
    missing: Collection[str]  # the markers for no value that the user gave
    thousands: str  # the mark between thousands, if the table has one

    @property
    def ignored(self) -> list[str]:
        """The headers of the columns that are not read."""
        used = {column.index for column in self.columns}
        return [text[:100] for index, text in enumerate(self.headers) if text and index not in used]

    def rows(self) -> list[list[str]]:
        """The map as a table to print, with a header. A column that several sensors read is one row."""
        by_index: dict[int, list[MappedColumn]] = {}
        for column in sorted(self.columns):
            by_index.setdefault(column.index, []).append(column)
        rows = [
            [
                self.headers[index][:60] or f"column {index + 1}",
                listing(dict.fromkeys(column.meaning for column in columns), most=4),
                columns[0].unit,
            ]
            for index, columns in by_index.items()
        ]
        if len(rows) > _MOST_SHOWN:
            rows[_MOST_SHOWN:] = [[f"and {len(rows) - _MOST_SHOWN} more", "", ""]]
        return [["column", "read as", "unit"], *rows]

    def remarks(self) -> Iterator[str]:
        """Sentences to print below `rows`: on markers, the thousands separator and unread columns."""
        if self.missing:
            yield f"Cells that hold {listing(self.missing)} are taken as missing."
        if self.thousands:
            yield f"{self.thousands!r} is taken as the separator of thousands."
        if self.ignored:
            yield f"These columns are not read: {listing(self.ignored)}."
