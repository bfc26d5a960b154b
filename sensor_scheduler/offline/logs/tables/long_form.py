"""Tables of stations in long form, where a row holds a time, a station's id and one value."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from sensor_scheduler.errors import listing
from sensor_scheduler.offline.logs.tables.cells import is_missing, is_numeric
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import ID_WORDS, words
from sensor_scheduler.offline.logs.tables.table import Table

_ID_ENDINGS = {"no", "nr", "number", "code"}
_FEWEST_ROWS = 10  # That show a column to count them.


class LongForm(NamedTuple):
    """The two columns beside the time."""

    station: MappedColumn
    value: MappedColumn

    def series(self, table: Table) -> dict[str, list[tuple[int, float]]]:
        """The times and values of each station, in the order of the file. An empty cell is NaN."""
        found = defaultdict(list)
        for row in table.rows():
            station, [value] = row[1][self.station.place].strip(), table.numbers(row, [self.value])
            if station and (time := table.time(row, table.clock)) is not None:
                found[station].append((time, math.nan if value is None else value))
        return found


def long_form(table: Table) -> LongForm | None:
    """The table's long form, if the user names its id column or a header such as `station` does."""
    header, place = table.header, id_column(table)
    if place is None:
        return None
    named = header.find("value")
    values = [named.place] if named else [p for p in value_columns(table) if p != place]
    if len(values) == 1:
        return LongForm(
            MappedColumn(place, "sensor", is_text=True), MappedColumn(values[0], "value")
        )
    times = [tuple(row[p] for p in table.clock.places) for row in table.sample]
    if "sensor" in header.given or len(set(times)) < len(times):
        raise header.error(
            f"has a row per {header.texts[place]}, but "
            f"{listing(header.texts[p] for p in values) or 'none of its columns'} could be the reading",
            f"choose with {header.naming.flag} value=HEADER",
        )
    return None


def id_column(table: Table) -> int | None:
    """The column that says whose each row is: its header is made of words such as `station_id`,
    and it holds several names or whole numbers that repeat.
    """
    header = table.header
    if given := header.given.get("sensor"):
        return given.place
    for place in header.free:
        said = set(words(header.texts[place]))
        cells = [row[place].strip() for row in table.sample]
        whole = all(cell.isdigit() or not is_numeric(cell) for cell in cells)
        if said & ID_WORDS and said <= ID_WORDS | _ID_ENDINGS and whole:
            others = (row[place].strip() not in ("", cells[0]) for _, row in table.rows())
            if len(set(cells)) < len(cells) and any(others):
                return place
    return None


def value_columns(table: Table) -> list[int]:
    """The named columns that hold mostly numbers, and neither the time nor the number of the row."""
    named = (place for place, name in enumerate(table.header.texts) if name)
    return [p for p in named if p not in table.clock.places and not why_no_values(table, p)]


def why_no_values(table: Table, place: int) -> str:
    """What kind of column it is if it holds no readings, and otherwise an empty string."""
    cells = [row[place].strip() for row in table.sample if not is_missing(row[place])]
    if 2 * sum(map(is_numeric, cells)) < len(cells):
        return "columns of text"
    return "columns that count the rows" * _counts_rows(cells)


def _counts_rows(cells: list[str]) -> bool:
    """Whether these are different whole numbers that mostly follow each other, in any order."""
    if len(cells) < _FEWEST_ROWS or not all(
        c.isascii() and c.isdigit() and len(c) < 19 for c in cells
    ):
        return False
    steps = [b - a for a, b in itertools.pairwise(sorted(map(int, cells)))]
    return 0 not in steps and 2 * steps.count(1) > len(steps)
