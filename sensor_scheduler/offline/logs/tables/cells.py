"""Parses the numbers and times in the cells of a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal, DecimalException

from sensor_scheduler.offline.logs.tables.dates import HHMMSS, DateFormat, is_date
from sensor_scheduler.runtime.slots import SECOND
from sensor_scheduler.textfile import plain_number

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\N{EN DASH}", "\N{EM DASH}"}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")
_NUMERIC = re.compile(r"'?[+\-\u2212]?([.,]?\d[\d.,'\s]*([eE][+\-\u2212]?\d+)?|inf)")
_CLEARLY_DECIMAL = re.compile(r"[+-]?(0,\d+|\d{4,},\d+|\d+,(\d\d?|\d{4,}))([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_POINT_OR_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
# A whole number with a separator between its thousands.
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(\1\d{3})*")


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or holds a usual word for no value."""
    return cell.strip().lower() in _MISSING


def filled_cells(rows: Iterable[Sequence[str]], index: int) -> Iterator[str]:
    """The cells of one column that are not missing, without the spaces around them."""
    return (row[index].strip() for row in rows if not is_missing(row[index]))


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number, with any decimal mark or thousands separator."""
    return bool(_NUMERIC.fullmatch(cell.strip()))


class CellFormat:
    """Parses cells by the conventions of one table, such as its decimal mark.

    A cell that cannot be parsed, or that could mean two things as a lone `1,234` does, raises a
    `ValueError`. Its text completes a sentence that starts with the cell.

    Attributes:
        thousands: the point or comma that separates thousands, if the table shows that one does.
        dates: how the table's dates are written.
        hhmmss: whether a time such as 120430.2 is the time of day 12:04:30.2.
    """

    def __init__(
        self, sample: Sequence[str], delimiter: str, missing: Collection[str] = ()
    ) -> None:
        """Infer the decimal mark from a `sample` of cells. `missing` are the user's no-value markers."""
        cells = [cell.strip() for cell in sample]
        self._commas = any(_CLEARLY_DECIMAL.fullmatch(cell) for cell in cells)
        points = any("." in cell and not is_date(cell) for cell in cells)
        self._decimal_comma = self._commas or (delimiter == ";" and not points)
        self._markers = _MISSING | {marker.strip().lower() for marker in missing}
        self._marker_values = {value for m in missing if (value := _value_of(m)) is not None}
        self.thousands, self.dates, self.hhmmss = "", DateFormat(), False

    def number(self, cell: str) -> float | None:
        """The cell's number, or None if it is empty or marked as missing."""
        if not (self._commas or self.thousands) and _PLAIN.fullmatch(cell):
            value = float(cell)
        elif cell.strip().lower() in self._markers:
            return None
        else:
            text = self._plain(cell)
            try:
                value = float(text)
            except ValueError:
                raise ValueError("is not a number") from None
        return None if value in self._marker_values else value

    def time(self, cell: str, unit: int | None) -> int:
        """The cell's time in nanoseconds, without the rounding of a float.

        `unit` is the column's unit in nanoseconds. If it is None, a number below 1e11 is taken as
        seconds and one from 1e17 as nanoseconds since 1970. One in between is an error.
        """
        cell = cell.strip()
        if self.hhmmss and (clock := HHMMSS.fullmatch(cell)):
            return round((3600 * int(clock[1]) + 60 * int(clock[2]) + Decimal(clock[3])) * SECOND)
        compact = self.dates.compact and unit is None and _PLAIN.fullmatch(cell)
        if compact or (not _PLAIN.fullmatch(cell) and is_date(cell)):
            return self.dates.nanoseconds(cell)
        try:
            value = Decimal(self._plain(cell))
            if not abs(value) < 10**20:
                raise ValueError("is too large for a time")
        except DecimalException:
            raise ValueError(
                "is not a time; use seconds, epoch nanoseconds or a date such as "
                "2024-03-01T12:00:00.5Z, or remove this row if it holds no readings"
            ) from None
        if abs(value) >= 10**17 and int(value.as_tuple().exponent) > 9:
            raise ValueError("has lost its digits below ten seconds, as in a spreadsheet's export")
        if unit is None and 10**11 <= abs(value) < 10**17:
            raise ValueError(
                "is neither seconds nor epoch nanoseconds; name the column t_ms, t_us or t_ns"
            )
        return round(value * (unit or (SECOND if abs(value) < 10**11 else 1)))

    def _plain(self, cell: str) -> str:
        """The cell as text that `float` can parse: with a decimal point, and no other separators."""
        cell = cell.strip()
        whole = THOUSANDS.fullmatch(cell)
        if whole and (whole[2] or whole[1] == self.thousands or whole[1] not in ".,"):
            return cell.replace(whole[1], "")
        if grouped := _GROUPED.fullmatch(cell):
            return cell.replace(grouped[1], "").replace(",", ".")
        if self._commas and _POINT_OR_GROUP.fullmatch(cell):
            raise ValueError(
                "is ambiguous, since other cells have decimal commas; save the table without "
                "separators of thousands"
            )
        return plain_number(cell, decimal_comma=self._decimal_comma)


def _value_of(marker: str) -> float | None:
    """The number that a no-value marker spells, so that -999 also matches -999.0."""
    try:
        return float(plain_number(marker, decimal_comma=True))
    except ValueError:
        return None


def format_time(nanoseconds: int) -> str:
    """A time in nanoseconds as text, in seconds with nine decimals."""
    whole, part = divmod(abs(nanoseconds), SECOND)
    sign = "-" if nanoseconds < 0 else ""
    return f"{sign}{whole}.{part:09d}"
