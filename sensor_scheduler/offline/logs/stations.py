"""A table with a column per station, laid out on an even grid of slots."""

from __future__ import annotations

import itertools
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.file.loader import LONGEST_TICK, SHORTEST_TICK
from sensor_scheduler.model.file.read_motion import MAX_STATES
from sensor_scheduler.offline.logs.cells import is_missing, is_numeric
from sensor_scheduler.offline.logs.tables.header import Naming
from sensor_scheduler.offline.logs.tables.table import Table
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE
from sensor_scheduler.runtime.slots import SECOND

DAY, YEAR = 86_400, 31_556_952  # Seconds. The year is the calendar's mean one.
MIN_ROWS, MIN_READINGS = 24, 10
_LONGEST_BREAK = 200  # Slots. A longer break says no more than one of this length.
_MARKERS = (-9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 99999)  # Often stand for no reading.
_SERIAL_DAYS = (20_000, 60_000)  # 1954 to 2064, as a spreadsheet counts.
_EVEN = 0.7  # The least agreement of the rows' phases, from 0 to 1, that makes a grid.


@dataclass(frozen=True)
class Stations:
    headers: list[str]
    tick: float
    seconds: Floats  # of each slot's row, since 1970; NaN without a row
    values: Floats  # a row per slot, with NaN for a gap


def read_stations(path: Path, warnings: list[str]) -> Stations:
    with closing(Table(path, Naming(), warnings)) as table:
        places = _numeric(table)
        table.use(places.values(), np.inf)
        headers, picks = list(places), [(place, 1.0) for place in places.values()]
        rows = [
            (time, np.array(table.numbers(row, picks), dtype=float))
            for row in table.rows()
            if (time := table.time(row, table.clock)) is not None
        ]
    if table.ignored:
        warnings.append(f"{path}: leaving out columns of text: {listing(table.ignored)}")
    if any(a[0] > b[0] for a, b in itertools.pairwise(rows)):
        warnings.append(f"{path}: its rows are out of order; sort them by time before a replay")
        rows.sort(key=lambda row: row[0])
    _require_rows(path, len(rows))
    elapsed = np.array([(time - rows[0][0]) / SECOND for time, _ in rows])
    if 2 * len(np.unique(elapsed)) <= len(rows):
        raise LogError(
            f"{path}: has {len(rows)} rows for {len(np.unique(elapsed))} times; it needs one row "
            "per time, with the date and the time of day in one column, and a column per station"
        )
    tick = _tick(path, np.unique(elapsed), warnings)
    if (
        tick <= 31
        and _SERIAL_DAYS[0] < rows[0][0] / SECOND <= rows[-1][0] / SECOND < _SERIAL_DAYS[1]
    ):
        warnings.append(
            f"{path}: its times are taken as seconds; if they are a spreadsheet's day numbers, "
            "export them as ISO dates"
        )
    phase = np.angle(_phasor(elapsed, tick)) / (2 * np.pi)
    steps = np.minimum(np.diff(np.round(elapsed / tick - phase)), _LONGEST_BREAK)
    slots = np.append(0, np.cumsum(steps)).astype(int)
    if shared := int((steps == 0).sum()):
        warnings.append(
            f"{path}: {shared} rows fall in the same slot of {tick:g} s as the row before; a "
            "station's first reading in a slot is used"
        )
    values, seconds = (
        np.full((slots[-1] + 1, len(headers)), np.nan),
        np.full(slots[-1] + 1, np.nan),
    )
    for slot, (time, cells) in zip(slots[::-1], rows[::-1], strict=True):
        np.copyto(values[slot], cells, where=np.abs(cells) < MAX_VALUE)
        seconds[slot] = time / SECOND
    kept = _usable(path, headers, values, warnings)
    values = values[:, kept]
    read = np.flatnonzero(~np.isnan(values).all(axis=1))
    _require_rows(path, len(read))
    span = slice(read[0], read[-1] + 1)
    return Stations([headers[i] for i in kept], tick, seconds[span], values[span])


def _numeric(table: Table) -> dict[str, int]:
    """The headers and places of the columns that are not mostly text. Units stay in the headers."""
    places: dict[str, int] = {}
    for place, name in enumerate(table.header.texts):
        numbers = [is_numeric(row[place]) for row in table.sample if not is_missing(row[place])]
        if name and place not in table.clock.places and 2 * sum(numbers) >= len(numbers):
            if name in places:
                raise table.header.error(f"the column {name} appears twice")
            places[name] = place
    return places


def _require_rows(path: Path, count: int) -> None:
    if count < MIN_ROWS:
        raise LogError(f"{path}: has {count} rows of readings, but a fit needs at least {MIN_ROWS}")


def _phasor(times: Floats, tick: float) -> complex:
    """Its length is 1 if all times are a whole number of ticks apart, and its angle their phase."""
    return complex(np.exp(2j * np.pi * times / tick).mean())


def _tick(path: Path, times: Floats, warnings: list[str]) -> float:
    """The roundest spacing on which the rows lie."""
    steps = np.diff(times)
    single = steps[steps <= 1.5 * np.quantile(steps, 0.2)]
    typical = float(np.median(single))
    counts = np.round(steps / single.mean())
    candidates = [
        unit * float(f"{typical / unit:.{digits}g}")
        for unit, digits in (
            (DAY, 1),
            (DAY, 2),
            (3600, 2),
            (60, 1),
            (60, 2),
            (1, 1),
            (1, 2),
            (1, 6),
        )
        if unit == 1 or typical > 0.9 * unit
    ]
    if 28 * DAY <= typical <= 31 * DAY and np.ptp(single) > 0.9 * DAY:
        candidates.insert(0, YEAR / 12)
    candidates = [tick for tick in candidates if abs(tick / typical - 1) < 0.1]
    candidates.append(float(steps.sum() / counts.sum()))
    agreement = [abs(_phasor(times, tick)) for tick in candidates]
    tick = next(t for t, a in zip(candidates, agreement, strict=True) if a > max(agreement) - 0.01)
    if max(agreement) < _EVEN:
        tick = float(f"{np.median(steps):.3g}")
        warnings.append(
            f"{path}: its rows are unevenly spaced; each counts for the nearest slot of {tick:g} s"
        )
    if not SHORTEST_TICK <= tick <= LONGEST_TICK:
        raise LogError(f"{path}: its rows are {tick:g} s apart, but a tick is 0.1 ms to 31 days")
    return float(f"{tick:.12g}")


def _usable(path: Path, headers: list[str], values: Floats, warnings: list[str]) -> list[int]:
    kept, scarce, constant = [], [], []
    for i, header in enumerate(headers):
        column = values[~np.isnan(values[:, i]), i]
        if len(column) < MIN_READINGS:
            scarce.append(header)
        elif column.min() == column.max():
            constant.append(header)
        else:
            kept.append(i)
            rest = column[~np.isin(column, _MARKERS)]
            for marker in np.intersect1d(column, _MARKERS) if len(rest) else ():
                if np.abs(rest - marker).min() > np.ptp(rest):
                    warnings.append(
                        f"{path}: {header} holds {marker:g}, far from its other values; if that "
                        "stands for no reading, empty those cells and fit again"
                    )
    for names, cause in (
        (scarce, f"have under {MIN_READINGS} readings"),
        (constant, "never change"),
    ):
        if names:
            warnings.append(f"{path}: leaving out columns that {cause}: {listing(names)}")
    if not kept:
        raise LogError(
            f"{path}: has no column with at least {MIN_READINGS} numbers that are not all the same"
        )
    if len(kept) > MAX_STATES:
        raise LogError(
            f"{path}: has {len(kept)} stations, above the limit of {MAX_STATES} states; split it "
            "into regions, with a model for each"
        )
    return kept
