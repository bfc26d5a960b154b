"""A text table with a time column, read as a stream."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.cells import Cells, is_missing, is_numeric
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.clock import UNITS, Clock, find_clock, named_time
from sensor_scheduler.offline.logs.tables.header import Header, Naming, folded
from sensor_scheduler.offline.logs.tables.records import Record, Records, split

_SAMPLE = 200  # Lines in which the header must be, and from which the conventions are learnt.
_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # But not a spreadsheet's #DIV/0!
_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]

Row = tuple[int, list[str]]  # With its line.
Pick = tuple[int, float]  # The place of a column, and what brings it to the model's unit.


class Table:
    """Whoever reads it finds columns in `header`, says which with `use`, and then takes `rows`."""

    def __init__(self, path: Path, naming: Naming, warnings: list[str]) -> None:
        self.path, self._naming, self._warnings = path, naming, warnings
        self._first = Records(path)
        self._passes, self._used = [self._first], set[int]()
        self._said: set[str] = set()
        self._timed: tuple[Row | None, Clock | None, int | None] = None, None, None
        try:
            self._rest = iter(self._first)
            self._head = list(itertools.islice(self._rest, _SAMPLE))
            self._find_header()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for records in self._passes:
            records.close()

    def progress(self) -> float:
        return max((records.progress() for records in self._passes), default=1.0)

    def use(self, places: Iterable[int], tick: float, *, text: Iterable[int] = ()) -> None:
        """The columns that will be read. Those of numbers show the decimal mark."""
        numeric = {*places, *self.clock.places}
        self._used = numeric | set(text)
        self._cells = Cells([row[p] for row in self.sample for p in numeric], self._delimiter)
        for name, column in self.header.given.items():
            if column.place not in self._used:
                raise self.header.error(
                    f"{self._naming.flag} names {name}, but nothing of that name is read from it",
                    f"a name is t, sensor, a part such as x or range, or one such as "
                    f"{next(iter(self._naming.own), 'gps.x')}",
                )
        if self.clock.unit is None:
            self._refuse_unnamed_unit(tick)

    @property
    def ignored(self) -> list[str]:
        texts = enumerate(self.header.texts)
        return [text[:100] for place, text in texts if text and place not in self._used]

    def rows(self, *, again: bool = False) -> Iterator[Row]:
        """Each as wide as the header. With `again`, from a pass of its own over the file."""
        records, lines = self._first, itertools.chain(self._head, self._rest)
        if again:
            if not self.path.is_file():
                raise LogError(f"{self.path}: must be read twice, so it cannot be a pipe")
            self._passes.append(records := Records(self.path))
            lines = itertools.chain(itertools.islice(records, self._skipped, None))
        width = len(self.header.texts)
        for line, cells in self._body(lines):
            if len(cells) != width:
                if len(cells) < width and line == records.unfinished:
                    self._warn(line, "ignoring this line, which is cut off")
                    break
                cells = self._fitted(line, cells)
            yield line, cells
        records.close()
        self._passes.remove(records)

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

    def numbers(self, row: Row, picks: Iterable[Pick]) -> list[float | None]:
        """In the model's units, with None for an empty cell."""
        cells, number, values = row[1], self._cells.number, []
        for place, factor in picks:
            try:
                value = number(cells[place]) if cells[place] else None
            except ValueError as cause:
                raise self._bad_cell(row, place, cause) from None
            values.append(value and value * factor)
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
                and not _COMMENT.match(text)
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

    def _find_header(self) -> None:
        """What is above the header is a title, and a line right below it may hold the units."""
        self._skipped, self._delimiter, self._cells_named = next(self._headers())
        line = self._head[self._skipped - 1][0] if self._skipped else 1
        texts = self._with_units(self._cells_named)
        self._head = self._head[self._skipped :]
        self.header = Header(f"{self.path}:{line}", texts, self._naming)
        self.sample = [
            cells + [""] * (len(texts) - len(cells)) for _, cells in self._body(self._head)
        ]
        times = [place for place, text in enumerate(texts) if named_time(text)]
        cells = Cells([row[place] for row in self.sample for place in times], self._delimiter)
        clock = find_clock(self.header, self.sample, cells, self._warnings)
        if clock is None:
            flag = self._naming.flag
            raise self.header.error(
                "has no header with a time column (t)",
                f"name it with {flag} t=HEADER, by its header or its number" if flag else "",
            )
        self.clock = clock

    def _with_units(self, texts: list[str]) -> list[str]:
        for record in self._head[self._skipped : self._skipped + 1]:
            below = [c.strip(" #[]()") for c in split(self.path, record, self._delimiter)]
            timed = any(
                named_time(t) and folded(u) in UNITS for t, u in zip(texts, below, strict=False)
            )
            if timed and len(below) == len(texts) and not any(map(is_numeric, below)):
                self._skipped += 1
                return [f"{t.strip()} [{u}]" if u else t for t, u in zip(texts, below, strict=True)]
        return texts

    def _headers(self) -> Iterator[tuple[int, str, list[str]]]:
        """The lines that could be it, the likeliest first, each with the count of lines up to it.

        Best is one that names the time and one of the model's names, with a digit under the time.
        Without such names, it is the widest line that names the time and is as wide as the next.
        """
        own, doubtful = set(map(folded, self._naming.own)), []
        foreign: dict[int, tuple[tuple[bool, bool, int], tuple[int, str, list[str]]]] = {}
        for (count, (line, text)), delimiter in itertools.product(
            enumerate(self._head, 1), _DELIMITERS
        ):
            cells = split(self.path, (line, re.sub(r"^\s*(#+|% )", "", text)), delimiter)
            place = self._time_in(cells)
            # Spaces are within the names, if another delimiter fits the line and the next.
            settled = count in foreign and not any(foreign[count][0][:2])
            if place is None or len(cells) < 2 or settled:
                continue
            rows = (split(self.path, later, delimiter) for later in self._head[count:])
            below = next((row for row in rows if "".join(row[place : place + 1]).strip()), [])
            digit, uneven = (
                bool(below and re.match(r"\W*\d", below[place])),
                len(below) != len(cells),
            )
            if not own or any(folded(cell) in own for cell in cells):
                if digit:
                    yield count, delimiter, cells
                doubtful.append((count, delimiter, cells))
            elif not (uneven and _COMMENT.match(text)):
                foreign.setdefault(
                    count, ((uneven, not digit, -len(cells)), (count, delimiter, cells))
                )
        yield from doubtful
        yield from (found for _, found in sorted(foreign.values()))
        yield self._by_shape()

    def _time_in(self, cells: Sequence[str]) -> int | None:
        given = self._naming.given.get("t", "")
        named = {folded(name) for name in (given, *(units.bracketed(given) or ())[:1])} - {""}
        for place, cell in enumerate(cells):
            timed = named_time(cell) or folded(cell) in named
            if timed and not is_numeric(cell) and cell.strip() not in self._naming.own:
                return place
        return None

    def _by_shape(self) -> tuple[int, str, list[str]]:
        """The line above the first numbers, or else a header of the columns' own numbers."""
        for count, record in enumerate(self._head):
            ways = [(split(self.path, record, d), d) for d in ";\t|, "]
            for cells, delimiter in ways if not _COMMENT.match(record[1]) else ():
                numbers = [re.fullmatch(r"[-+.\d][^\s;|]*( \d\d?:\S*)?", c.strip()) for c in cells]
                if len(cells) > 1 and 2 * sum(map(bool, numbers)) >= len(cells):
                    above = self._head[count - 1] if count else (0, "")
                    names = split(self.path, (above[0], above[1].lstrip("#")), delimiter)
                    if len(names) == len(cells):
                        return count, delimiter, names
                    return count, delimiter, self._unnamed(cells, delimiter)
        if not self._head:
            raise LogError(f"{self.path}: has no header, as it is empty")
        ways = [(split(self.path, self._head[0], d), d) for d in _DELIMITERS]
        cells, delimiter = max(ways, key=lambda way: len(way[0]))
        return 1, delimiter, cells

    def _unnamed(self, cells: Sequence[str], delimiter: str) -> list[str]:
        if (
            delimiter.isspace()
            and len(cells) == len(_TUM)
            and not self._naming.given
            and _unit(cells[4:])
        ):
            self._warnings.append(
                f"{self.path}: has no header; taking it as TUM's {' '.join(_TUM)}"
            )
            return _TUM
        return [f"column {number}" for number in range(1, len(cells) + 1)]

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


def _unit(quaternion: Sequence[str]) -> bool:
    try:
        return abs(math.hypot(*map(float, quaternion)) - 1) < 0.01
    except ValueError:
        return False
