"""Reads the readings of a model's sensors from one table or several."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sensor_scheduler.errors import LogError, listing, suggest
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.plausibility import PlausibilityChecks
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import ColumnNaming, folded
from sensor_scheduler.offline.logs.tables.mapping import map_columns
from sensor_scheduler.offline.logs.tables.row_reader import RowReader
from sensor_scheduler.offline.logs.tables.sensor_assignment import (
    AssignmentSearch,
    SensorAssignment,
)
from sensor_scheduler.offline.logs.tables.sensor_columns import model_headers
from sensor_scheduler.offline.logs.tables.table import Table, require_given
from sensor_scheduler.runtime.decoding.decoder import Decoder
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.reading import Reading


class LogFile(NamedTuple):
    """One table of a log, as the command line gives it: FILE or SENSOR=FILE."""

    path: Path
    sensor: str = ""  # whose readings it holds, if the user says


class TableLog(Log):
    """A log in one or more tables, whose readings are merged by time.

    The rows of each table must be sorted by time, or by sensor and then by time.
    """

    def __init__(
        self,
        name: Path,
        files: Sequence[LogFile],
        user_naming: ColumnNaming,
        model: Model,
        decoder: Decoder,
        warnings: list[str],
        stack: ExitStack,
    ) -> None:
        """Open the tables on the `stack`, and fix their column maps. `name` is the log's in messages."""
        super().__init__(name, model, warnings)
        self.decoder, self._interpreter = decoder, Interpreter(model, decoder)
        sensors = [sensor for sensor in model.sensors.values() if sensor.size]
        naming = replace(
            user_naming,
            model_headers=model_headers(sensors),
            column_keys={sensor.column for sensor in sensors},
            types={sensor.source.type for sensor in sensors},
            keeps_units=model.baseline is not None,
        )
        tables = []
        for file in files:
            if file.sensor and file.sensor not in (names := [s.name for s in sensors]):
                raise LogError(
                    f"{file.path}: the model fuses no sensor {file.sensor}; "
                    f"{suggest(file.sensor, names)}"
                )
            tables.append(stack.enter_context(closing(Table(file.path, naming, warnings))))
        require_given(tables)
        self._tables = [self._mapped(t, f.sensor) for t, f in zip(tables, files, strict=True)]
        self.maps = [reader.map for reader, _ in self._tables]
        self.progress = lambda: sum(table.progress() for table in tables) / len(tables)
        self._columns = [c for _, assignment in self._tables for c in assignment.sensor_columns]
        self.sensors = {columns.sensor.name for columns in self._columns}
        # Readings of one time come in the model's order, whatever that of the files or columns.
        self._ranks = model.sensor_index

    def _sensors_on(self, topic: str) -> list[SensorSpec]:
        _, assignment = self._tables[0]
        ending = f"/{topic.lower()}"
        return [c.sensor for c in assignment.sensor_columns if f"/{c.prefix}".endswith(ending)]

    def _mapped(self, table: Table, sensor: str) -> tuple[RowReader, SensorAssignment]:
        """Assign a table to its sensors and fix its column map. `sensor` is the user's, or empty."""
        assignment = AssignmentSearch(table, self._model, sensor, self.decoder).find()
        entries = []
        if assignment.id_column is not None:
            entries.append(MappedColumn(assignment.id_column, "sensor", is_text=True))
        for columns in assignment.sensor_columns:
            entries += columns.map_entries(self._interpreter)
            if problem := columns.sensor.mount_problem():
                table.warn(f"{columns.sensor.name}: {problem}")
        clocks = [columns.clock for columns in assignment.sensor_columns]
        reader = map_columns(table, entries, self._model.tick, clocks)
        if ignored := [t for t in reader.map.ignored if not folded(t).endswith("headerseq")]:
            table.warn(f"ignoring columns that name no sensor: {listing(ignored)}")
        return reader, assignment

    def _streams(self) -> Iterator[Iterator[Reading]]:
        """Streams that are each sorted by time: one per table, or per sensor of a grouped table."""
        for reader, assignment in self._tables:
            if not assignment.grouped:
                yield _readings(reader, assignment)
                continue
            for columns in assignment.sensor_columns:
                by_id = {text: c for text, c in assignment.by_id.items() if c is columns}
                yield _readings(reader, SensorAssignment([columns], assignment.id_column, by_id))

    def _read(self) -> Iterator[Reading]:
        streams = list(self._streams())
        readings = self._shifted(streams[0] if len(streams) == 1 else self._merged(streams))
        checks = PlausibilityChecks(
            self._model,
            {columns.sensor.name: columns.conversions() for columns in self._columns},
            {columns.sensor.name for columns in self._columns if columns.geodetic},
            is_table=True,
            timed=self.checks_time_step,
        )
        first = list(itertools.islice(readings, 1))
        try:
            yield from checks.watched(itertools.chain(first, readings))
        finally:  # A failed check may be why the replay stops.
            self._warnings.extend(f"{self._path}: {t}" for t in checks.warnings(self.decoder.datum))
        for columns in self._columns:
            columns.warn_of_partial_rows()
        self._report_decoding(self._interpreter, any_read=bool(first))

    def _time(self, reading: Reading) -> int:
        """The time that the table gives for a reading, before its sensor's `time_offset`."""
        return reading.stamp - self._model.sensors[reading.sensor].shift

    def _merged(self, streams: Iterable[Iterator[Reading]]) -> Iterator[Reading]:
        """The streams merged by time.

        A single stamp that lies in the future is sorted by the stamp after it. Otherwise it would
        hold back the rest of its file.
        """

        def keyed(readings: Iterator[Reading]) -> Iterator[tuple[tuple[int, int], Reading]]:
            before = -math.inf
            for reading, following in itertools.pairwise(itertools.chain(readings, [None])):
                assert reading is not None
                time = self._time(reading)
                after = self._time(following) if following else time
                key = before = after if before <= after < time else time
                yield (key, self._ranks[reading.sensor]), reading

        return (reading for _, reading in heapq.merge(*map(keyed, streams), key=lambda k: k[0]))

    def _shifted(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        """The readings in their order, except where the sensors' `time_offset`s change that order."""
        shifts = {self._model.sensors[name].shift for name in self.sensors}
        if len(shifts) < 2:
            yield from readings
            return
        least = min(shifts)
        held: list[tuple[int, int, Reading]] = []
        for order, reading in enumerate(readings):
            heapq.heappush(held, (reading.stamp, order, reading))
            while held and held[0][0] <= self._time(reading) + least:
                yield heapq.heappop(held)[2]
        yield from (reading for _, _, reading in sorted(held))


def _readings(reader: RowReader, assignment: SensorAssignment) -> Iterator[Reading]:
    """The readings of one pass over a table, in the order of its rows."""
    for row in reader.table.rows():
        in_row = assignment.sensor_columns
        if assignment.id_column is not None:
            named = assignment.by_id.get(row.cells[assignment.id_column].strip())
            in_row = [named] if named else []
        for columns in in_row:
            if reading := columns.read(row, reader):
                yield reading
