"""The column map of a table: what each column means, in which unit, and what marks no value."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sensor_scheduler.errors import listing

_MOST_SHOWN = 24  # Columns.


class MappedColumn(NamedTuple):
    """One column that is read."""

    place: int
    name: str  # as `--column` takes it: t, sensor, or a part such as gps.x
    unit: str = ""  # as the table or the user states it, or as it is assumed
    factor: float = 1.0  # brings it to metres, seconds and radians, or a latitude to degrees
    quantity: str = ""  # such as x or latitude, where that is known
    is_text: bool = False
    sensor: str = ""  # that reads it

    @property
    def meaning(self) -> str:
        """Its name for the printed map, with its sensor where the name does not begin with that."""
        named = not self.sensor or self.name.partition(".")[0] == self.sensor
        return self.name if named else f"{self.name} of {self.sensor}"

    def converted(self, value: float) -> float:
        """A number of the column in the model's unit."""
        if self.unit == "ddmm" and math.isfinite(value):  # NMEA's degrees and minutes
            degrees = math.trunc(value / 100)
            return degrees + (value - 100 * degrees) / 60
        return value * self.factor


@dataclass(frozen=True)
class ColumnMap:
    """It is resolved once, when a table is opened, and all its cells are read by it."""

    path: Path
    headers: Sequence[str]
    columns: Sequence[MappedColumn]
    missing: Collection[str]  # the markers for no value that the user gave
    thousands: str  # the mark between thousands, if the table has one

    @property
    def ignored(self) -> list[str]:
        """The headers of the columns that are not read."""
        used = {column.place for column in self.columns}
        return [text[:100] for place, text in enumerate(self.headers) if text and place not in used]

    def rows(self) -> list[list[str]]:
        """The map as a table to print, with a header. A column that several sensors read is one row."""
        by_place: dict[int, list[MappedColumn]] = {}
        for column in sorted(self.columns):
            by_place.setdefault(column.place, []).append(column)
        rows = [
            [
                self.headers[place][:60] or f"column {place + 1}",
                listing(dict.fromkeys(column.meaning for column in columns), most=4),
                columns[0].unit,
            ]
            for place, columns in by_place.items()
        ]
        more = [[f"and {len(rows) - _MOST_SHOWN} more", "", ""]] * (len(rows) > _MOST_SHOWN)
        return [["column", "read as", "unit"], *rows[:_MOST_SHOWN], *more]

    def remarks(self) -> Iterator[str]:
        """Sentences on what the table of `rows` does not show."""
        if self.missing:
            yield f"Cells that hold {listing(self.missing)} are taken as missing."
        if self.thousands:
            yield f"{self.thousands!r} is taken as the separator of thousands."
        if self.ignored:
            yield f"These columns are not read: {listing(self.ignored)}."
