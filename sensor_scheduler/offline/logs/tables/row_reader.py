"""Turns the cells of a table's rows into times and numbers, by the table's column map."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.cells import CellFormat
from sensor_scheduler.offline.logs.tables.clock import Clock
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap, MappedColumn
from sensor_scheduler.offline.logs.tables.table import Row, Table


class RowReader:
    """Reads the rows of a table whose column map is fixed. `map_columns` makes it.

    A cell that cannot be read raises a `LogError` that names the file, the line and the column.
    """

    def __init__(
        self, table: Table, column_map: ColumnMap, cell_format: CellFormat,
        hemispheres: Mapping[int, int],
    ) -> None:  # fmt: skip
        """`hemispheres` maps the index of a latitude or longitude to that of its N, S, E or W."""
        self._hemispheres = hemispheres
        self.table, self.map, self._format = table, column_map, cell_format
        # Every sensor of a row asks for its time, so the last answer is kept.
        self._last: tuple[Row | None, Clock | None, int | None] = None, None, None

    def time(self, row: Row, clock: Clock) -> int | None:
        """The row's time in nanoseconds, or None, with a warning, if the row has none.

        A stamp that is zero or empty gives way to the time of recording, if the table has that.
        """
        last_row, last_clock, time = self._last
        if row is last_row and clock is last_clock:
            return time
        try:
            time = clock.read(row.cells, self._format)
        except ValueError as cause:
            raise self._bad_cell(row, clock.index, cause) from None
        if not time and clock.recorder and (recorded := self.time(row, clock.recorder)):
            own, other = (self.map.headers[c.index] for c in (clock, clock.recorder))
            text = f"where {own} is zero or empty, taking {other} as the time"
            self.table.warn_once(row.line, text)
            return recorded
        if time is None:
            self.table.warn_once(row.line, "ignoring rows without a time")
        self._last = row, clock, time
        return time

    def numbers(self, row: Row, columns: Iterable[MappedColumn]) -> list[float | None]:
        """The row's numbers in these columns, in the model's units, with None for an empty cell."""
        cells, number, values = row.cells, self._format.number, []
        for column in columns:
            cell = cells[column.index]
            try:
                value = number(cell) if cell else None
            except ValueError as cause:
                raise self._bad_cell(row, column.index, cause) from None
            if value and column.index in self._hemispheres:
                negative = cells[self._hemispheres[column.index]].strip().upper() in ("S", "W")
                value = -abs(value) if negative else value
            values.append(column.converted(value) if value else value)
        return values

    def unit_factor(self, row: Row, index: int, quantity: str) -> float:
        """The factor that converts a quantity from the unit that this cell names to the model's."""
        try:
            return units.factor(row.cells[index].strip(), quantity, as_is=False)
        except ValueError as cause:
            raise LogError(f"{self.map.path}:{row.line}: the {quantity} {cause}") from None

    def _bad_cell(self, row: Row, index: int, cause: ValueError) -> LogError:
        name, cell = self.map.headers[index][:100], row.cells[index][:40]
        return LogError(f"{self.map.path}:{row.line}: {name}: {cell!r} {cause}")
