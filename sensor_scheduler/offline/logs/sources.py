"""The readings of a model's sensors, from a CSV file or a bag."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.bag import Bag, is_bag
from sensor_scheduler.offline.logs.table import Table
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, checked
from sensor_scheduler.runtime.decoding.frames import frame_doubt
from sensor_scheduler.runtime.reading import Reading


def open_log(path: Path, model: Model, decoder: Decoder, warnings: list[str]) -> CsvLog | BagLog:
    log = BagLog(path, model, decoder, warnings) if is_bag(path) else CsvLog(path, model, warnings)
    absent = [
        name for name, sensor in model.sensors.items() if sensor.size and name not in log.sensors
    ]
    if absent:
        warnings.append(f"{path}: has no readings of {listing(absent)}")
    return log


class CsvLog:
    """A column per sensor, or `<sensor>.<part>` for each part of its reading."""

    def __init__(self, path: Path, model: Model, warnings: list[str]) -> None:
        wanted = {}
        for name, sensor in model.sensors.items():
            for row, part in enumerate(sensor.model.parts):
                labels = [name] * (sensor.size == 1) + [f"{name}.{part}", f"{name}.{row}"]
                wanted.update(dict.fromkeys(labels, (name, row)))
        table = self._table = Table(path, wanted, model.tick, warnings)
        self.close, self.progress = table.close, table.progress
        self.sensors: dict[str, list[int]] = {}
        for name in dict.fromkeys(name for name, _ in table.keys):
            parts = model.sensors[name].model.parts
            lacking = [
                f"{name}.{p}" for row, p in enumerate(parts) if (name, row) not in table.keys
            ]
            if lacking:
                table.close()
                raise LogError(f"{path}: has some columns of {name}, but not {listing(lacking)}")
            self.sensors[name] = [table.keys.index((name, row)) for row in range(len(parts))]
        # In the model's order, so that the order of the columns cannot change the result.
        self.sensors = {name: self.sensors[name] for name in model.sensors if name in self.sensors}
        if table.ignored:
            warnings.append(
                f"{path}: ignoring columns that name no sensor: {listing(table.ignored)}"
            )

    def readings(self) -> Iterator[Reading]:
        for time, cells in self._table.rows():
            for name, columns in self.sensors.items():
                numbers = [cells[column] for column in columns]
                if None in numbers:
                    continue
                try:
                    yield Reading(time, name, checked(np.array(numbers)))
                except Unusable as reason:
                    yield Reading(time, name, str(reason))


class BagLog:
    """Each sensor's topic, decoded exactly as the filter node does it."""

    def __init__(self, path: Path, model: Model, decoder: Decoder, warnings: list[str]) -> None:
        bag = self._bag = Bag(path, warnings)
        self.close, self.progress = bag.close, bag.progress
        self.decoder, self._world, self._warnings = decoder, model.world_frame, warnings
        self._listeners: dict[str, list[SensorSpec]] = {}
        try:
            for sensor in model.sensors.values():
                if sensor.size and (topic := self._topic(path, sensor)):
                    self._listeners.setdefault(topic, []).append(sensor)
            if not self._listeners:
                topics = listing(sensor.source.topic for sensor in model.sensors.values())
                raise LogError(
                    f"{path}: has none of {topics}; it has {listing(bag.types) or 'no topics'}"
                )
        except LogError:
            bag.close()
            raise
        self.sensors = {sensor.name for sensors in self._listeners.values() for sensor in sensors}

    def readings(self) -> Iterator[Reading]:
        unseen = set(self.sensors)
        for topic, stamp, arrival, message in self._bag.messages(self._listeners):
            for sensor in self._listeners[topic]:
                if sensor.name in unseen:
                    unseen.remove(sensor.name)
                    self._warnings.extend(filter(None, [frame_doubt(sensor, message, self._world)]))
                try:
                    z, R = self.decoder.read(sensor.source, message, noise=sensor.message_noise)
                    yield Reading(stamp, sensor.name, z, R, arrival=arrival)
                except Unusable as reason:
                    yield Reading(stamp, sensor.name, str(reason), arrival=arrival)

    def _topic(self, path: Path, sensor: SensorSpec) -> str | None:
        topic = self._bag.find(sensor.source.topic)
        if topic and self._bag.types[topic] != sensor.source.type:
            raise LogError(
                f"{path}: {topic} holds {self._bag.types[topic]}, but sensors.{sensor.name}.type is "
                f"{sensor.source.type}"
            )
        return topic
