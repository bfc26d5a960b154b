"""What tables and bags have in common."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.reading import Reading


class Log:
    def __init__(self, path: Path, model: Model, warnings: list[str]) -> None:
        self._path, self._model, self._warnings = path, model, warnings

    def readings(self, *, poses: bool = False) -> Iterator[Reading]:
        """With `poses`, those of differential sensors are left for a `Differences` behind a gate."""
        return self._read() if poses else map(Differences(self._model).convert, self._read())

    def _read(self) -> Iterator[Reading]:
        raise NotImplementedError
