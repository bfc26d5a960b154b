"""The structure of a text table: its header, its time columns, and a stream of its rows."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.tables.cells import CellFormat, is_numeric
from sensor_scheduler.offline.logs.tables.clock import Clock, find_clock, named_time
from sensor_scheduler.offline.logs.tables.header import ColumnNaming, Header
from sensor_scheduler.offline.logs.tables.header_line import COMMENT, HeaderSearch
from sensor_scheduler.offline.logs.tables.records import Record, Records, split

_SAMPLE = 200  # Lines at the start, which must hold the header and which show the decimal mark.


class Row(NamedTuple):
    """One row of a table as text, with the number of the line on which it starts."""

    line: int
    cells: list[str]


class Table:
    """A text table whose header and time columns have been found. It streams its rows as text.

    It does not know what the other columns mean. Callers look them up in `header`, and hand them to
    `map_columns` for a reader of their numbers.

    Attributes:
        header: finds the columns by name.
        clock: the columns that hold the time of a row.
        sample: the cells of the first rows.
        delimiter: the character between cells. A space stands for any run of white space.
        guessed_encoding: whether the file is not UTF-8, and was taken as Windows-1252.
        warnings: the caller's list, to which warnings about the table are added.
    """

    def __init__(self, path: Path, naming: ColumnNaming, warnings: list[str]) -> None:
        self.path, self.warnings = path, warnings
        self._warned: set[str] = set()
        self._open_passes: list[Records] = []
        self._finished = False
        with contextlib.closing(Records(path)) as records:
            head = list(itertools.islice(records, _SAMPLE))
        self.guessed_encoding = records.guessed_encoding

        search = HeaderSearch(path, head, naming, warnings)
        found = search.header()
        self._header_cells = found.cells
        self._skipped, self.delimiter, texts = search.with_units(found)
        line = head[found.end - 1][0] if found.end else 1
        self.header = Header(f"{path}:{line}", texts, naming)
        self.sample = [
            cells + [""] * (len(texts) - len(cells))
            for _, cells in self._data_rows(head[self._skipped :])
        ]
        self.clock = self._find_clock()

    def close(self) -> None:
        """Close the file of each pass that has not reached its end."""
        for records in self._open_passes:
            records.close()

    def progress(self) -> float:
        """The share of the file that the furthest pass has read."""
        return max((records.progress() for records in self._open_passes), default=self._finished)

    def reset_progress(self) -> None:
        """Forget the passes so far, which only inspected the table."""
        self._finished = False

    def rows(self) -> Iterator[Row]:
        """A new pass over the file, in which each row has a cell for every column of the header.

        A last line that is cut off is dropped with a warning. Passes may overlap.
        """
        records, width = Records(self.path), len(self.header.texts)
        self._open_passes.append(records)
        try:
            for row in self._data_rows(itertools.islice(records, self._skipped, None)):
                if len(row.cells) == width:
                    yield row
                elif len(row.cells) < width and row.line == records.unfinished:
                    self.warn_once(row.line, "ignoring this line, which is cut off")
                    break
                else:
                    yield self._padded(row)
            self._finished = True
        finally:
            self._open_passes.remove(records)
            records.close()

    def scan(self) -> Iterator[list[str]]:
        """The cells of each row up to the first fault, which is left for `rows` to report."""
        with contextlib.suppress(LogError):
            yield from (row.cells for row in self.rows())

    def sample_times(self) -> Iterator[int]:
        """The times of the first rows, as far as they can be read before the column map is fixed."""
        cells = CellFormat([row[self.clock.index] for row in self.sample], self.delimiter)
        with contextlib.suppress(ValueError):
            yield from (t for row in self.sample if (t := self.clock.read(row, cells)) is not None)

    def warn(self, text: str) -> None:
        """Add a warning about the table as a whole."""
        self.warnings.append(f"{self.path}: {text}")

    def warn_once(self, line: int, text: str) -> None:
        """Add a warning about a line, unless the same text was given for another."""
        if text not in self._warned:
            self._warned.add(text)
            self.warnings.append(f"{self.path}:{line}: {text}")

    def _find_clock(self) -> Clock:
        times = [index for index, text in enumerate(self.header.texts) if named_time(text)]
        cells = CellFormat([row[index] for row in self.sample for index in times], self.delimiter)
        clock = find_clock(self.header, self.sample, cells, self.warnings)
        if clock is None:
            raise self.header.error(
                "has no header with a time column (t)",
                f"name it with {self.header.naming.flag} t=HEADER, by its header or its number; if "
                "the table has none, add a column t with the seconds or the date of each row",
            )
        return clock

    def _data_rows(self, records: Iterable[Record]) -> Iterator[Row]:
        """The records split into cells, without empty rows, comments and repeats of the header."""
        for record in records:
            line, text = record
            cells = split(self.path, record, self.delimiter)
            if not any(map(str.strip, cells)) or COMMENT.match(text) or cells == self._header_cells:
                continue
            if "\n" in text and self._swallows_rows(text):
                self.warn_once(
                    line, "a quoted cell holds lines that look like rows; they are not read"
                )
            yield Row(line, cells)

    def _swallows_rows(self, text: str) -> bool:
        """Whether a later line of a record looks like a row, as it does after a stray quote."""
        lines = [line.split(self.delimiter) for line in text.split("\n")[1:]]
        width = len(self._header_cells)
        return any(len(cells) >= width and is_numeric(cells[0]) for cells in lines)

    def _padded(self, row: Row) -> Row:
        """A short row filled up with empty cells. It is an error if its cells may have shifted."""
        count, width = len(row.cells), len(self.header.texts)
        longer = any(cell.strip() for cell in row.cells[width:])
        if (longer or count < width) and self.header.texts[-1].startswith("field."):
            advice = "a list that changes its length shifts the cells, so use the bag itself"
        elif longer:
            advice = "decimal commas need semicolons or tabs between the cells"
        elif count < width and self.delimiter == " ":
            advice = "between spaces, write nan for a missing one"
        else:
            return Row(row.line, row.cells + [""] * (width - count))
        raise LogError(
            f"{self.path}:{row.line}: has {count} cells, but the header has {width}; {advice}"
        )


def require_given(tables: Sequence[Table]) -> None:
    """Raise a `LogError` unless each column that the user names is in one of the tables."""
    header = tables[0].header
    for name, text in header.naming.given.items():
        if not any(name in table.header.given for table in tables):
            raise header.error(
                f"has no column {text}", f"correct {header.naming.flag} {name}={text}"
            )
