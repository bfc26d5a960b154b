"""A log with its truth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.bag import is_bag
from sensor_scheduler.offline.logs.sources import BagLog
from sensor_scheduler.offline.logs.table_log import CsvLog
from sensor_scheduler.offline.logs.truth import Truth
from sensor_scheduler.runtime.decoding.decoder import Decoder

# Is told the share of the work that is done.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Recording:
    log: Path
    truth: Path | None = None
    truth_topic: str | None = None  # in `truth` if that is given, else in the log
    warnings: list[str] = field(default_factory=list)  # filled while it is read

    @contextmanager
    def opened(
        self, model: Model, wanted: Sequence[str]
    ) -> Iterator[tuple[CsvLog | BagLog, Truth | None]]:
        """`wanted` are the states that the truth should have."""
        with ExitStack() as stack:
            decoder = Decoder(model.datum)  # Shared, so that a first fix is the origin of both.
            log, truth = open_log(self.log, model, decoder, self.warnings), None
            stack.callback(log.close)
            if self.truth or self.truth_topic:
                truth = Truth(
                    self.truth or self.log, self.truth_topic, model, wanted, decoder, self.warnings
                )
                stack.callback(truth.close)
            if self.truth_topic and isinstance(log, BagLog):
                log.warn_if_sensor(self.truth_topic)
            self.warnings.extend(text for text in model.todos if text not in self.warnings)
            yield log, truth


def open_log(path: Path, model: Model, decoder: Decoder, warnings: list[str]) -> CsvLog | BagLog:
    log = (
        BagLog(path, model, decoder, warnings)
        if is_bag(path)
        else CsvLog(path, model, decoder, warnings)
    )
    absent = [
        name for name, sensor in model.sensors.items() if sensor.size and name not in log.sensors
    ]
    if absent:
        warnings.append(f"{path}: has no readings of {listing(absent)}")
    return log
