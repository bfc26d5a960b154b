"""Infers what only a whole column shows: a thousands separator, a date format, a latitude's unit.

Each function reads on only for as long as its question is open, which for most tables is a few
rows. Those that take the `cells` of one column expect them as `filled_cells` gives them.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence

from sensor_scheduler.model.messages import number_in
from sensor_scheduler.offline.logs.tables.cells import THOUSANDS
from sensor_scheduler.offline.logs.tables.dates import HHMMSS, NUMERIC_DATE, DateFormat

_SMALL_INTEGER = re.compile(r"[+-]?\d{1,3}")
# A date in digits alone, from yyyymmdd to yyyymmddhhmmss.s.
_COMPACT = re.compile(r"(19|20)([0-9]{6}|[0-9]{8}|[0-9]{10}|[0-9]{12}(\.[0-9]+)?)")


def thousands_separator(rows: Iterable[Sequence[str]], indices: Sequence[int]) -> str:
    """The mark that separates thousands in the columns at `indices`, or an empty string.

    A mark is taken as one if all cells are then whole numbers, and one column has both several
    numbers in the hundreds and others such as 1.050. A program that writes decimals would give
    three of them to every cell of a column, or else drop the zeros at their ends.
    """
    marks: dict[int, str] = {}
    hundreds: dict[int, set[str]] = {index: set() for index in indices}
    for row in rows:
        for index in indices:
            cell = row[index].strip()
            if _SMALL_INTEGER.fullmatch(cell):
                if abs(int(cell)) >= 100:
                    hundreds[index].add(cell)
            elif grouped := THOUSANDS.fullmatch(cell):
                marks[index] = grouped[1]
            elif any(map(str.isdigit, cell)) and not cell.lstrip("+-").isdigit():
                return ""
    shown = {mark for index, mark in marks.items() if len(hundreds[index]) >= 3}
    return shown.pop() if len(shown) == len(set(marks.values())) == 1 else ""


def unit_of_degrees(cells: Iterable[str], limit: float) -> str:
    """The unit that a column of latitudes or longitudes seems to have if none is within the limit.

    That is degE7 for degrees times 1e7, or ddmm for NMEA's degrees and minutes. It is empty for
    decimal degrees, and for a column that holds only a marker.
    """
    beyond: set[float] = set()
    for cell in cells:
        size = abs(number_in(cell.replace(",", ".")) or 0)
        if 0 < size <= limit:
            return ""
        if size > 0 and len(beyond) < 2:
            beyond.add(size)
    if len(beyond) < 2:
        return ""
    return "degE7" if min(beyond) > 100 * limit else "ddmm"


def has_compact_dates(cells: Iterable[str]) -> bool:
    """Whether all the cells of a column are dates such as 20250131, and at least two differ."""
    seen: set[str] = set()
    for cell in cells:
        if not _COMPACT.fullmatch(cell):
            return False
        try:
            DateFormat(compact=True).nanoseconds(cell)
        except ValueError:
            return False
        if len(seen) < 2:
            seen.add(cell)
    return len(seen) > 1


def has_times_of_day(cells: Iterable[str]) -> bool:
    """Whether a column holds times of day such as 120430.2, and not seconds.

    They do if all the cells fit that form, and they step both within a minute and into another.
    Seconds would pass through 60 to 99 on the way.
    """
    within = across = False
    last = None
    for cell in cells:
        if not (time := HHMMSS.fullmatch(cell)):
            return False
        if last and time[0] != last[0]:
            same_minute = time.group(1, 2) == last.group(1, 2)
            within, across = within or same_minute, across or not same_minute
        last = time
    return within and across


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether dates such as 01/02/2024 begin with the day, or None if the column has no such dates.

    A number above 12 shows which is the day, and dates with points always begin with it.

    Raises:
        ValueError: the order is still ambiguous after the whole column.
    """
    dates = itertools.takewhile(bool, map(NUMERIC_DATE.fullmatch, cells))
    first, order, values = None, None, [set[int](), set[int](), set[int]()]
    for date in filter(None, dates):
        first = first or date[0]
        numbers = int(date[1]), int(date[3]), int(date[4])
        for seen, number in zip(values, numbers, strict=True):
            seen.add(number)
        if order is None and (date[2] == "." or max(numbers[:2]) > 12):
            order = date[2] == "." or numbers[0] > 12
        if order is not None and len(date[4]) == 4:
            return order
    if first is None:
        return None
    if max(values[2]) < 100 and len(values[2]) > max(len(values[0]), len(values[1]), 2):
        raise ValueError(f"{first!r} may begin or end with its year; write years with four digits")
    if order is not None:
        return order
    if len(values[0]) == 1 and values[0] == values[1]:  # For 03/03, the order does not matter.
        return True
    raise ValueError(f"{first!r} could begin with the day or with the month")
