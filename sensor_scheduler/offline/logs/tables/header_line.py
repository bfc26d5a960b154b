"""Finds the line of a table that is its header, and the delimiter between its cells."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.cells import is_numeric
from sensor_scheduler.offline.logs.tables.clock import UNITS, named_time
from sensor_scheduler.offline.logs.tables.dates import is_date
from sensor_scheduler.offline.logs.tables.echo import echoed_types
from sensor_scheduler.offline.logs.tables.header import ColumnNaming, folded
from sensor_scheduler.offline.logs.tables.records import Record, split

COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # But not a spreadsheet's #DIV/0!
_DELIMITERS = ",;\t| "
_DATA = re.compile(r"[-+.\d][^\s;|]*( \d\d?:\S*)?")
_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]


class HeaderLine(NamedTuple):
    """The header of a table, split into cells. Any lines above it are a title, and are skipped."""

    end: int  # the number of records up to and including it; 0 if the table has none
    delimiter: str
    cells: list[str]


class HeaderSearch:
    """Looks for the header and the delimiter in `head`, the first records of a file."""

    def __init__(
        self, path: Path, head: Sequence[Record], naming: ColumnNaming, warnings: list[str]
    ) -> None:
        self._path, self._head, self._naming, self._warnings = path, head, naming, warnings

    def header(self) -> HeaderLine:
        """The line that names a time column, or else the line above the first dates or numbers."""
        found = self._toa5() or next(self._naming_time(), None)
        return found or self._above_dates() or self._above_numbers()

    def with_units(self, header: HeaderLine) -> HeaderLine:
        """The header joined with the line below it, if that holds the units."""
        for record in self._head[header.end : header.end + 1]:
            below = [c.strip(" #[]()") for c in split(self._path, record, header.delimiter)]
            pairs = list(zip(header.cells, below, strict=False))
            timed = any(named_time(name) and folded(unit) in UNITS for name, unit in pairs)
            if timed and len(below) == len(header.cells) and not any(map(is_numeric, below)):
                cells = [f"{name.strip()} [{unit}]" if unit else name for name, unit in pairs]
                return HeaderLine(header.end + 1, header.delimiter, cells)
        return header

    def _toa5(self) -> HeaderLine | None:
        """The header of a Campbell logger's file: a title, the names, their units and statistics."""
        if len(self._head) < 4 or not self._head[0][1].startswith(('"TOA5",', "TOA5,")):
            return None
        names, stated, statistics = (split(self._path, line, ",") for line in self._head[1:4])
        if stated[0] != "TS" or len(stated) != len(names):
            return None
        pairs = zip(names[1:], stated[1:], strict=True)
        cells = [names[0], *(f"{name} [{unit}]" if unit else name for name, unit in pairs)]
        return HeaderLine(3 if statistics[0] else 4, ",", cells)

    def _naming_time(self) -> Iterator[HeaderLine]:
        """The lines that name a time column, with the likeliest header first.

        The best has one of the model's headers too, and a time below it. Among lines without such a
        header, the best is the widest that has as many cells as the next line.
        """
        own, unconfirmed = set(map(folded, self._naming.model_headers)), []
        # By line, the headers without any of the model's names, each behind its sort key.
        foreign: dict[int, tuple[tuple[bool, bool, int], HeaderLine]] = {}
        for (count, (line, text)), delimiter in itertools.product(
            enumerate(self._head, 1), _DELIMITERS
        ):
            cells = split(self._path, (line, re.sub(r"^\s*(#+|% )", "", text)), delimiter)
            index = self._time_in(cells)
            # Spaces are within the names, if another delimiter fits the line and the next.
            settled = count in foreign and not any(foreign[count][0][:2])
            if index is None or len(cells) < 2 or settled:
                continue
            found = HeaderLine(count, delimiter, cells)
            timed, uneven = self._compare_with_row_below(found, index)
            if not own or any(folded(cell) in own for cell in cells):
                if timed and (own or not uneven):
                    yield found
                unconfirmed.append(found)
            elif not (uneven and COMMENT.match(text)):
                foreign.setdefault(count, ((uneven, not timed, -len(cells)), found))
        dated = self._above_dates()
        likely = [*unconfirmed, *(found for _, found in sorted(foreign.values()))]
        # A header such as `time (local),a,b` names the time only if it is split at its spaces.
        yield from (h for h in likely if not (dated and dated.end == h.end and h.delimiter == " "))

    def _compare_with_row_below(self, header: HeaderLine, index: int) -> tuple[bool, bool]:
        """Whether the next cell in the column `index` is a time, and its row has another width."""
        rows = (split(self._path, later, header.delimiter) for later in self._head[header.end :])
        below = next((row for row in rows if "".join(row[index : index + 1]).strip()), [])
        timed = bool(below and (re.match(r"\W*\d", below[index]) or is_date(below[index])))
        return timed, len(below) != len(header.cells)

    def _time_in(self, cells: Sequence[str]) -> int | None:
        """The index of the first cell that names a time, or that the user gave as `t`."""
        given = self._naming.given.get("t", "")
        named = {folded(name) for name in (given, *(units.bracketed(given) or ())[:1])} - {""}
        for index, cell in enumerate(cells):
            timed = named_time(cell) or folded(cell) in named
            if timed and not is_numeric(cell) and cell.strip() not in self._naming.model_headers:
                return index
        return None

    def _above_dates(self) -> HeaderLine | None:
        """The line above the first two rows with a date in the same column. It may hold numbers."""
        for count, delimiter in itertools.product(range(len(self._head) - 2), ";\t|,"):
            lines = [split(self._path, r, delimiter) for r in self._head[count : count + 3]]
            if len(lines[0]) > 1 and len(set(map(len, lines))) == 1:
                dated = [tuple(map(is_date, column)) for column in zip(*lines, strict=True)]
                if (False, True, True) in dated:
                    return HeaderLine(
                        count + 1, delimiter, [lines[0][0].lstrip("#"), *lines[0][1:]]
                    )
                return None
        return None

    def _above_numbers(self) -> HeaderLine:
        """The line above the first row that is mostly numbers, or made-up names if none fits it."""
        for count, record in enumerate(self._head):
            ways = [(split(self._path, record, d), d) for d in ";\t|, "]
            if COMMENT.match(record[1]):
                continue
            for cells, delimiter in ways:
                numbers = sum(bool(_DATA.fullmatch(cell.strip())) for cell in cells)
                if len(cells) > 1 and 2 * numbers >= len(cells):
                    above = self._head[count - 1] if count else (0, "")
                    names = split(self._path, (above[0], above[1].lstrip("#")), delimiter)
                    if len(names) != len(cells):
                        names = self._unnamed(cells, delimiter)
                    return HeaderLine(count, delimiter, names)
        if not self._head:
            raise LogError(f"{self._path}: has no header, as it is empty")
        ways = [(split(self._path, self._head[0], d), d) for d in _DELIMITERS]
        cells, delimiter = max(ways, key=lambda way: len(way[0]))
        return HeaderLine(1, delimiter, cells)

    def _unnamed(self, cells: Sequence[str], delimiter: str) -> list[str]:
        """Names for a table without a header: those of a known format, or the columns' numbers."""
        numbered = [f"column {number}" for number in range(1, len(cells) + 1)]
        if self._naming.given:
            return numbered
        formats = {
            f"`ros2 topic echo --csv` of {kind}": names
            for kind, names in echoed_types(cells, self._naming.types).items()
        }
        if delimiter.isspace() and len(cells) == len(_TUM) and _is_unit_quaternion(cells[4:]):
            formats = {f"TUM's {' '.join(_TUM)}": _TUM}
        if len(formats) != 1:
            return numbered
        name, names = formats.popitem()
        self._warnings.append(f"{self._path}: has no header; taking it as {name}")
        return names


def _is_unit_quaternion(cells: Sequence[str]) -> bool:
    try:
        return abs(math.hypot(*map(float, cells)) - 1) < 0.01
    except ValueError:
        return False
