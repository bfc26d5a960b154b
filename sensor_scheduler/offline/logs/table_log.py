"""The readings of a model's sensors, from tables."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.messages import NAV_SAT_FIX
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.table import Table
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, checked
from sensor_scheduler.runtime.reading import Reading


class CsvLog(Log):
    """A column per sensor, or `<sensor>.<part>` for each part of its reading, in its own axes."""

    def __init__(self, path: Path, model: Model, decoder: Decoder, warnings: list[str]) -> None:
        super().__init__(path, model, warnings)
        self.decoder = decoder
        wanted = {}
        for name, sensor in model.sensors.items():
            parts = _parts(sensor)
            for row, part in enumerate(parts):
                labels = [name] * (len(parts) == 1) + [f"{name}.{part}", f"{name}.{row}"]
                wanted.update(dict.fromkeys(labels, (name, part)))
            for part in _needed(sensor):
                wanted.setdefault(f"{name}.{part}", (name, part))
        for name, sensor in model.sensors.items():
            if sensor.column:
                wanted[sensor.column] = name, _parts(sensor)[0]
        table = self._table = Table(path, wanted, model.tick, warnings)
        self.close, self.progress = table.close, table.progress
        found = {name for name, _ in table.keys}
        try:
            # In the model's order, so that the order of the columns cannot change the result.
            self.sensors = {n: self._columns(s) for n, s in model.sensors.items() if n in found}
        except LogError:
            table.close()
            raise
        if table.ignored:
            warnings.append(
                f"{path}: ignoring columns that name no sensor: {listing(table.ignored)}"
            )

    def _columns(self, sensor: SensorSpec) -> list[int]:
        name, keys, where = sensor.name, self._table.keys, f"{self._path}: {sensor.name}"
        if sensor.mount.from_tf:
            raise LogError(f"{where} has mount: tf, but a table has no tf; give the numbers")
        if sensor.source.centred and sensor.mount.off_centre:
            raise LogError(
                f"{where} has a mount that only its whole messages can allow for; use a bag"
            )
        if lacking := [f"{name}.{part}" for part in _needed(sensor) if (name, part) not in keys]:
            why = ", which its facing calls for" * (_needed(sensor) != _parts(sensor))
            raise LogError(
                f"{self._path}: has some columns of {name}, but not {listing(lacking)}{why}"
            )
        if problem := sensor.mount_problem():
            self._warnings.append(f"{where}: {problem}")
        return [keys.index((name, part)) for part in _needed(sensor)]

    def _read(self) -> Iterator[Reading]:
        """In the order of the rows, but for what the sensors' `time_offset`s change about it."""
        shifts = {self._model.sensors[name].shift for name in self.sensors}
        least, order = min(shifts, default=0), itertools.count()
        held: list[tuple[int, int, Reading]] = []
        for time, cells in self._table.rows():
            for name, columns in self.sensors.items():
                numbers = [cells[column] for column in columns]
                if None not in numbers:
                    reading = _from_cells(self._model.sensors[name], time, np.array(numbers))
                    heapq.heappush(held, (reading.stamp, next(order), reading))
            while held and held[0][0] <= time + least:
                yield heapq.heappop(held)[2]
        yield from (reading for _, _, reading in sorted(held))


def _parts(sensor: SensorSpec) -> list[str]:
    return list(sensor.differential.pose if sensor.differential else sensor.model.parts)


def _turns(sensor: SensorSpec) -> bool:
    return bool(sensor.source.mount and sensor.mount.turned)


def _own_axes(sensor: SensorSpec) -> list[str]:
    """A table's velocity is in the world frame if the model's is, whichever way the sensor faces."""
    source = sensor.source
    pairs = zip(source.labels, source.parts, strict=True)
    return [label for label, part in pairs if part.kind != "world"]


def _needed(sensor: SensorSpec) -> list[str]:
    """The parts that a table must have, by their names in the model where it has them."""
    if not _turns(sensor):
        return _parts(sensor)
    names = dict(zip(sensor.source.labels, _parts(sensor), strict=True))
    own = _own_axes(sensor)
    labels = [*sensor.mount.needs(own), *(label for label in names if label not in own)]
    return [names.get(label, label) for label in labels]


def _from_cells(sensor: SensorSpec, time: int, numbers: Floats) -> Reading:
    try:
        z = checked(numbers)
    except Unusable as reason:
        return Reading(time + sensor.shift, sensor.name, str(reason))
    if _turns(sensor):
        labels, own = sensor.source.labels, _own_axes(sensor)
        names = dict(zip(_parts(sensor), labels, strict=True))
        values = {names.get(part, part): v for part, v in zip(_needed(sensor), z, strict=True)}
        values |= dict(zip(own, sensor.mount.to_robot(own, values), strict=True))
        z = np.array([values[label] for label in labels])
    # A table does not name its frames, and a pose that drifts is seldom in the world's.
    loose = bool(sensor.differential and sensor.differential.in_plane)
    loose &= sensor.source.type != NAV_SAT_FIX
    return Reading(time + sensor.shift, sensor.name, z, loose=loose)
