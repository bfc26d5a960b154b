"""Finds the columns of a table that hold the time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.cells import CellFormat, filled_cells, is_missing
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.dates import describes_dates, is_date
from sensor_scheduler.offline.logs.tables.header import Column, Header, folded, prefixed
from sensor_scheduler.runtime.slots import SECOND

# Nanoseconds per unit, for each way to spell it.
UNITS = {
    prefix + second: size
    for prefixes, size in (
        ([""], SECOND),
        (["m", "milli"], 10**6),
        (["u", "micro"], 10**3),
        (["n", "nano"], 1),
    )
    for prefix in prefixes
    for second in ("s", "sec", "secs", "second", "seconds")
}
# These count only in brackets, since t_min may well be a temperature.
_BRACKETED: dict[str, int | None] = {
    **UNITS,
    **dict.fromkeys(("min", "minutes"), 60 * SECOND),
    **dict.fromkeys(("h", "hours"), 3600 * SECOND),
    **dict.fromkeys(("d", "days"), 86400 * SECOND),
    **dict.fromkeys(("", "utc", "iso", "unix", "epoch")),
}
_NAMES = {size: name for name, size in reversed(_BRACKETED.items())}
_NAME = re.compile(
    rf"((?:field)?(?:header)?stamp|t|time|timestamp|datetime|date|seconds)({'|'.join(UNITS)})?"
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
# Of several time columns, the lowest rank is the clock.
_STAMP, _PLAIN, _RECORDER, _DATE, _SECONDS = range(5)

Sample = Sequence[Sequence[str]]


class TimeHeader(NamedTuple):
    """What a header that names a time says about it."""

    rank: int
    stem: str  # the name without its unit, such as stamp in stamp_sec
    unit: int | None  # in nanoseconds, if the header states one


@dataclass(frozen=True)
class Clock:
    """The column, or the columns, that give the time of a row.

    A time may be split into whole seconds and their fraction, or into a date and a time of day.
    """

    index: int
    unit: int | None = None  # in nanoseconds, if the header states one
    fraction: tuple[int, int] | None = None  # the index and unit of a column such as nanosec
    date: int | None = None  # the index of the date, if this column is only the time of day
    recorder: Clock | None = None  # the time of recording, for a stamp that is zero or empty

    @property
    def indices(self) -> list[int]:
        """The indices of all its columns, with the main one first."""
        indices = [self.index]
        if self.fraction:
            indices.append(self.fraction[0])
        if self.date is not None:
            indices.append(self.date)
        return indices + (self.recorder.indices if self.recorder else [])

    def map_entries(self, sample: Sample, cells: CellFormat) -> list[MappedColumn]:
        """Its entries for the column map, each with the unit in which it is read."""
        first = next(filled_cells(sample, self.index), "")
        if self.date is not None or is_date(first) or cells.dates.compact:
            unit = str(cells.dates)
        elif cells.hhmmss:
            unit = "hhmmss"
        else:
            unit = _NAMES[self.unit or (1 if re.match(r"-?\d{17}", first) else SECOND)]
        columns = [MappedColumn(self.index, "t", unit)]
        if self.fraction:
            index, size = self.fraction
            columns.append(MappedColumn(index, "t, below a second", _NAMES[size]))
        if self.date is not None:
            columns.append(MappedColumn(self.date, "the date of t"))
        return columns + (self.recorder.map_entries(sample, cells) if self.recorder else [])

    def read(self, row: Sequence[str], cells: CellFormat) -> int | None:
        """The row's time in nanoseconds, or None for an empty cell. A bad cell is a `ValueError`."""
        text = row[self.index]
        if is_missing(text):
            return None
        if self.date is not None:
            text = f"{row[self.date].strip()} {text.strip()}"
        time = cells.time(text, self.unit)
        if self.fraction:
            index, unit = self.fraction
            try:
                # A marker for no reading, such as 0, is an ordinary number in a time.
                rest = int(row[index]) if row[index].isdigit() else cells.number(row[index])
            except ValueError:
                rest = None
            if rest is None or not 0 <= rest * unit < SECOND or time % SECOND:
                raise ValueError(f"and {row[index][:40]!r} are not whole seconds and their rest")
            time += round(rest * unit)
        return time


def named_time(text: str) -> TimeHeader | None:
    """What a header such as `t_ms` or `header.stamp` says, or None if it names no time."""
    name, unit = units.bracketed(text.strip()) or (text, "")
    unit = "" if describes_dates(unit) else unit
    if folded(unit) not in _BRACKETED or (unit and not folded(unit)):
        return None
    if folded(name) in ("sec", "secs"):
        return TimeHeader(_SECONDS, "", SECOND)
    if not (match := _NAME.fullmatch(folded(name))):
        return None
    rank = _STAMP if match[1].startswith(("field", "header")) else _PLAIN
    if text.strip().startswith(("%time", "__time")):
        rank = _RECORDER
    size = _BRACKETED[folded(unit)] or UNITS.get(match[2])
    return TimeHeader(_DATE if match[1] == "date" else rank, match[1], size)


def find_clock(
    header: Header, sample: Sample, cells: CellFormat, warnings: list[str]
) -> Clock | None:
    """The time columns of a table, or None if it has none.

    The column that the user names comes first. Then come a message's own stamp, a plain name such
    as `t`, and the time of recording, in this order. If no header names a time, the only column of
    dates is taken.
    """
    if "t" in header.given:
        column = header.given["t"]
        unit = _unit(header, column)
        if fraction := header.given.get("nanosec"):
            return Clock(column.index, unit or SECOND, (fraction.index, 1))
        return Clock(column.index, unit)
    names = _time_headers(header)
    clocks = [_joined(header, index, names, sample) for index in names]
    parts = {index for clock in clocks for index in clock.indices[1:]}
    clocks = sorted((c for c in clocks if c.index not in parts), key=lambda c: names[c.index].rank)
    if not clocks:
        return _by_content(header, sample)
    first, *others = clocks
    for other in others:
        if names[other.index].rank == _RECORDER or names[first.index].rank == _STAMP:
            return replace(first, recorder=other)
        if names[other.index].rank == names[first.index].rank:
            _report_second_clock(header, first, other, sample, cells, warnings)
    return first


def _time_headers(header: Header) -> dict[int, TimeHeader]:
    """The headers that name a time, by index. Without a model, a t after another one is a station."""
    names: dict[int, TimeHeader] = {}
    for index in header.free:
        text = header.texts[index]
        is_station = names and folded(text) == "t" and not header.naming.model_headers
        if not is_station and (name := named_time(text)):
            names[index] = name
    return names


def _by_content(header: Header, sample: Sample) -> Clock | None:
    """The only column of dates, whatever its header, joined with the only one of times of day."""

    columns = [list(filled_cells(sample, index)) for index in range(len(header.texts))]

    def only(test: Callable[[str], object]) -> int | None:
        found = [index for index, texts in enumerate(columns) if texts and all(map(test, texts))]
        return found[0] if len(found) == 1 else None

    date, of_day = only(is_date), only(_TIME_OF_DAY.fullmatch)
    if date is None:
        return None
    if of_day is None or ":" in columns[date][0]:
        return Clock(date)
    return Clock(of_day, date=date)


def stamp_under(header: Header, prefix: str, recorder: Clock) -> Clock:
    """The stamp columns of the topic at `prefix`, or the table's clock `recorder` if it has none."""
    if "t" in header.given:
        return recorder
    for name in ("header.stamp", "stamp"):
        stem = prefixed(prefix, name)
        whole = header.first(f"{stem}.{unit}" for unit in ("sec", "secs"))
        rest = header.first(f"{stem}.{unit}" for unit in ("nanosec", "nsec", "nsecs"))
        if whole and rest:
            return Clock(whole.index, SECOND, (rest.index, 1), recorder=recorder)
        if column := header.find(stem):
            return Clock(column.index, _unit(header, column), recorder=recorder)
    return recorder


def _unit(header: Header, column: Column) -> int | None:
    """The unit of a time column in nanoseconds, or None if neither header nor user states one."""
    if not column.unit:
        ending = re.split(r"[\W_]+", header[column])[1:][-1:]
        return UNITS.get(folded("".join(ending)))
    if describes_dates(column.unit):
        return None
    if folded(column.unit) not in _BRACKETED:
        raise header.error(f"{header[column]} is a time, but {column.unit} is not a unit of time")
    return _BRACKETED[folded(column.unit)]


def _joined(header: Header, index: int, names: dict[int, TimeHeader], sample: Sample) -> Clock:
    """The clock of a column, with the date of a time of day or the fraction of whole seconds."""
    _, stem, unit = names[index]
    texts = list(filled_cells(sample, index))
    dates = [other for other in names if names[other].rank == _DATE]
    if dates and texts and _TIME_OF_DAY.fullmatch(texts[0]):
        return Clock(index, date=dates[0])
    whole_seconds = unit in (None, SECOND) and all(re.fullmatch(r"\d+(\.0*)?", t) for t in texts)
    if whole_seconds and (fraction := _fraction_column(header, stem, sample)):
        return Clock(index, SECOND, fraction)
    # A flattened ROS 1 message has nanoseconds, even where simulation time keeps them small.
    flat = any(text.startswith("field.") for text in header.texts)
    whole = [int(text) for text in texts if re.fullmatch("[0-9]{1,20}", text)]
    if flat and unit is None and len(whole) == len(texts) > 0 and max(whole) - min(whole) >= 10**6:
        return Clock(index, 1)
    return Clock(index, unit)


def _fraction_column(header: Header, stem: str, sample: Sample) -> tuple[int, int] | None:
    """The index and unit of a column such as `stamp_nsec` for the stem `stamp`, or None."""
    for index in header.free:
        text = folded(header.texts[index])
        size = UNITS.get(text.removeprefix(stem), SECOND)
        # A bare us or ms may well be a sensor or a station.
        if size == SECOND or (len(text) <= 2 and stem not in ("", "seconds")):
            continue
        cells = list(filled_cells(sample, index))
        small = (re.fullmatch(r"\d{1,9}(\.0*)?", c) and float(c) * size < SECOND for c in cells)
        if cells and all(small):
            return index, size
    return None


def _report_second_clock(
    header: Header,
    first: Clock,
    other: Clock,
    sample: Sample,
    cells: CellFormat,
    warnings: list[str],
) -> None:
    """Warn that `first` is chosen over another time column of the same rank.

    It is an error if one spans over twice the time of the other, since they cannot both be in the
    unit that their names suggest. A column that is called just `t` is always trusted.
    """
    one, two = (header.texts[clock.index] for clock in (first, other))
    spans = []
    for clock in (first, other):
        try:
            times = [time for row in sample if (time := clock.read(row, cells)) is not None]
        except ValueError:
            times = []
        spans.append(max(times, default=0) - min(times, default=0))
    advice = f"choose with {header.naming.flag} t=HEADER"
    if one != "t" and 0 < 2 * min(spans) < max(spans):
        raise header.error(
            f"{one} and {two} could both be the time, but one spans {spans[0] / SECOND:g} s "
            f"where the other spans {spans[1] / SECOND:g} s",
            advice,
        )
    warnings.append(f"{header.where}: taking {one} as the time, not {two}; {advice}")
