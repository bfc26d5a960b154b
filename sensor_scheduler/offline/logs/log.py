"""What tables and bags have in common."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap
from sensor_scheduler.runtime.decoding.decoder import Decoder
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.reading import Reading


class Log:
    """The readings of a model's sensors, in the order of their recording. They can be read once.

    Attributes:
        sensors: the names of the sensors that it has readings of.
        decoder: holds the datum, which may be the first fix.
        maps: the column map of each of its tables.
        progress: gives the share that has been read.
    """

    sensors: set[str]
    decoder: Decoder
    progress: Callable[[], float]
    close: Callable[[], None]
    is_bag = False
    checks_time_step = True  # against the model's tick
    maps: Sequence[ColumnMap] = ()

    def __init__(self, path: Path, model: Model, warnings: list[str]) -> None:
        self._path, self._model, self._warnings = path, model, warnings

    def listen_for_paths(self) -> deque[tuple[int, Announcement]]:
        """A queue that `readings` fills with the robot's paths, each after so many readings."""
        self._warnings.append(
            f"{self._path}: a table holds no path, so the planner goes without planner.path"
        )
        return deque()

    def readings(self, *, poses: bool = False) -> Iterator[Reading]:
        """With `poses`, those of differential sensors are left for a `Differences` behind a gate."""
        return self._read() if poses else map(Differences(self._model).convert, self._read())

    def warn_if_sensor(self, truth_topic: str) -> None:
        if sensors := self._sensors_on(truth_topic):
            self._warnings.append(
                f"{self._path}: the truth {truth_topic} is also the sensor "
                f"{listing(sensor.name for sensor in sensors)}, so errors are measured against what "
                "was fused, and come out too small; take it out of the model"
            )

    def _sensors_on(self, topic: str) -> list[SensorSpec]:
        raise NotImplementedError

    def _read(self) -> Iterator[Reading]:
        raise NotImplementedError
