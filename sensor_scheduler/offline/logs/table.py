"""A CSV file with a time column, read as a stream."""

from __future__ import annotations

import csv
import itertools
import os
import re
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Generic, TextIO, TypeVar, cast

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.cells import UNITS, Cells, is_missing, is_numeric
from sensor_scheduler.textfile import open_text

MAX_LINE = 1_000_000
_SAMPLE = 200  # Lines in which the header must be, and from which the conventions are learnt.
_TIME = re.compile(rf"(?:t|time|stamp|timestamp|datetime|date|seconds)({'|'.join(UNITS)})?")
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # But not a spreadsheet's #DIV/0!

Key = TypeVar("Key", bound=Hashable)


def _folded(name: str) -> str:
    """A header without its case and punctuation, so `GPS X`, `gps_x` and `gps.x` are alike."""
    text = name.lower().replace("\N{MICRO SIGN}", "u")
    # Between digits it stays, or part 0 of s1 would be s10.
    return re.sub(r"(?<=\d)[\W_]+(\d)|[\W_]", lambda m: f".{m[1]}" if m[1] else "", text)


class Table(Generic[Key]):
    """`wanted` maps column names to what they stand for; `keys` lists those that were found.

    Without `wanted`, every column but the time and those of text stands for its own name.
    """

    def __init__(
        self, path: Path, wanted: Mapping[str, Key] | None, tick: float, warnings: list[str]
    ) -> None:
        self._path, self._tick, self._warnings = path, tick, warnings
        self._unfinished_line, self._open = 0, wanted is None
        self._wanted: Mapping[str, Key] = wanted or {}
        self._alike: dict[str, set[Key]] = {}
        for name, key in self._wanted.items():
            self._alike.setdefault(_folded(name), set()).add(key)
        self._file: TextIO = open_text(path, LogError)
        try:
            self._size = os.fstat(self._file.fileno()).st_size
            self._lines = self._read_lines()
            self._head = list(itertools.islice(self._lines, _SAMPLE))
            self._find_header()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def progress(self) -> float:
        return (
            self._file.buffer.tell() / self._size if self._size and self._file.seekable() else 0.0
        )

    def rows(self) -> Iterator[tuple[int, list[float | None]]]:
        """Each row's time in nanoseconds, and its numbers in the order of `keys`."""
        width, untimed = len(self._header), False
        for line, cells in self._body(itertools.chain(self._head, self._lines)):
            if any(cell.strip() for cell in cells[width:]):
                raise LogError(
                    f"{self._path}:{line}: has {len(cells)} cells, but the header has {width}; "
                    "decimal commas need semicolons or tabs between the cells"
                )
            if len(cells) < width and line == self._unfinished_line:
                self._warnings.append(f"{self._path}:{line}: ignoring this line, which is cut off")
                return
            if len(cells) < width and self._delimiter == " ":
                raise LogError(
                    f"{self._path}:{line}: has {len(cells)} cells, but the header has {width}; "
                    "between spaces, write nan for a missing one"
                )
            cells += [""] * (width - len(cells))
            column = self._time_column
            if is_missing(cells[column]):
                if not untimed:
                    self._warnings.append(f"{self._path}:{line}: ignoring rows without a time")
                untimed = True
                continue
            try:
                time, values = self._cells.time(cells[column], self._unit), []
                for column in self._columns:
                    values.append(self._cells.number(cells[column]))
            except ValueError as cause:
                name, cell = self._header[column].strip()[:100], cells[column][:40]
                raise LogError(f"{self._path}:{line}: {name}: {cell!r} {cause}") from None
            yield time, values

    def _read_lines(self) -> Iterator[tuple[int, str]]:
        for number in itertools.count(1):
            try:
                text = self._file.readline(MAX_LINE)
            except (OSError, UnicodeError) as error:
                raise LogError(f"{self._path}:{number}: cannot be read: {error}") from None
            if not text:
                return
            if len(text) == MAX_LINE or "\0" in text:
                raise LogError(
                    f"{self._path}:{number}: is binary, or over {MAX_LINE:,} characters long"
                )
            self._unfinished_line = 0 if text.endswith("\n") else number
            yield number, text.rstrip("\n\x1a")

    def _split(self, line: int, text: str, delimiter: str) -> list[str]:
        if delimiter == " ":
            return text.split()
        if '"' not in text:
            return text.split(delimiter)
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise LogError(f"{self._path}:{line}: is not valid CSV: {error}") from None

    def _body(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        for line, text in lines:
            cells = self._split(line, text, self._delimiter)
            comment = _COMMENT.match(text)
            if any(map(str.strip, cells)) and not comment and cells != self._header:
                yield line, cells

    def _find_header(self) -> None:
        """What is above the header is a title."""
        found = next(self._headers(), None)
        if found is None:
            others = "a column per station" if self._open else f"any of {listing(self._wanted)}"
            raise LogError(f"{self._path}: has no header with a time column (t) and {others}")
        line, self._delimiter, self._header = found
        self._head = self._head[line:]
        self._time_column = self._time_in(self._header) or 0
        named_unit = _TIME.fullmatch(_folded(self._header[self._time_column]))
        self._unit = UNITS.get(named_unit[1]) if named_unit else None
        sample = [cells for _, cells in self._body(iter(self._head))]
        if self._open:
            self._wanted = cast("dict[str, Key]", {name: name for name in self._numeric(sample)})
        self._map_columns(line)
        used = [self._time_column, *self._columns]
        self._cells = Cells(
            [row[c] for row in sample for c in used if c < len(row)], self._delimiter
        )
        if self._unit is None:
            self._refuse_unnamed_unit(line, sample)

    def _headers(self) -> Iterator[tuple[int, str, list[str]]]:
        """Lines that name the time and a wanted column; first those with a digit under the time."""
        doubtful = []
        for (line, text), delimiter in itertools.product(self._head, ",;\t| "):
            cells = self._split(line, text.lstrip("#"), delimiter)
            column = self._time_in(cells)
            known = len(cells) > 1 if self._open else any(_folded(c) in self._alike for c in cells)
            if column is not None and known:
                rows = (
                    self._split(*later, delimiter)[column : column + 1]
                    for later in self._head[line:]
                )
                below = next((row[0] for row in rows if row and row[0].strip()), "")
                if re.match(r"\W*\d", below):
                    yield line, delimiter, cells
                doubtful.append((line, delimiter, cells))
        yield from doubtful

    def _time_in(self, cells: list[str]) -> int | None:
        times = [
            i
            for i, cell in enumerate(cells)
            if cell.strip() not in self._wanted and _TIME.fullmatch(_folded(cell))
        ]
        if self._open:  # After another time column, a t is a station.
            times = times[:1] + [i for i in times[1:] if _folded(cells[i]) != "t"]
        return min(times, key=lambda i: _folded(cells[i]) == "date", default=None)

    def _numeric(self, sample: list[list[str]]) -> Iterator[str]:
        """The names of the columns that are not mostly text."""
        for column, name in enumerate(self._header):
            cells = [row[column] for row in sample if column < len(row)]
            numbers = [is_numeric(cell) for cell in cells if not is_missing(cell)]
            if column != self._time_column and 2 * sum(numbers) >= len(numbers):
                yield name.strip()

    def _map_columns(self, line: int) -> None:
        self.keys: list[Key] = []
        self.ignored: list[str] = []
        self._columns: list[int] = []
        for column, name in enumerate(map(str.strip, self._header)):
            keys = (
                {self._wanted[name]}
                if name in self._wanted
                else self._alike.get(_folded(name), set())
            )
            if column == self._time_column or not name:
                continue
            if not keys:
                self.ignored.append(name[:100])
                continue
            if len(keys) > 1 or keys <= set(self.keys):
                cause = "could mean several things" if len(keys) > 1 else "appears twice"
                raise LogError(f"{self._path}:{line}: the column {name} {cause}")
            self.keys += keys
            self._columns.append(column)

    def _refuse_unnamed_unit(self, line: int, sample: list[list[str]]) -> None:
        """Whole numbers that are far apart as seconds are more likely a finer unit."""
        cells = [row[self._time_column].strip() for row in sample if len(row) > self._time_column]
        if len(cells) < 3 or not all(
            re.fullmatch(r"[0-9]{1,11}([.,]0*)?", cell) for cell in cells[:20]
        ):
            return
        times = sorted({int(re.split("[.,]", cell)[0]) for cell in cells[:20]})
        step = min((b - a for a, b in itertools.pairwise(times)), default=0)
        if step > max(20 * self._tick, 1):
            raise LogError(
                f"{self._path}:{line}: the times are whole numbers at least {step} apart, so their "
                f"unit is unclear at a tick of {self._tick:g} s; name the column t_s, t_ms, t_us or t_ns"
            )
