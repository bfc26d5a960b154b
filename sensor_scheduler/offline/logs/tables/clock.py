"""Which columns of a table hold the time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.cells import CellFormat, is_missing
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.dates import describes_dates, is_date
from sensor_scheduler.offline.logs.tables.header import Column, Header, folded, under
from sensor_scheduler.runtime.slots import SECOND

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


class Clock(NamedTuple):
    place: int
    unit: int | None = None  # in nanoseconds, if the header says
    fraction: tuple[int, int] | None = None  # the place and unit of what is below a second
    date: int | None = None  # the place of the date, if this is only the time of day
    recorder: Clock | None = None  # stands in for a stamp that is zero or absent

    @property
    def places(self) -> list[int]:
        more = [self.fraction and self.fraction[0], self.date]
        behind = self.recorder.places if self.recorder else []
        return [self.place, *(place for place in more if isinstance(place, int)), *behind]

    def columns(self, sample: Sample, cells: CellFormat) -> list[MappedColumn]:
        """Its entries in the column map."""
        first = next(iter(_texts(sample, self.place)), "")
        if self.date is not None or is_date(first) or cells.dates.compact:
            unit = str(cells.dates)
        else:
            unit = _NAMES[self.unit or (1 if re.match(r"-?\d{17}", first) else SECOND)]
        columns = [MappedColumn(self.place, "t", unit)]
        if self.fraction:
            place, size = self.fraction
            columns.append(MappedColumn(place, "t, below a second", _NAMES[size]))
        if self.date is not None:
            columns.append(MappedColumn(self.date, "the date of t"))
        return columns + (self.recorder.columns(sample, cells) if self.recorder else [])

    def read(self, row: Sequence[str], cells: CellFormat) -> int | None:
        """Nanoseconds, or None for an empty cell. Errors are `ValueError`s."""
        text = row[self.place]
        if is_missing(text):
            return None
        if self.date is not None:
            text = f"{row[self.date].strip()} {text.strip()}"
        time = cells.time(text, self.unit)
        if self.fraction:
            place, unit = self.fraction
            try:
                rest = cells.number(row[place])
            except ValueError:
                rest = None
            if rest is None or not 0 <= rest * unit < SECOND or time % SECOND:
                raise ValueError(f"and {row[place][:40]!r} are not whole seconds and their rest")
            time += round(rest * unit)
        return time


def named_time(text: str) -> tuple[int, str, int | None] | None:
    """The rank, the name and the unit of a header that names a time."""
    name, unit = units.bracketed(text.strip()) or (text, "")
    unit = "" if describes_dates(unit) else unit
    if folded(unit) not in _BRACKETED or (unit and not folded(unit)):
        return None
    if folded(name) in ("sec", "secs"):
        return _SECONDS, "", SECOND
    if not (match := _NAME.fullmatch(folded(name))):
        return None
    rank = _STAMP if match[1].startswith(("field", "header")) else _PLAIN
    if text.strip().startswith(("%time", "__time")):
        rank = _RECORDER
    size = _BRACKETED[folded(unit)] or UNITS.get(match[2])
    return _DATE if match[1] == "date" else rank, match[1], size


def find_clock(
    header: Header, sample: Sample, cells: CellFormat, warnings: list[str]
) -> Clock | None:
    """A message's own stamp comes before the time at which it was recorded."""
    if "t" in header.given:
        column = header.given["t"]
        unit = _unit(header, column)
        fraction = header.given.get("nanosec")
        return Clock(column.place, unit or (fraction and SECOND), fraction and (fraction.place, 1))
    names = {p: name for p in header.free if (name := named_time(header.texts[p]))}
    if not header.naming.own:  # After another time column, a t is a station.
        later = list(names)[1:]
        names = {p: n for p, n in names.items() if p not in later or folded(header.texts[p]) != "t"}
    clocks = [_joined(header, place, names, sample) for place in names]
    parts = {place for clock in clocks for place in clock.places[1:]}
    clocks = sorted((c for c in clocks if c.place not in parts), key=lambda c: names[c.place][0])
    if not clocks:
        return _by_content(header, sample)
    first, *others = clocks
    for other in others:
        if names[other.place][0] == _RECORDER or names[first.place][0] == _STAMP:
            return first._replace(recorder=other)
        if names[other.place][0] == names[first.place][0]:
            _weigh(header, first, other, sample, cells, warnings)
    return first


def _by_content(header: Header, sample: Sample) -> Clock | None:
    """The only column of dates, whatever its header, with the only one of times of day."""

    def only(test: Callable[[str], object]) -> int | None:
        columns = {place: _texts(sample, place) for place in range(len(header.texts))}
        found = [place for place, texts in columns.items() if texts and all(map(test, texts))]
        return found[0] if len(found) == 1 else None

    date, of_day = only(is_date), only(_TIME_OF_DAY.fullmatch)
    if date is None:
        return None
    if of_day is None or ":" in _texts(sample, date)[0]:
        return Clock(date)
    return Clock(of_day, date=date)


def stamp_under(header: Header, prefix: str, recorder: Clock) -> Clock:
    """The stamp of one topic among several, or else the time of the row."""
    for name in () if "t" in header.given else ("header.stamp", "stamp"):
        stem = under(prefix, name)
        whole = header.first(f"{stem}.{unit}" for unit in ("sec", "secs"))
        rest = header.first(f"{stem}.{unit}" for unit in ("nanosec", "nsec", "nsecs"))
        if whole and rest:
            return Clock(whole.place, SECOND, (rest.place, 1), recorder=recorder)
        if column := header.find(stem):
            return Clock(column.place, _unit(header, column), recorder=recorder)
    return recorder


def _unit(header: Header, column: Column) -> int | None:
    if not column.unit:
        ending = re.split(r"[\W_]+", header[column])[1:][-1:]
        return UNITS.get(folded("".join(ending)))
    if describes_dates(column.unit):
        return None
    if folded(column.unit) not in _BRACKETED:
        raise header.error(f"{header[column]} is a time, but {column.unit} is not a unit of time")
    return _BRACKETED[folded(column.unit)]


def _joined(
    header: Header, place: int, names: dict[int, tuple[int, str, int | None]], sample: Sample
) -> Clock:
    """With the date that goes with a time of day, or the nanoseconds that go with seconds."""
    _, name, unit = names[place]
    texts = _texts(sample, place)
    dates = [other for other in names if names[other][0] == _DATE]
    if dates and texts and _TIME_OF_DAY.fullmatch(texts[0]):
        return Clock(place, date=dates[0])
    if unit in (None, SECOND) and all(re.fullmatch(r"\d+(\.0*)?", text) for text in texts):
        for other in header.free:
            text = folded(header.texts[other])
            # A bare us or ms may well be a sensor or a station.
            bare = len(text) > 2 or name in ("", "seconds")
            size = UNITS.get(text.removeprefix(name), SECOND) if bare else SECOND
            rests = _texts(sample, other)
            small = all(
                re.fullmatch(r"\d{1,9}(\.0*)?", r) and float(r) * size < SECOND for r in rests
            )
            if size < SECOND and rests and small:
                return Clock(place, SECOND, (other, size))
    # A flattened ROS 1 message has nanoseconds, even where simulation time keeps them small.
    flat = any(text.startswith("field.") for text in header.texts)
    whole = [int(text) for text in texts if re.fullmatch("[0-9]{1,20}", text)]
    if flat and unit is None and len(whole) == len(texts) > 0 and max(whole) - min(whole) >= 10**6:
        return Clock(place, 1)
    return Clock(place, unit)


def _texts(sample: Sample, place: int) -> list[str]:
    return [row[place].strip() for row in sample if not is_missing(row[place])]


def _weigh(
    header: Header,
    first: Clock,
    other: Clock,
    sample: Sample,
    cells: CellFormat,
    warnings: list[str],
) -> None:
    """Two clocks that run at different paces cannot both be what their names say."""
    one, two = (header.texts[clock.place] for clock in (first, other))
    spans = []
    for clock in (first, other):
        try:
            times = [time for row in sample if (time := clock.read(row, cells)) is not None]
        except ValueError:
            times = []
        spans.append(max(times, default=0) - min(times, default=0))
    flag = header.naming.flag
    advice = f"choose with {flag} t=HEADER" if flag else "remove or rename the other"
    if one != "t" and 0 < 2 * min(spans) < max(spans):
        raise header.error(
            f"{one} and {two} could both be the time, but one spans {spans[0] / SECOND:g} s "
            f"where the other spans {spans[1] / SECOND:g} s",
            advice,
        )
    warnings.append(f"{header.where}: taking {one} as the time, not {two}; {advice}")
