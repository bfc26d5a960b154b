"""The numbers and times in the cells of a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from decimal import Decimal, DecimalException

from sensor_scheduler.runtime.slots import SECOND
from sensor_scheduler.textfile import plain_number

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\N{EN DASH}", "\N{EM DASH}"}
_ISO = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?"
    r"(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")
_MONTH = re.compile(r"\d{4}-\d\d")
_NUMERIC = re.compile(r"'?[+\-\u2212]?([.,]?\d[\d.,'\s]*([eE][+\-\u2212]?\d+)?|inf)")
_CLEARLY_DECIMAL = re.compile(r"[+-]?(0,\d+|\d{4,},\d+|\d+,(\d\d?|\d{4,}))([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_POINT_OR_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_numeric(cell: str) -> bool:
    """Whether it is a number in any convention."""
    return bool(_NUMERIC.fullmatch(cell.strip()))


class Cells:
    """Reads cells in the conventions that a sample of them shows. Errors are `ValueError`s."""

    def __init__(self, sample: Sequence[str], delimiter: str) -> None:
        cells = [cell.strip() for cell in sample]
        self._commas = any(_CLEARLY_DECIMAL.fullmatch(cell) for cell in cells)
        points = any("." in cell and not _ISO.fullmatch(cell) for cell in cells)
        self._decimal_comma = self._commas or (delimiter == ";" and not points)

    def number(self, cell: str) -> float | None:
        """None for a cell that is empty or marked as missing."""
        if not self._commas and _PLAIN.fullmatch(cell):
            return float(cell)
        if is_missing(cell):
            return None
        text = self._plain(cell)
        try:
            return float(text)
        except ValueError:
            raise ValueError("is not a number") from None

    def time(self, cell: str, unit: int | None) -> int:
        """Nanoseconds, exactly. Without a `unit`, its size tells seconds from epoch nanoseconds."""
        if match := _ISO.fullmatch(cell.strip() + "-01" * bool(_MONTH.fullmatch(cell.strip()))):
            return _from_date(match)
        try:
            value = Decimal(self._plain(cell))
            if not abs(value) < 10**20:
                raise ValueError("is too large for a time")
        except DecimalException:
            raise ValueError(
                "is not a time; use seconds, epoch nanoseconds or an ISO date such as "
                "2024-03-01T12:00:00.5Z"
            ) from None
        if abs(value) >= 10**17 and int(value.as_tuple().exponent) > 9:
            raise ValueError("has lost its digits below ten seconds, as in a spreadsheet's export")
        if unit is None and 10**11 <= abs(value) < 10**17:
            raise ValueError(
                "is neither seconds nor epoch nanoseconds; name the column t_ms, t_us or t_ns"
            )
        return round(value * (unit or (SECOND if abs(value) < 10**11 else 1)))

    def _plain(self, cell: str) -> str:
        cell = cell.strip()
        if grouped := _GROUPED.fullmatch(cell):
            return cell.replace(grouped[1], "").replace(",", ".")
        if self._commas and _POINT_OR_GROUP.fullmatch(cell):
            raise ValueError("is ambiguous, since other cells have decimal commas")
        return plain_number(cell, decimal_comma=self._decimal_comma)


def _from_date(match: re.Match[str]) -> int:
    """A date without a zone is taken as UTC."""
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = match.groups()[6:]
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
    except ValueError as error:
        raise ValueError(f"is not a date: {error}") from None
    zone = (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return (int(moment.timestamp()) - zone) * SECOND + int((fraction or "")[:9].ljust(9, "0"))


def format_time(nanoseconds: int) -> str:
    whole, part = divmod(abs(nanoseconds), SECOND)
    return f"{'-' * (nanoseconds < 0)}{whole}.{part:09d}"
