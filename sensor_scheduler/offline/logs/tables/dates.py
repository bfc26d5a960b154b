"""Parses the calendar dates in the cells of a table, and the time zones that headers name."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from dateutil import parser, tz

from sensor_scheduler.runtime.slots import SECOND

_TIME = r"(?:(?:T|,? +)\d\d?[:.]\d\d.*)?"
# Day, month and year as numbers, with the year last.
NUMERIC_DATE = re.compile(rf"(\d\d?)([./-])(\d\d?)\2(\d{{4}}|\d\d){_TIME}")
# A time of day in digits alone, as NMEA writes it.
HHMMSS = re.compile(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)")
_ISO = re.compile(
    r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(.*)",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(rf"\d{{4}}(-\d\d|([-/.])\d\d?\2\d\d?{_TIME}(Z|UTC)?)", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T ]?(\d\d)?(\d\d)?(\d\d)?(?:\.(\d+))? ?(Z?)")
_MONTHS = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    "|nov(ember)?|dec(ember)?"
)
_NAMED_MONTH = re.compile(rf"(?=.*\d)(?:.*[^a-z])?(?:{_MONTHS})(?![a-z]).*", re.IGNORECASE)
_END_OF_DAY = re.compile(r"(?<=[T ])24:00(?!:0*[1-9])")  # ISO 8601 allows it, and agencies use it.
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?", re.IGNORECASE)
# Hours ahead of UTC. An abbreviation with several meanings, such as CST or IST, is left out.
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
    "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4,
    "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def is_date(cell: str) -> bool:
    """Whether the cell is written as a date. Digits alone do not count, as they may be a number."""
    cell = cell.strip()
    patterns = _YEAR_FIRST, NUMERIC_DATE, _NAMED_MONTH
    compact = _COMPACT.fullmatch(cell) and cell[8:9] in ("T", " ")
    return len(cell) < 60 and bool(compact or any(pattern.fullmatch(cell) for pattern in patterns))


def zone_named(text: str) -> tzinfo | None:
    """The time zone that a text names, or None.

    An abbreviation such as CET and an offset such as UTC+1 are fixed offsets. A name such as
    Europe/Oslo follows summer time.
    """
    text = text.strip()
    if text.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[text.upper()]), text.upper())
    if (offset := _OFFSET.fullmatch(text)) and int(offset[2]) < 24 and int(offset[3] or 0) < 60:
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span)
    return tz.gettz(text) if re.fullmatch(r"[A-Z][a-z]+(/[A-Za-z_-]+){1,2}", text) else None


def order_named(text: str) -> bool | None:
    """Whether a format such as dd/mm/yyyy has the day first, or None if the text is no such format."""
    found = re.search(r"(?<![\w/.-])(d+\W*m+|m+\W*d+)\W*y", text.strip().lower())
    return found[1][0] == "d" if found else None


def describes_dates(note: str) -> bool:
    """Whether the text in a header's brackets is a time zone or a format such as yyyy-mm-dd."""
    return bool(zone_in(note) or re.search(r"(?i)yy|iso ?8601", note))


def zone_in(note: str) -> tzinfo | None:
    """The time zone that the text in a header's brackets names, alone or beside a format."""
    return next(filter(None, map(zone_named, [note, *re.split("[ ,]+", note)])), None)


def zone_in_header(header: str) -> tzinfo | None:
    """The time zone that a header names in capitals, as `time_CET` and `Date, GMT-05:00` do."""
    pattern = r"(?<![A-Za-z])[A-Z]{3,4}(?: ?[+-]\d\d?(?::?\d\d)?)?(?![A-Za-z])"
    return next(filter(None, map(zone_named, re.findall(pattern, header))), None)


class DateFormat(NamedTuple):
    """How the dates of a table are written. As a string, it is their unit in the column map."""

    zone: tzinfo = timezone.utc  # of the cells that name none
    day_first: bool | None = None  # of a date such as 01/02/2024; None while that is not known
    compact: bool = False  # whether digits alone, such as 20240201, are a date

    def __str__(self) -> str:
        order = {None: "", True: ", day first", False: ", month first"}[self.day_first]
        return f"date{order}, {self.zone.tzname(None) or 'local time'} unless a cell has a zone"

    def nanoseconds(self, cell: str) -> int:
        """The date in a cell, as nanoseconds since 1970.

        Raises:
            ValueError: with the end of a sentence that starts with the cell.
        """
        if NUMERIC_DATE.fullmatch(cell) and self.day_first is None:
            raise ValueError("is not a time like those above it")
        cell, days = _END_OF_DAY.subn("00:00", cell, count=1)
        try:
            moment, fraction = self._split(cell)
            moment += timedelta(days)
            since = moment.replace(tzinfo=moment.tzinfo or self.zone) - _EPOCH
        except (ValueError, OverflowError) as error:
            raise ValueError(f"is not a date: {error}") from None
        return since // timedelta(microseconds=1) * (SECOND // 10**6) + fraction

    def _split(self, cell: str) -> tuple[datetime, int]:
        """The date, and nanoseconds to add. ISO 8601 is parsed here, since dateutil drops digits."""
        found = _COMPACT.fullmatch(cell) or _ISO.fullmatch(cell)
        if found and (not found[8] or zone_named(found[8])):
            year, month, day, *clock = (int(part or 0) for part in found.groups()[:6])
            moment = datetime(year, month, day if found[3] else 1, clock[0], clock[1], clock[2])
            fraction = int((found[7] or "")[:9].ljust(9, "0"))
            return moment.replace(tzinfo=zone_named(found[8])), fraction
        numeric = NUMERIC_DATE.fullmatch(cell)
        # dateutil reads UTC+1 as POSIX does, with the sign turned.
        text = re.sub(r"(?i)(UTC|GMT)(?=[+-])", "", cell)
        day_first = bool(numeric and self.day_first)
        moment = parser.parse(text, default=datetime(4, 1, 1), dayfirst=day_first, tzinfos=_zone)
        if moment.year == 4:
            raise ValueError("it has no year")
        if numeric and moment.day != int(numeric[1 if day_first else 3]):
            raise ValueError("its day and month are in another order than in the other rows")
        return moment, 0


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    """The time zone for dateutil's parser. An unknown name is an error, where dateutil ignores it."""
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    if name and not zone_named(name):
        raise ValueError(f"{name} is no known time zone; write its offset, as in +01:00")
    return zone_named(name) if name else None
