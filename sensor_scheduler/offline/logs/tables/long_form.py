"""Picks the columns of a table of stations.

In wide form, each station has a column. In long form, a row holds a time, a station's id and one
value.
"""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sensor_scheduler.errors import listing
from sensor_scheduler.offline.logs.tables.cells import filled_cells, is_numeric
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import ID_WORDS, MOST_IDS, words
from sensor_scheduler.offline.logs.tables.row_reader import RowReader
from sensor_scheduler.offline.logs.tables.table import Table

_ID_ENDINGS = {"no", "nr", "number", "code"}
_NAMES_ONLY = {"source", "name", "topic"}  # Over numbers, such a header is a station's own name.
_COUNTER_WORDS = {"unnamed", "index", "row", "id", *_ID_ENDINGS}
_FLAG_WORDS, _FLAG = {"qc", "qa", "flag"}, re.compile(r"-?\d")
_FEWEST_ROWS = 10  # From which a column can be seen to count the rows.


class LongForm(NamedTuple):
    """The id column and the value column of a table in long form, as entries of the column map."""

    station: MappedColumn
    value: MappedColumn

    def series(self, reader: RowReader) -> dict[str, list[tuple[int, float]]]:
        """The times and values of each station, in the order of the file. An empty cell is NaN."""
        found = defaultdict(list)
        for row in reader.table.rows():
            station = row.cells[self.station.index].strip()
            [value] = reader.numbers(row, [self.value])
            if station and (time := reader.time(row, reader.table.clock)) is not None:
                found[station].append((time, math.nan if value is None else value))
        return found


def long_form(table: Table) -> LongForm | None:
    """The id and value columns if the table is in long form, and otherwise None.

    Raises:
        LogError: it has a row per station, but not exactly one column that could be the value.
    """
    header, index = table.header, id_column(table)
    if index is None:
        return None
    named = header.find("value")
    values = [named.index] if named else [i for i in value_columns(table) if i != index]
    if len(values) == 1:
        return LongForm(
            MappedColumn(index, "sensor", is_text=True), MappedColumn(values[0], "value")
        )
    times = [tuple(row[i] for i in table.clock.indices) for row in table.sample]
    if "sensor" in header.given or len(set(times)) < len(times):
        raise header.error(
            f"has a row per {header.texts[index]}, but "
            f"{listing(header.texts[i] for i in values) or 'none of its columns'} could be the reading",
            f"choose with {header.naming.flag} value=HEADER",
        )
    return None


def id_column(table: Table) -> int | None:
    """The index of the column that names the station or sensor of each row, or None.

    Unless the user names it, its header must consist of words such as `station` and `id`, and it
    must hold several names or whole numbers that repeat. Those may be hexadecimal, as 1E03 is.
    """
    header = table.header
    if given := header.given.get("sensor"):
        return given.index
    for index in header.free:
        said = set(words(header.texts[index]))
        if not (said & ID_WORDS and said <= ID_WORDS | _ID_ENDINGS):
            continue
        numbers = [cell for row in table.sample if is_numeric(cell := row[index].strip())]
        may_be_ids = all(map(str.isalnum, numbers)) and not (numbers and said <= _NAMES_ONLY)
        if may_be_ids and _repeats_several(row.cells[index].strip() for row in table.rows()):
            return index
    return None


def _repeats_several(cells: Iterable[str]) -> bool:
    """Whether a column holds at least two different ids, and one of them twice."""
    seen, repeated = set[str](), False
    for cell in filter(None, cells):
        repeated |= cell in seen
        seen.add(cell)
        if len(seen) > MOST_IDS or (repeated and len(seen) > 1):
            break
    return repeated and len(seen) > 1


def value_columns(table: Table) -> list[int]:
    """The indices of the columns that may be stations: those of numbers, but no times, flags or counters."""
    named = (index for index, name in enumerate(table.header.texts) if name)
    return [i for i in named if i not in table.clock.indices and not why_no_values(table, i)]


def why_no_values(table: Table, index: int) -> str:
    """Why a column holds no readings, in words for a warning. It is empty if the column may."""
    cells = list(filled_cells(table.sample, index))
    if 2 * sum(map(is_numeric, cells)) < len(cells):
        return "columns of text"
    if cells and all(map(_FLAG.fullmatch, cells)) and _names_a_flag(table.header.texts, index):
        return "columns of quality flags"
    return "columns that count the rows" if _counts_rows(table.header.texts[index], cells) else ""


def _names_a_flag(headers: Sequence[str], index: int) -> bool:
    """Whether a header is a word such as QC, alone or with the name of another column."""
    said = words(headers[index])
    rest = [word for word in said if word not in _FLAG_WORDS]
    others = (words(text) for i, text in enumerate(headers) if i != index)
    return rest != said and any(other[: len(rest)] == rest for other in others)


def _counts_rows(header: str, cells: list[str]) -> bool:
    """Whether the cells are row numbers: distinct integers that follow each other once sorted.

    Under a header such as `index` they may have gaps, as they do once rows have been removed.
    """
    if len(cells) < _FEWEST_ROWS or not all(
        c.isascii() and c.isdigit() and len(c) < 19 for c in cells
    ):
        return False
    steps = [b - a for a, b in itertools.pairwise(sorted(map(int, cells)))]
    return 0 not in steps and (set(steps) == {1} or bool(_COUNTER_WORDS & set(words(header))))
