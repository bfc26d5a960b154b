"""The interface of a log, which bags and tables implement."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap
from sensor_scheduler.runtime.decoding.decoder import Decoder
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.reading import Reading


class Log:
    """The readings of a model's sensors, in the order of their recording. They can be read once.

    Attributes:
        sensors: the names of the sensors that it has readings of.
        decoder: holds the datum, which is the first fix if the model gives none.
        progress: returns the share of the log that has been read.
        checks_time_step: whether to warn if a table's times do not fit the model's tick.
        maps: the column map of each of its tables.
    """

    sensors: set[str]
    decoder: Decoder
    progress: Callable[[], float]
    is_bag = False
    checks_time_step = True
    maps: Sequence[ColumnMap] = ()

    def __init__(self, path: Path, model: Model, warnings: list[str]) -> None:
        self._path, self._model, self._warnings = path, model, warnings

    def listen_for_paths(self) -> deque[tuple[int, Announcement]]:
        """A queue that `readings` fills with the robot's planned paths. Call it before `readings`.

        Each path comes with the number of readings that were recorded before it. Only a bag has
        paths.
        """
        self._warnings.append(
            f"{self._path}: a table holds no path, so the planner goes without planner.path"
        )
        return deque()

    def readings(self, *, poses: bool = False) -> Iterator[Reading]:
        """The readings, as a stream.

        The poses of a differential sensor are turned into velocities. With `poses` they are kept,
        for a caller that takes the differences behind a gate.
        """
        return self._read() if poses else map(Differences(self._model).convert, self._read())

    def warn_if_sensor(self, truth_topic: str) -> None:
        """Warn if the truth's topic is also that of a sensor, which makes the errors look too small."""
        if sensors := self._sensors_on(truth_topic):
            self._warnings.append(
                f"{self._path}: the truth {truth_topic} is also the sensor "
                f"{listing(sensor.name for sensor in sensors)}, so errors are measured against what "
                "was fused, and come out too small; take it out of the model"
            )

    def _report_decoding(self, interpreter: Interpreter, *, any_read: bool) -> None:
        """Pass on the decoder's warnings. If nothing was read, the first of them is an error."""
        warnings = [text for name in self._model.sensors for text in interpreter.warnings(name)]
        if warnings and not any_read:
            raise LogError(f"{self._path}: {warnings[0]}")
        self._warnings.extend(text for text in warnings if text not in self._warnings)

    def _sensors_on(self, topic: str) -> list[SensorSpec]:
        """The model's sensors that read this topic of the log."""
        raise NotImplementedError

    def _read(self) -> Iterator[Reading]:
        """The readings as they were recorded, with differential sensors giving their poses."""
        raise NotImplementedError
