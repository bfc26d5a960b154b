"""Reads the readings of a model's sensors from a bag."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.plausibility import PlausibilityChecks
from sensor_scheduler.runtime.decoding.decoder import Decoder, stamp_of
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.preview.path import PATH_TYPE, Announcement
from sensor_scheduler.runtime.reading import Reading


class BagLog(Log):
    """A log in a bag. Each sensor's topic is decoded exactly as the filter node decodes it."""

    is_bag = True

    def __init__(self, bag: Bag, model: Model, decoder: Decoder, warnings: list[str]) -> None:
        super().__init__(bag.path, model, warnings)
        self._bag, self.progress = bag, bag.progress
        self.decoder, self._interpreter = decoder, Interpreter(model, decoder)
        self._sensors_by_topic: dict[str, list[SensorSpec]] = {}
        self._path_topics: list[str] = []
        self._paths: deque[tuple[int, Announcement]] = deque()
        self.sensors = set()
        for sensor in model.sensors.values():
            if sensor.size and (topic := self._topic(sensor)):
                self._sensors_by_topic.setdefault(topic, []).append(sensor)
                self.sensors.add(sensor.name)
        if not self.sensors:
            topics = listing(sensor.source.topic for sensor in model.sensors.values())
            raise LogError(
                f"{bag.path}: has none of {topics}; it has {listing(bag.types) or 'no topics'}"
            )
        self._read_transforms()

    def listen_for_paths(self) -> deque[tuple[int, Announcement]]:
        """A queue that `readings` fills from the topic `planner.path`, as `Log` describes."""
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
        return self._sensors_by_topic.get(self._bag.find(topic) or "", [])

    def _read(self) -> Iterator[Reading]:
        # The standard types define their units, so only the others need checking.
        custom = [
            s for sensors in self._sensors_by_topic.values() for s in sensors if s.source.fields
        ]
        checks = PlausibilityChecks(
            self._model,
            {sensor.name: np.ones(len(sensor.source.parts)) for sensor in custom},
            {sensor.name for sensor in custom if sensor.source.geodetic},
            is_table=False,
        )
        yield from checks.watched(self._decoded()) if custom else self._decoded()
        self._warnings.extend(f"{self._path}: {t}" for t in checks.warnings(self.decoder.datum))

    def _decoded(self) -> Iterator[Reading]:
        """The readings of all the sensors' topics. Paths go to their queue on the way."""
        read, topics = 0, {*self._sensors_by_topic, *self._path_topics}
        for topic, stamp, arrival, message in self._bag.messages(topics):
            if topic in self._path_topics:
                self._paths.append((read, Announcement.of(message)))
            for sensor in self._sensors_by_topic.get(topic, ()):
                if reading := self._interpreter.read(sensor.name, message, stamp, arrival):
                    read += 1
                    yield reading if stamp_of(message) else reading._replace(stamped=False)
        self._report_decoding(self._interpreter, any_read=read > 0)

    def _read_transforms(self) -> None:
        """Read all static transforms first, since a recorder may get a latched topic at any time."""
        before = len(self._warnings)
        try:
            for topic in self._bag.transform_topics(self._sensors_by_topic):
                for *_, message in self._bag.messages([topic]):
                    self._interpreter.add_transforms(message)
        except LogError:
            if any(sensor.mount.from_tf for sensor in self._model.sensors.values()):
                raise
        del self._warnings[before:]  # Damage is reported when the readings reach it.

    def _topic(self, sensor: SensorSpec) -> str | None:
        """The bag's topic for a sensor, or None. It is a `LogError` if its type is not the sensor's."""
        topic = self._bag.find(sensor.source.topic)
        if topic and self._bag.types[topic] != sensor.source.type:
            raise LogError(
                f"{self._path}: {topic} holds {self._bag.types[topic]}, but "
                f"sensors.{sensor.name}.type is {sensor.source.type}"
            )
        return topic
