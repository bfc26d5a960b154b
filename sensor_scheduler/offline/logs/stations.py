"""Reads a table of stations, in wide or in long form, onto an even grid of slots."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.file.loader import LONGEST_TICK, SHORTEST_TICK
from sensor_scheduler.model.file.read_motion import MAX_STATES
from sensor_scheduler.offline.logs.plausibility import far_values, far_warning
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap, MappedColumn
from sensor_scheduler.offline.logs.tables.header import ColumnNaming
from sensor_scheduler.offline.logs.tables.long_form import (
    LongForm,
    long_form,
    value_columns,
    why_no_values,
)
from sensor_scheduler.offline.logs.tables.mapping import map_columns
from sensor_scheduler.offline.logs.tables.table import Table, require_given
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE
from sensor_scheduler.runtime.slots import SECOND

DAY, YEAR = 86_400, 31_556_952  # Seconds. The year is the calendar's mean one.
MIN_ROWS, MIN_READINGS = 24, 10  # Of the table, and of each station.
_LONGEST_BREAK = 200  # Slots. A longer break says no more than one of this length.
_SERIAL_DAYS = (20_000, 60_000)  # 1954 to 2064, as a spreadsheet counts.
# The roundings to try on the rows' spacing, roundest first: a unit in seconds, and its digits.
_ROUNDINGS = ((DAY, 1), (DAY, 2), (3600, 2), (60, 1), (60, 2), (1, 1), (1, 2), (1, 6))
_EVEN = 0.7  # The least agreement of the rows' phases, from 0 to 1, that makes a grid.


@dataclass(frozen=True)
class StationTable:
    """The readings of a network's stations by slot, in the table's own units."""

    headers: list[str]  # of the stations' columns, or their ids in long form
    tick: float  # seconds
    seconds: Floats  # of each reading, since 1970; NaN where a station has no row
    values: Floats  # a row per slot and a column per station, with NaN for a gap
    map: ColumnMap


class _Series(NamedTuple):
    """The rows of stations that share their times: all of a wide table, or one of a long one."""

    names: list[str]
    rows: list[tuple[int, Floats]]


def read_stations(
    path: Path, warnings: list[str], naming: ColumnNaming | None = None
) -> StationTable:
    """Read a table of stations, and infer its tick from the spacing of its rows.

    Rows are sorted by time, and each counts for the nearest slot. Missing rows become gaps. Columns
    of text or of row numbers, constant ones, and those with too few readings are left out with a
    warning. `naming` holds what the user says of the columns.
    """
    with closing(Table(path, naming or ColumnNaming(), warnings)) as table:
        require_given([table])
        form = long_form(table)
        series, column_map = _long(table, form) if form else _wide(table)
    _warn_of_unread_columns(table, column_map, is_long=form is not None)
    if any(a[0] > b[0] for one in series for a, b in itertools.pairwise(one.rows)):
        table.warn("its rows are out of order; sort them by time before a replay")
    for one in series:
        one.rows.sort(key=lambda row: row[0])
    _drop_stray_times(table, series)
    tick = _spacing(table, max((one.rows for one in series), key=len, default=[]))
    seconds, values = _on_grid(table, series, tick)
    headers = [name for one in series for name in one.names]
    kept = _usable(table, headers, values)
    read = np.flatnonzero(~np.isnan(values[:, kept]).all(axis=1))
    _require_rows(table, len(read))
    span = slice(read[0], read[-1] + 1)
    names = [headers[i] for i in kept]
    return StationTable(names, tick, seconds[span, kept], values[span, kept], column_map)


def _warn_of_unread_columns(table: Table, column_map: ColumnMap, *, is_long: bool) -> None:
    """Add a warning for each reason for which columns are no stations."""
    mapped = {column.index for column in column_map.columns}
    by_reason: dict[str, list[str]] = {}
    for index, text in enumerate(table.header.texts):
        if text and index not in mapped:
            reason = "other columns" if is_long else why_no_values(table, index)
            by_reason.setdefault(reason, []).append(text[:100])
    for reason, texts in by_reason.items():
        table.warn(f"leaving out {reason}: {listing(texts)}")


def _wide(table: Table) -> tuple[list[_Series], ColumnMap]:
    """Read a table with a column per station. A unit in a header stays part of the station's name."""
    columns = [MappedColumn(index, "a station") for index in value_columns(table)]
    names = [table.header.texts[column.index] for column in columns]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise table.header.error(
            f"the column {twice[0]} appears twice",
            "rename one of them, or remove that line if it is not the header",
        )
    reader = map_columns(table, columns, tick=np.inf)
    rows = [
        (time, np.array(reader.numbers(row, columns), dtype=float))
        for row in table.rows()
        if (time := reader.time(row, table.clock)) is not None
    ]
    return [_Series(names, rows)], reader.map


def _long(table: Table, form: LongForm) -> tuple[list[_Series], ColumnMap]:
    """Read a table with a row per station and time, into one series for each station."""
    reader = map_columns(table, form, tick=np.inf)
    by_station = form.series(reader)
    _require_within_state_limit(table, len(by_station))
    _require_one_quantity(table, form, by_station)
    series = [
        _Series([name], [(time, np.array([value])) for time, value in rows])
        for name, rows in by_station.items()
    ]
    return series, reader.map


def _require_one_quantity(
    table: Table, form: LongForm, by_station: dict[str, list[tuple[int, float]]]
) -> None:
    """Raise a `LogError` if a station's rows mix units, or the fullest one's mostly share their times."""
    name, rows = max(by_station.items(), key=lambda item: len(item[1]), default=("", []))
    if rows and 2 * (times := len({time for time, _ in rows})) <= len(rows):
        raise LogError(
            f"{table.path}: {name} has {len(rows)} rows for {times} times; keep only the rows of "
            "one quantity, and give their whole time in one column"
        )
    if not (column := table.header.find("unit", "units")):
        return
    first: dict[str, str] = {}
    for cells in table.scan():
        name, unit = cells[form.station.index].strip(), cells[column.index].strip()
        if unit and first.setdefault(name, unit) != unit:
            raise LogError(
                f"{table.path}: the unit of {name} changes from {first[name]} to {unit}; a network "
                "keeps the table's units, so convert its readings to one"
            )


def _drop_stray_times(table: Table, series: list[_Series]) -> None:
    """Remove a few rows that are further from all the others than those span, with a warning.

    A logger whose clock was not set writes such rows, which would make the table seem decades long.
    """
    kept = times = sorted({time for one in series for time, _ in one.rows})
    while len(kept) > MIN_ROWS:
        gap, cut = max((b - a, k) for k, (a, b) in enumerate(itertools.pairwise(kept), 1))
        few, rest = sorted([kept[:cut], kept[cut:]], key=len)
        if not len(few) < MIN_ROWS <= len(rest) or gap <= rest[-1] - rest[0]:
            break
        kept = rest
    if stray := [time for time in times if not kept[0] <= time <= kept[-1]]:
        for one in series:
            one.rows[:] = [row for row in one.rows if kept[0] <= row[0] <= kept[-1]]
        series[:] = [one for one in series if one.rows]
        dates = listing((str(np.datetime64(time // SECOND, "s")) for time in stray), most=3)
        table.warn(
            f"leaving out the rows of {dates} UTC, which are far from all the others; "
            "remove them before a replay"
        )


def _spacing(table: Table, rows: list[tuple[int, Floats]]) -> float:
    """The tick of these sorted rows in seconds, after checks that they are one row per time."""
    _require_rows(table, len(rows))
    times = np.unique([(time - rows[0][0]) / SECOND for time, _ in rows])
    if 2 * len(times) <= len(rows):
        raise LogError(
            f"{table.path}: has {len(rows)} rows for {len(times)} times; it needs one row per time "
            "and a column per station, or else --column sensor=HEADER for the column that names "
            "the station of each row; if the hours have a column of their own, join it to the date"
        )
    tick = _tick(table, times)
    first, last = rows[0][0] / SECOND, rows[-1][0] / SECOND
    if tick <= 31 and _SERIAL_DAYS[0] < first <= last < _SERIAL_DAYS[1]:
        table.warn(
            "its times are taken as seconds; if they are a spreadsheet's day numbers, "
            "export them as ISO dates"
        )
    return tick


def _on_grid(table: Table, series: list[_Series], tick: float) -> tuple[Floats, Floats]:
    """The times and the values, each with a row per slot and a column per station.

    Each series is rounded to the grid at its own phase, so stations may report at different
    minutes.
    """
    start, slots = min(one.rows[0][0] for one in series), []
    for one in series:
        elapsed = np.array([(time - start) / SECOND for time, _ in one.rows])
        slots.append(
            np.round(elapsed / tick - np.angle(_mean_resultant(elapsed, tick)) / (2 * np.pi))
        )
    if shared := sum(int((np.diff(own) == 0).sum()) for own in slots):
        table.warn(
            f"{shared} rows fall in the same slot of {tick:g} s as the row before; a "
            "station's first reading in a slot is used"
        )
    used = np.unique(np.concatenate(slots))
    rows = np.append(0, np.cumsum(np.minimum(np.diff(used), _LONGEST_BREAK))).astype(int)
    blocks = []
    for one, own in zip(series, slots, strict=True):
        seconds, values = block = np.full((2, rows[-1] + 1, len(one.names)), np.nan)
        # Backwards, so that the first reading of a slot is the one that remains.
        for row, (time, cells) in zip(
            rows[np.searchsorted(used, own)][::-1], one.rows[::-1], strict=True
        ):
            np.copyto(values[row], cells, where=np.abs(cells) < MAX_VALUE)
            seconds[row] = time / SECOND
        blocks.append(block)
    seconds, values = np.concatenate(blocks, axis=2)
    return seconds, values


def _require_rows(table: Table, count: int) -> None:
    if count < MIN_ROWS:
        raise LogError(
            f"{table.path}: has {count} rows of readings, but a fit needs at least {MIN_ROWS}"
        )


def _mean_resultant(times: Floats, tick: float) -> complex:
    """The mean of exp(2 pi i t / tick) over the times t, which puts them on a circle of one tick.

    Its length is 1 if all times are a whole number of ticks apart, and its angle is their phase.
    """
    return complex(np.exp(2j * np.pi * times / tick).mean())


def _tick(table: Table, times: Floats) -> float:
    """The roundest spacing, in seconds, of a grid on which these sorted times lie.

    The candidates are roundings of the typical step, the mean step, and a twelfth of a year for
    calendar months. If none fits, the median step is taken with a warning.
    """
    steps = np.diff(times)
    single = steps[steps <= 1.5 * np.quantile(steps, 0.2)]
    typical = float(np.median(single))
    counts = np.round(steps / single.mean())
    candidates = [
        unit * float(f"{typical / unit:.{digits}g}")
        for unit, digits in _ROUNDINGS
        if unit == 1 or typical > 0.9 * unit
    ]
    if 28 * DAY <= typical <= 31 * DAY and np.ptp(single) > 0.9 * DAY:
        candidates.insert(0, YEAR / 12)
    candidates = [tick for tick in candidates if abs(tick / typical - 1) < 0.1]
    candidates.append(float(steps.sum() / counts.sum()))
    agreement = [abs(_mean_resultant(times, tick)) for tick in candidates]
    tick = next(t for t, a in zip(candidates, agreement, strict=True) if a > max(agreement) - 0.01)
    if max(agreement) < _EVEN:
        tick = float(f"{np.median(steps):.3g}")
        table.warn(f"its rows are unevenly spaced; each counts for the nearest slot of {tick:g} s")
    if not SHORTEST_TICK <= tick <= LONGEST_TICK:
        raise LogError(
            f"{table.path}: its rows are {tick:g} s apart, but a tick is 0.1 ms to 31 days"
        )
    return float(f"{tick:.12g}")


def _usable(table: Table, headers: list[str], values: Floats) -> list[int]:
    """The indices of the stations that vary and have enough readings. It warns of all the others."""
    kept, scarce, constant = [], [], []
    for i, header in enumerate(headers):
        column = values[~np.isnan(values[:, i]), i]
        if len(column) < MIN_READINGS:
            scarce.append(header)
        elif column.min() == column.max():
            constant.append(header)
        else:
            kept.append(i)
            for text in _station_warnings(values[:, i]):
                table.warn(f"{header} {text}")
    for names, cause in (
        (scarce, f"have under {MIN_READINGS} readings"),
        (constant, "never change"),
    ):
        if names:
            table.warn(f"leaving out columns that {cause}: {listing(names)}")
    if not kept:
        raise LogError(
            f"{table.path}: has no column with at least {MIN_READINGS} numbers that are not all the same"
        )
    _require_within_state_limit(table, len(kept))
    return kept


def _station_warnings(values: Floats) -> Iterator[str]:
    """The ends of warnings about a station that varies: markers, an angle, or a sensor that died."""
    rows = np.flatnonzero(~np.isnan(values))
    column = values[rows]
    yield from (far_warning(value, is_table=True) for value in far_values(column))
    steps = np.diff(column)
    wraps = np.abs(steps).max() > 330 and np.ptp(column) <= 360
    if wraps and 4 * np.var((steps + 180) % 360 - 180) < np.var(steps):
        yield (
            "jumps by about 360, as a direction in degrees does; a network takes it for a plain "
            "number and fits it badly, so give its sine and its cosine as two stations instead"
        )
    unchanged = len(values) - 1 - rows[np.flatnonzero(steps)[-1] + 1]
    if unchanged > max(len(values) / 4, MIN_ROWS):
        yield (
            f"has no new value in the last {unchanged} of {len(values)} slots; if it has failed, "
            "remove its column, since the planner would go on reading it"
        )


def _require_within_state_limit(table: Table, count: int) -> None:
    """Raise a `LogError` if there are more stations than a model can have states."""
    if count > MAX_STATES:
        raise LogError(
            f"{table.path}: has {count} stations, above the limit of {MAX_STATES} states; split it "
            "into regions, with a model for each"
        )
