"""The readings of a model's sensors, from a bag."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.plausibility import Plausibility
from sensor_scheduler.runtime.decoding.decoder import Decoder, stamp_of
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.preview.path import PATH_TYPE, Announcement
from sensor_scheduler.runtime.reading import Reading


class BagLog(Log):
    """Each sensor's topic, decoded exactly as the filter node does it."""

    is_bag = True

    def __init__(self, path: Path, model: Model, decoder: Decoder, warnings: list[str]) -> None:
        super().__init__(path, model, warnings)
        bag = self._bag = Bag(path, warnings)
        self.close, self.progress = bag.close, bag.progress
        self.decoder, self._interpreter = decoder, Interpreter(model, decoder)
        self._listeners: dict[str, list[SensorSpec]] = {}
        self._path_topics: list[str] = []
        self._paths: deque[tuple[int, Announcement]] = deque()
        try:
            for sensor in model.sensors.values():
                if sensor.size and (topic := self._topic(path, sensor)):
                    self._listeners.setdefault(topic, []).append(sensor)
            if not self._listeners:
                topics = listing(sensor.source.topic for sensor in model.sensors.values())
                raise LogError(
                    f"{path}: has none of {topics}; it has {listing(bag.types) or 'no topics'}"
                )
            self._read_transforms()
        except LogError:
            bag.close()
            raise
        self.sensors = {sensor.name for sensors in self._listeners.values() for sensor in sensors}

    def listen_for_paths(self) -> deque[tuple[int, Announcement]]:
        wanted = self._model.planner.path or ""
        topic = self._bag.find(wanted)
        if not (topic and self._bag.counts[topic]):
            self._warnings.append(
                f"{self._path}: has no message on {wanted}, so the planner goes without planner.path"
            )
        elif (kind := self._bag.types[topic]) != PATH_TYPE:
            raise LogError(
                f"{self._path}: {topic} holds {kind}, but planner.path needs {PATH_TYPE}"
            )
        else:
            self._path_topics = [topic]
        return self._paths

    def _sensors_on(self, topic: str) -> list[SensorSpec]:
        return self._listeners.get(self._bag.find(topic) or "", [])

    def _read(self) -> Iterator[Reading]:
        # The standard types define their units, so only the others need checking.
        own = [s for sensors in self._listeners.values() for s in sensors if s.source.fields]
        checks = Plausibility(
            self._model,
            {sensor.name: np.ones(len(sensor.source.parts)) for sensor in own},
            {sensor.name for sensor in own if sensor.source.geodetic},
            is_table=False,
        )
        yield from checks.watched(self._decoded()) if own else self._decoded()
        self._warnings.extend(f"{self._path}: {t}" for t in checks.warnings(self.decoder.datum))

    def _decoded(self) -> Iterator[Reading]:
        read, topics = 0, {*self._listeners, *self._path_topics}
        for topic, stamp, arrival, message in self._bag.messages(topics):
            if topic in self._path_topics:
                self._paths.append((read, Announcement.of(message)))
            for sensor in self._listeners.get(topic, ()):
                if reading := self._interpreter.read(sensor.name, message, stamp, arrival):
                    read += 1
                    yield reading if stamp_of(message) else reading._replace(stamped=False)
        warnings = [
            text for name in self._model.sensors for text in self._interpreter.warnings(name)
        ]
        if warnings and not read:
            raise LogError(f"{self._path}: {warnings[0]}")
        self._warnings.extend(text for text in warnings if text not in self._warnings)

    def _read_transforms(self) -> None:
        """All of them before any reading, since a recorder gets a latched topic at any time."""
        before = len(self._warnings)
        try:
            for topic in self._bag.transform_topics(self._listeners):
                for *_, message in self._bag.messages([topic]):
                    self._interpreter.add_transforms(message)
        except LogError:
            if any(sensor.mount.from_tf for sensor in self._model.sensors.values()):
                raise
        del self._warnings[before:]  # Damage is reported when the readings reach it.

    def _topic(self, path: Path, sensor: SensorSpec) -> str | None:
        topic = self._bag.find(sensor.source.topic)
        if topic and self._bag.types[topic] != sensor.source.type:
            raise LogError(
                f"{path}: {topic} holds {self._bag.types[topic]}, but sensors.{sensor.name}.type is "
                f"{sensor.source.type}"
            )
        return topic
