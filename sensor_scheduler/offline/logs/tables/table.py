"""A text table with a time column, read as a stream."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.tables import conventions, dates, units
from sensor_scheduler.offline.logs.tables.cells import CellFormat, is_missing, is_numeric
from sensor_scheduler.offline.logs.tables.clock import Clock, find_clock, named_time
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap, MappedColumn
from sensor_scheduler.offline.logs.tables.header import Header, Naming
from sensor_scheduler.offline.logs.tables.header_line import COMMENT, HeaderSearch
from sensor_scheduler.offline.logs.tables.records import Record, Records, split

_SAMPLE = 200  # Lines in which the header must be, and which show the decimal mark.
_LIMITS = {"latitude": 90, "longitude": 360}  # Degrees.

Row = tuple[int, list[str]]  # With the number of its line.


class Table:
    """A reader finds its columns in `header`, fixes their meaning with `use`, and then takes `rows`.

    Attributes:
        sample: the cells of the first rows.
        clock: the columns that hold the time of a row.
        map: the meaning of each column, once `use` has been called.
    """

    map: ColumnMap

    def __init__(self, path: Path, naming: Naming, warnings: list[str]) -> None:
        self.path, self._naming, self._warnings = path, naming, warnings
        first = Records(path)
        self._passes, self._guessed_encoding = list[Records](), first.guessed_encoding
        self._said: set[str] = set()
        self._timed: tuple[Row | None, Clock | None, int | None] = None, None, None
        self._finished = False
        try:
            self._find_header(list(itertools.islice(first, _SAMPLE)))
        finally:
            first.close()

    def close(self) -> None:
        for records in self._passes:
            records.close()

    def progress(self) -> float:
        """The share of the file that its readers have read."""
        return max((records.progress() for records in self._passes), default=self._finished)

    def use(
        self, columns: Iterable[MappedColumn], tick: float, clocks: Iterable[Clock] = ()
    ) -> None:
        """Fix the column map: these columns are read, with the table's clock and these further ones."""
        columns, clocks = list(columns), list(dict.fromkeys([self.clock, *clocks]))
        numbers = sorted({column.place for column in columns if not column.is_text})
        places = {*numbers, *(place for clock in clocks for place in clock.places)}
        sample = [row[place] for row in self.sample for place in places]
        cells = self._cells = CellFormat(sample, self._delimiter, self._naming.missing)
        cells.dates = self._date_format()
        cells.thousands = conventions.thousands_separator(self._scan(), numbers)
        columns += [column for clock in clocks for column in clock.columns(self.sample, cells)]
        self.map = ColumnMap(
            self.path, self.header.texts, columns, self._naming.missing, cells.thousands
        )
        self._require_given_to_be_used()
        self._require_degrees()
        if self.clock.unit is None and not cells.dates.compact:
            self._refuse_unnamed_unit(tick)
        self._warn_of_assumptions()
        self._finished = False

    def rows(self) -> Iterator[Row]:
        """A pass over the file. Each row is as wide as the header."""
        self._passes.append(records := Records(self.path))
        width = len(self.header.texts)
        try:
            for line, cells in self._body(itertools.islice(records, self._skipped, None)):
                if len(cells) != width:
                    if len(cells) < width and line == records.unfinished:
                        self._warn(line, "ignoring this line, which is cut off")
                        break
                    cells = self._fitted(line, cells)
                yield line, cells
            self._finished = True
        finally:
            self._passes.remove(records)
            records.close()

    def sample_times(self) -> Iterator[int]:
        """The times of the first rows, as far as they can be read before the map is fixed."""
        cells = CellFormat([row[self.clock.place] for row in self.sample], self._delimiter)
        with contextlib.suppress(ValueError):
            yield from (t for row in self.sample if (t := self.clock.read(row, cells)) is not None)

    def time(self, row: Row, clock: Clock) -> int | None:
        """Nanoseconds, or None for a row that has none, which is pointed out."""
        if row is self._timed[0] and clock is self._timed[1]:  # Each sensor of a row asks.
            return self._timed[2]
        line, cells = row
        try:
            time = clock.read(cells, self._cells)
        except ValueError as cause:
            raise self._bad_cell(row, clock.place, cause) from None
        if not time and clock.recorder and (recorded := self.time(row, clock.recorder)):
            own, other = (self.header.texts[c.place] for c in (clock, clock.recorder))
            self._warn(line, f"where {own} is zero or empty, taking {other} as the time")
            return recorded
        if time is None:
            self._warn(line, "ignoring rows without a time")
        self._timed = row, clock, time
        return time

    def numbers(self, row: Row, columns: Iterable[MappedColumn]) -> list[float | None]:
        """The row's numbers in these columns, in the model's units, with None for an empty cell."""
        cells, number, values = row[1], self._cells.number, []
        for column in columns:
            try:
                value = number(cell) if (cell := cells[column.place]) else None
            except ValueError as cause:
                raise self._bad_cell(row, column.place, cause) from None
            values.append(value and column.converted(value))
        return values

    def factor(self, row: Row, place: int, quantity: str) -> float:
        """What brings a quantity to the model's unit, from the one that a cell names."""
        try:
            return units.factor(row[1][place].strip(), quantity, as_is=False)
        except ValueError as cause:
            raise LogError(f"{self.path}:{row[0]}: the {quantity} {cause}") from None

    def _bad_cell(self, row: Row, place: int, cause: ValueError) -> LogError:
        name, cell = self.header.texts[place][:100], row[1][place][:40]
        return LogError(f"{self.path}:{row[0]}: {name}: {cell!r} {cause}")

    def _warn(self, line: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._warnings.append(f"{self.path}:{line}: {text}")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width, advice = len(self.header.texts), ""
        longer = any(cell.strip() for cell in cells[width:])
        if (longer or len(cells) < width) and self.header.texts[-1].startswith("field."):
            advice = "a list that changes its length shifts the cells, so use the bag itself"
        elif longer:
            advice = "decimal commas need semicolons or tabs between the cells"
        elif len(cells) < width and self._delimiter == " ":
            advice = "between spaces, write nan for a missing one"
        if advice:
            raise LogError(
                f"{self.path}:{line}: has {len(cells)} cells, but the header has {width}; {advice}"
            )
        return cells + [""] * (width - len(cells))

    def _body(self, records: Iterable[Record]) -> Iterator[Row]:
        for record in records:
            line, text = record
            cells = split(self.path, record, self._delimiter)
            if (
                any(map(str.strip, cells))
                and not COMMENT.match(text)
                and cells != self._cells_named
            ):
                if "\n" in text and self._swallows_rows(text):
                    self._warn(
                        line, "a quoted cell holds lines that look like rows; they are not read"
                    )
                yield line, cells

    def _swallows_rows(self, text: str) -> bool:
        lines = [line.split(self._delimiter) for line in text.split("\n")[1:]]
        return any(len(cells) >= len(self._cells_named) and is_numeric(cells[0]) for cells in lines)

    def _find_header(self, head: list[Record]) -> None:
        search = HeaderSearch(self.path, head, self._naming, self._warnings)
        found = search.header()
        line, self._cells_named = head[found.end - 1][0] if found.end else 1, found.cells
        self._skipped, self._delimiter, texts = search.with_units(found)
        self.header = Header(f"{self.path}:{line}", texts, self._naming)
        self.sample = [
            cells + [""] * (len(texts) - len(cells))
            for _, cells in self._body(head[self._skipped :])
        ]
        times = [place for place, text in enumerate(texts) if named_time(text)]
        cells = CellFormat([row[place] for row in self.sample for place in times], self._delimiter)
        clock = find_clock(self.header, self.sample, cells, self._warnings)
        if clock is None:
            raise self.header.error(
                "has no header with a time column (t)",
                f"name it with {self._naming.flag} t=HEADER, by its header or its number; if the "
                "table has none, add a column t with the seconds or the date of each row",
            )
        self.clock = clock

    def _scan(self) -> Iterator[list[str]]:
        """The cells of each row, up to a fault. That is reported when the reading reaches it."""
        try:
            yield from (cells for _, cells in self.rows())
        except LogError:
            return

    def _date_format(self) -> dates.DateFormat:
        """As the user or the header states it, and otherwise as the whole column shows it."""
        clock, given = self.clock, self.header.given.get("t")
        place = clock.place if clock.date is None else clock.date
        headers = [self.header.texts[p] for p in (clock.place, place)]
        notes = [
            given.unit if given else "",
            *((units.bracketed(h) or ("", ""))[1] for h in headers),
        ]
        zone = next(filter(None, map(dates.zone_in, notes)), dates.DateFormat().zone)
        day_first = next((o for o in map(dates.order_named, notes) if o is not None), None)
        if day_first is None:
            try:
                day_first = conventions.day_comes_first(row[place] for row in self._scan())
            except ValueError as doubt:
                raise LogError(
                    f"{self.header.where}: {doubt}; give its format, as in {self._naming.flag} "
                    f"'t={headers[0] or clock.place + 1} [dd/mm/yyyy]' or [mm/dd/yyyy]"
                ) from None
        column = (row[place] for row in self._scan())
        compact = clock.unit is None and conventions.has_compact_dates(column)
        return dates.DateFormat(zone, day_first, compact)

    def _require_given_to_be_used(self) -> None:
        used = {column.place for column in self.map.columns}
        for name, column in self.header.given.items():
            if column.place not in used:
                raise self.header.error(
                    f"{self._naming.flag} names {name}, but nothing of that name is read from it",
                    f"a name is t, sensor, a part such as x or range, or one such as "
                    f"{next(iter(self._naming.own), 'gps.x')}",
                )

    def _require_degrees(self) -> None:
        """A latitude or longitude that is never in its range has another unit."""
        fix = [c for c in self.map.columns if c.quantity in _LIMITS and c.unit == "deg"]
        for column in fix:
            cells = (row[column.place] for row in self._scan())
            if unit := conventions.unit_of_degrees(cells, _LIMITS[column.quantity]):
                texts, flag = self.header.texts, self._naming.flag
                flags = dict.fromkeys(f"{flag} '{c.name}={texts[c.place]} [{unit}]'" for c in fix)
                meaning = (
                    "degrees times 1e7" if unit == "degE7" else "degrees and minutes, as in NMEA"
                )
                raise LogError(
                    f"{self.header.where}: {texts[column.place]} is not in decimal degrees; if it "
                    f"is in {meaning}, give {' '.join(flags)}"
                )

    def _warn_of_assumptions(self) -> None:
        where, texts = self.header.where, self.header.texts
        if mark := self.map.thousands:
            self._warnings.append(
                f"{where}: taking {mark!r} as the separator of thousands, since a column has "
                f"numbers such as 1{mark}050 beside whole numbers in the hundreds"
            )
        time = texts[self.clock.place]
        noted = units.bracketed(time) and not (named_time(time) or "t" in self.header.given)
        if noted and not dates.describes_dates(units.without_unit(time)[1]):
            self._warnings.append(
                f"{where}: {time} names no known time zone, so its times are taken as UTC; give "
                f"one, as in {self._naming.flag} 't={time} [Europe/Oslo]'"
            )
        names = [texts[column.place] for column in self.map.columns]
        names += [row[c.place] for c in self.map.columns if c.is_text for row in self.sample]
        garbled = dict.fromkeys(name[:40] for name in names if re.search("[\u00c0-\ufffd]", name))
        if self._guessed_encoding and garbled:
            self._warnings.append(
                f"{where}: is not UTF-8, so its encoding was guessed to be Windows-1252; if "
                f"{listing(garbled, most=3)} looks wrong, save the file as UTF-8"
            )

    def _refuse_unnamed_unit(self, tick: float) -> None:
        """Whole numbers that are far apart as seconds are more likely a finer unit."""
        place = self.clock.place
        cells = [row[place].strip() for row in self.sample[:20] if not is_missing(row[place])]
        if len(cells) < 3 or not all(re.fullmatch(r"[0-9]{1,11}([.,]0*)?", c) for c in cells):
            return
        times = sorted({int(re.split("[.,]", cell)[0]) for cell in cells})
        step = min((b - a for a, b in itertools.pairwise(times)), default=0)
        if step > max(20 * tick, 1):
            raise LogError(
                f"{self.header.where}: the times are whole numbers at least {step} apart, so their "
                f"unit is unclear at a tick of {tick:g} s; name the column t_s, t_ms, t_us or t_ns, "
                f"or give {self._naming.flag} 't={self.header.texts[place]} [ms]'"
            )


def require_given(tables: Sequence[Table]) -> None:
    """Each column that the user names must be in one of them."""
    header = tables[0].header
    for name, text in header.naming.given.items():
        if not any(name in table.header.given for table in tables):
            raise header.error(
                f"has no column {text}", f"correct {header.naming.flag} {name}={text}"
            )
