"""The last step of the column mapping: fixes a table's column map, and checks it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.tables import conventions, dates, units
from sensor_scheduler.offline.logs.tables.cells import CellFormat, filled_cells
from sensor_scheduler.offline.logs.tables.clock import Clock, named_time
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap, MappedColumn
from sensor_scheduler.offline.logs.tables.header import Header
from sensor_scheduler.offline.logs.tables.row_reader import RowReader
from sensor_scheduler.offline.logs.tables.table import Table

_LARGEST_DEGREES = {"latitude": 90, "longitude": 360}
_HEMISPHERES = {"latitude": {"N", "S"}, "longitude": {"E", "W"}}


def map_columns(
    table: Table, columns: Iterable[MappedColumn], tick: float, clocks: Iterable[Clock] = ()
) -> RowReader:
    """Fix the column map of a table, and return the reader of its rows.

    Args:
        columns: all the columns that are to be read, apart from the times.
        tick: the model's, in seconds, against which times without a stated unit are checked.
        clocks: time columns that are read besides the table's own, such as the stamps of topics.

    Raises:
        LogError: the table could mean two things, or the user named a column that is not read.
    """
    columns, clocks = list(columns), list(dict.fromkeys([table.clock, *clocks]))
    numeric = sorted({column.index for column in columns if not column.is_text})
    cells = number_format(table, numeric, [index for clock in clocks for index in clock.indices])
    cells.dates = _date_format(table)
    times = filled_cells(table.scan(), table.clock.index)
    cells.hhmmss = table.clock.unit is None and conventions.has_times_of_day(times)
    columns += [column for clock in clocks for column in clock.map_entries(table.sample, cells)]
    header, hemispheres = table.header, _hemisphere_columns(table, columns)
    columns += [
        MappedColumn(index, "hemisphere", is_text=True) for index in {*hemispheres.values()}
    ]
    column_map = ColumnMap(
        table.path, header.texts, columns, header.naming.missing, cells.thousands
    )
    _require_given_to_be_used(header, columns)
    _require_decimal_degrees(table, columns)
    if table.clock.unit is None and not (cells.dates.compact or cells.hhmmss):
        _require_clear_time_unit(table, tick)
    _warn_of_assumptions(table, column_map)
    table.reset_progress()
    return RowReader(table, column_map, cells, hemispheres)


def number_format(table: Table, numeric: Sequence[int], times: Sequence[int] = ()) -> CellFormat:
    """How the numbers in some columns are written: their decimal mark and thousands separator.

    Args:
        numeric: the indices of the columns of numbers.
        times: the indices of time columns, which also show the decimal mark.
    """
    sample = [row[index] for row in table.sample for index in {*numeric, *times}]
    cells = CellFormat(sample, table.delimiter, table.header.naming.missing)
    cells.thousands = conventions.thousands_separator(table.scan(), numeric)
    return cells


def _date_format(table: Table) -> dates.DateFormat:
    """How the dates are written, as the user or the header states it or the whole column shows it."""
    header, clock, given = table.header, table.clock, table.header.given.get("t")
    index = clock.index if clock.date is None else clock.date
    texts = [header.texts[clock.index], header.texts[index]]
    notes = [given.unit] if given else []
    notes += [note for _, note in filter(None, map(units.bracketed, texts))]
    zones = [*map(dates.zone_in, notes), *map(dates.zone_in_header, texts)]
    zone = next(filter(None, zones), dates.DateFormat().zone)
    day_first = next((o for o in map(dates.order_named, notes) if o is not None), None)
    if day_first is None:
        try:
            day_first = conventions.day_comes_first(filled_cells(table.scan(), index))
        except ValueError as cause:
            raise LogError(
                f"{header.where}: {cause}; give its format, as in {header.naming.flag} "
                f"'t={texts[0] or clock.index + 1} [dd/mm/yyyy]' or [mm/dd/yyyy]"
            ) from None
    compact = clock.unit is None and conventions.has_compact_dates(
        filled_cells(table.scan(), index)
    )
    return dates.DateFormat(zone, day_first, compact)


def _hemisphere_columns(table: Table, columns: Sequence[MappedColumn]) -> dict[int, int]:
    """For each latitude and longitude, the index of the column with its hemisphere, as NMEA has it.

    That is the next column that holds only N and S, or only E and W, or else an earlier one. A fix
    needs both, since one alone may well be the direction of the wind.
    """
    found = {}
    for column in (c for c in columns if c.quantity in _HEMISPHERES):
        for index in (*range(column.index + 1, len(table.header.texts)), *range(column.index)):
            cells = {cell.upper() for cell in filled_cells(table.sample, index)}
            if cells and cells <= _HEMISPHERES[column.quantity]:
                found[column.index] = index
                break
    return found if len(set(found.values())) > 1 else {}


def _require_given_to_be_used(header: Header, columns: Sequence[MappedColumn]) -> None:
    """Raise an error if the user named a column that nothing reads, as after a typing error."""
    used = {column.index for column in columns}
    for name, column in header.given.items():
        if column.index not in used:
            raise header.error(
                f"{header.naming.flag} names {name}, but nothing of that name is read from it",
                f"a name is t, sensor, a part such as x or range, or one such as "
                f"{next(iter(header.naming.model_headers), 'gps.x')}",
            )


def _require_decimal_degrees(table: Table, columns: Sequence[MappedColumn]) -> None:
    """Raise an error that suggests a unit, if a latitude or longitude is never within its range."""
    texts, flag = table.header.texts, table.header.naming.flag
    fix = [c for c in columns if c.quantity in _LARGEST_DEGREES and c.unit == "deg"]
    for column in fix:
        cells = filled_cells(table.scan(), column.index)
        if unit := conventions.unit_of_degrees(cells, _LARGEST_DEGREES[column.quantity]):
            flags = dict.fromkeys(f"{flag} '{c.name}={texts[c.index]} [{unit}]'" for c in fix)
            meaning = "degrees times 1e7" if unit == "degE7" else "degrees and minutes, as in NMEA"
            raise LogError(
                f"{table.header.where}: {texts[column.index]} is not in decimal degrees; if it "
                f"is in {meaning}, give {' '.join(flags)}"
            )


def _require_clear_time_unit(table: Table, tick: float) -> None:
    """Raise an error if the times are whole numbers that would be over 20 ticks apart as seconds.

    They are then more likely in a finer unit, such as milliseconds.
    """
    header, index = table.header, table.clock.index
    cells = list(filled_cells(table.sample[:20], index))
    if len(cells) < 3 or not all(re.fullmatch(r"[0-9]{1,11}([.,]0*)?", c) for c in cells):
        return
    times = sorted({int(re.split("[.,]", cell)[0]) for cell in cells})
    step = min((b - a for a, b in itertools.pairwise(times)), default=0)
    if step > max(20 * tick, 1):
        raise LogError(
            f"{header.where}: the times are whole numbers at least {step} apart, so their "
            f"unit is unclear at a tick of {tick:g} s; give {header.naming.flag} "
            f"'t={header.texts[index]} [UNIT]', with s if the rows are {step} s apart, ms if they "
            f"are {step / 1e3:g} s apart, or us if they are {step / 1e6:g} s apart"
        )


def _warn_of_assumptions(table: Table, column_map: ColumnMap) -> None:
    """Warn of a thousands separator, an unknown time zone, and names in a guessed encoding."""
    header, columns = table.header, column_map.columns
    if mark := column_map.thousands:
        table.warnings.append(
            f"{header.where}: taking {mark!r} as the separator of thousands, since a column has "
            f"numbers such as 1{mark}050 beside whole numbers in the hundreds"
        )
    time = header.texts[table.clock.index]
    noted = units.bracketed(time) and not (
        named_time(time) or "t" in header.given or dates.zone_in_header(time)
    )
    if noted and not dates.describes_dates(units.without_unit(time)[1]):
        table.warnings.append(
            f"{header.where}: {time} names no known time zone, so its times are taken as UTC; give "
            f"one, as in {header.naming.flag} 't={time} [Europe/Oslo]'"
        )
    names = [header.texts[column.index] for column in columns]
    names += [row[column.index] for column in columns if column.is_text for row in table.sample]
    garbled = dict.fromkeys(name[:40] for name in names if re.search("[\u00c0-\ufffd]", name))
    if table.guessed_encoding and garbled:
        table.warnings.append(
            f"{header.where}: is not UTF-8, so its encoding was guessed to be Windows-1252; if "
            f"{listing(garbled, most=3)} looks wrong, save the file as UTF-8"
        )
