"""The readings of a model's sensors, from one table or several."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sensor_scheduler.errors import LogError, listing, suggest
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.plausibility import Plausibility
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import Naming, folded
from sensor_scheduler.offline.logs.tables.sensor_assignment import (
    AssignmentSearch,
    SensorAssignment,
)
from sensor_scheduler.offline.logs.tables.sensor_columns import own_names
from sensor_scheduler.offline.logs.tables.table import Table, require_given
from sensor_scheduler.runtime.decoding.decoder import Decoder
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.reading import Reading


class LogFile(NamedTuple):
    path: Path
    sensor: str = ""  # whose readings it holds, if the user says


class CsvLog(Log):
    """Tables. `stated` holds what the user says of their columns."""

    def __init__(
        self,
        name: Path,
        files: Sequence[LogFile],
        stated: Naming,
        model: Model,
        decoder: Decoder,
        warnings: list[str],
    ) -> None:
        super().__init__(name, model, warnings)
        self.decoder, self._interpreter = decoder, Interpreter(model, decoder)
        sensors = [sensor for sensor in model.sensors.values() if sensor.size]
        naming = replace(
            stated,
            own=own_names(sensors),
            stated={sensor.column for sensor in sensors},
            types={sensor.source.type for sensor in sensors},
        )
        with ExitStack() as stack:
            tables = []
            for file in files:
                if file.sensor and file.sensor not in (names := [s.name for s in sensors]):
                    raise LogError(
                        f"{file.path}: the model fuses no sensor {file.sensor}; "
                        f"{suggest(file.sensor, names)}"
                    )
                tables.append(Table(file.path, naming, warnings))
                stack.callback(tables[-1].close)
            require_given(tables)
            self._tables = [
                (t, self._owners(t, f.sensor)) for t, f in zip(tables, files, strict=True)
            ]
            self.close = stack.pop_all().close
        self.maps = [table.map for table in tables]
        self.progress = lambda: sum(table.progress() for table in tables) / len(tables)
        self.sensors = {c.sensor.name for _, owners in self._tables for c in owners.channels}
        # Readings of one time come in the model's order, whatever that of the files or columns.
        self._ranks = {name: rank for rank, name in enumerate(model.sensors)}

    def _sensors_on(self, topic: str) -> list[SensorSpec]:
        channels = self._tables[0][1].channels
        return [c.sensor for c in channels if f"/{c.prefix}".endswith(f"/{topic.lower()}")]

    def _owners(self, table: Table, sensor: str) -> SensorAssignment:
        owners = AssignmentSearch(table, self._model, sensor, self.decoder, self._warnings).owners()
        named = [] if owners.place is None else [owners.place]
        columns = [MappedColumn(place, "sensor", is_text=True) for place in named]
        for channel in owners.channels:
            columns += [
                c._replace(sensor=channel.sensor.name) for c in channel.prepare(self._interpreter)
            ]
            if problem := channel.sensor.mount_problem():
                self._warnings.append(f"{table.path}: {channel.sensor.name}: {problem}")
        table.use(columns, self._model.tick, [channel.clock for channel in owners.channels])
        if ignored := [t for t in table.map.ignored if not folded(t).endswith("headerseq")]:
            self._warnings.append(
                f"{table.path}: ignoring columns that name no sensor: {listing(ignored)}"
            )
        return owners

    def _read(self) -> Iterator[Reading]:
        streams = []
        for table, owners in self._tables:
            if owners.grouped:
                for channel in owners.channels:
                    cells = {text: c for text, c in owners.by_cell.items() if c is channel}
                    streams.append(_rows(table, SensorAssignment([channel], owners.place, cells)))
            else:
                streams.append(_rows(table, owners))
        readings = self._shifted(streams[0] if len(streams) == 1 else self._merged(streams))
        channels = [channel for _, owners in self._tables for channel in owners.channels]
        checks = Plausibility(
            self._model,
            {channel.sensor.name: channel.conversions() for channel in channels},
            {channel.sensor.name for channel in channels if channel.geodetic},
            is_table=True,
            timed=self.checks_time_step,
        )
        first = list(itertools.islice(readings, 1))
        try:
            yield from checks.watched(itertools.chain(first, readings))
        finally:  # A failed check may be why the replay stops.
            self._warnings.extend(f"{self._path}: {t}" for t in checks.warnings(self.decoder.datum))
        for table, owners in self._tables:
            texts = (text for channel in owners.channels for text in channel.warnings())
            self._warnings.extend(f"{table.path}: {text}" for text in texts)
        warnings = [
            text for name in self._model.sensors for text in self._interpreter.warnings(name)
        ]
        if warnings and not first:
            raise LogError(f"{self._path}: {warnings[0]}")
        self._warnings.extend(text for text in warnings if text not in self._warnings)

    def _time(self, reading: Reading) -> int:
        """As the table has it."""
        return reading.stamp - self._model.sensors[reading.sensor].shift

    def _merged(self, streams: Iterable[Iterator[Reading]]) -> Iterator[Reading]:
        """By time. A lone stamp from the future counts as the next, or it would hold up its file."""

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
        """In their order, but for what the sensors' `time_offset`s change about it."""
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


def _rows(table: Table, owners: SensorAssignment) -> Iterator[Reading]:
    for row in table.rows():
        channels = owners.channels
        if owners.place is not None:
            owner = owners.by_cell.get(row[1][owners.place].strip())
            channels = [owner] if owner else []
        for channel in channels:
            if reading := channel.read(row):
                yield reading
