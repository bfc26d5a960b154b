"""Splits a text table into records and cells. A record is a line, or several if a quote spans them."""

from __future__ import annotations

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.tables.files import READ_ERRORS, TableFile

MAX_LINE = 1_000_000  # Characters.
_LONGEST_CELL = 100_000  # Characters, after which an open quote counts as a stray one.
_QUOTED = re.compile(r'(?:^|(?<=[,;\t|])) *"(?:[^"]|"")*("?)')
_INSIDE = re.compile(r'(?:[^"]|"")*')
_CELL_END = re.compile(r'"\s*(?:[,;\t|]|$)')
_BETWEEN_SPACES = re.compile(r'"([^"]*)"(?!\S)|(\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\))(?!\S))?)')

Record = tuple[int, str]  # The number of its first line, and its text.


class Records(TableFile):
    """One pass over the records of a file.

    Attributes:
        unfinished: the line number of the last record so far if it has no line end, and otherwise
            0.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._path, self.unfinished = path, 0
        self._lines, self._returned = self._read_lines(), deque[Record]()

    def __iter__(self) -> Iterator[Record]:
        while record := self._next_line():
            line, text = record
            if '"' in text and not text.startswith("#") and _left_open(text):
                text = self._joined(line, text)
            yield line, text

    def _next_line(self) -> Record | None:
        """The next line, which may be one that `_joined` looked at and gave back."""
        return self._returned.popleft() if self._returned else next(self._lines, None)

    def _joined(self, line: int, text: str) -> str:
        """A line with an open quote, joined with the lines up to the one that closes it.

        A quote that is not closed at the end of a cell was a stray one, and the line then stays
        alone.
        """
        taken, size = [], 0
        while size < _LONGEST_CELL and (record := self._next_line()):
            taken.append(record)
            more = record[1]
            size += len(more) + 1
            end = inside.end() if (inside := _INSIDE.match(more)) else 0
            if end == len(more):
                continue
            if not _CELL_END.match(more, end):
                break
            if not _left_open("_" + more[end + 1 :]):
                self.unfinished = line if self.unfinished == record[0] else self.unfinished
                return "\n".join([text, *(more for _, more in taken)])
        self._returned.extendleft(reversed(taken))
        return text

    def _read_lines(self) -> Iterator[Record]:
        for number in itertools.count(1):
            try:
                text = self.text.readline(MAX_LINE)
            except READ_ERRORS as error:
                raise LogError(f"{self._path}:{number}: cannot be read: {error}") from None
            if not text:
                return
            if len(text) == MAX_LINE or "\0" in text:
                raise LogError(
                    f"{self._path}:{number}: is binary, or over {MAX_LINE:,} characters long"
                )
            self.unfinished = 0 if text.endswith("\n") else number
            yield number, text.rstrip("\n\x1a")


def _left_open(text: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    return "" in _QUOTED.findall(text)


def split(path: Path, record: Record, delimiter: str) -> list[str]:
    """The cells of a record. If spaces delimit them, a unit in brackets stays with the word before."""
    line, text = record
    if delimiter == " ":
        if '"' in text or "[" in text or "(" in text:
            return [quoted or bare for quoted, bare in _BETWEEN_SPACES.findall(text)]
        return text.split()
    if '"' not in text:
        return text.split(delimiter)
    try:
        lines = text.splitlines(keepends=True) if "\n" in text else [text]
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise LogError(f"{path}:{line}: is not valid CSV: {error}") from None
