"""Collects the filter's warnings, in the words that live nodes and replays share.

They come from the posterior (`diagnosis.py`), the detectors of frozen and silent sensors
(`detectors.py`) and the consistency tests (`consistency.py`).
"""

from __future__ import annotations

from collections import Counter

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.differences import FIRST_POSE
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.consistency import ConsistencyTests
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.detectors import FrozenDetector, SilenceDetector
from sensor_scheduler.runtime.estimation.diagnosis import Diagnosis
from sensor_scheduler.runtime.estimation.measurement import Measurement, UpdateResult
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.slots import LONG_AGO, nanoseconds

# Reasons for which a reading is not fused.
OUTLIER, FROZEN, BEFORE_START = "outlier", "frozen", "from before the start"
# The kinds of warning. A sensor has at most one of each kind at a time.
KINDS = (
    "frozen", "repeats", "silent", "fault", "witness", "lost", "bias", "mean", "scatter", "calm",
    "rate",
)  # fmt: skip


def refusal(name: str, reason: str) -> str:
    """Return the warning for a reading that was not fused, or an empty text if the reason is routine."""
    usual = reason in (OUTLIER, FROZEN, BEFORE_START, FIRST_POSE)
    return "" if usual else f"{name}: rejecting readings: {reason}"


class Monitor:
    """Gathers the filter's warnings from all its tests, keyed by their sensor and their kind.

    Attributes:
        standing: the warnings that hold now.
        raised: all warnings that there have been, each in its latest wording.
        frozen: the detector of frozen sensors. The estimator passes it each reading.
        silence: the detector of silent sensors. The estimator tells it of each message.
        next_review: the time from which `review` is due.
        muted: set it if nobody will read the warnings, which are then not worked out.
    """

    def __init__(self, model: Model, coverage: Coverage) -> None:
        self._model, self._coverage = model, coverage
        self.raised: dict[tuple[str, str], str] = {}
        self._rejected_parts: dict[str, Counter[str]] = {name: Counter() for name in model.sensors}
        self._diagnosis, self._earlier_recoveries = Diagnosis(model, coverage), 0
        self.muted = False
        self.restart()

    def restart(self) -> None:
        """End all standing warnings and start the tests afresh, because the filter has started again."""
        model, coverage = self._model, self._coverage
        self._earlier_recoveries, self._diagnosis = self.recoveries, Diagnosis(model, coverage)
        self.frozen, self.silence = FrozenDetector(model, coverage), SilenceDetector(model)
        self.standing: dict[tuple[str, str], str] = {}
        self._consistency = {
            name: ConsistencyTests(model, coverage, name) for name in model.sensors
        }
        self.next_review = LONG_AGO

    @property
    def recoveries(self) -> int:
        """How often the filter was lost, and was reinitialised from a reading."""
        return self._earlier_recoveries + self._diagnosis.reinitialisations

    def parts(self, name: str) -> dict[str, int]:
        """Return how often each part was left out of a sensor's reading that was otherwise fused."""
        return dict(self._rejected_parts[name])

    def note(self, measurement: Measurement, result: UpdateResult) -> None:
        """Count a measurement's rejected parts, and add its innovations to the consistency tests."""
        sensor, fused = measurement.model.sensor, result.fused
        if False in fused and True in fused:
            parts = zip(sensor.model.parts, fused, strict=True)
            self._rejected_parts[sensor.name].update(part for part, used in parts if not used)
        if self.muted or self._diagnosis.suspected:
            return  # During a fault, innovations say nothing about the model's noise.
        tests = self._consistency[sensor.name]
        tests.block.append((measurement, result))
        if len(tests.block) == c.BLOCK:
            tests.evaluate(final=False)

    def review(self, mixture: Mixture, now: int) -> None:
        """Bring the warnings up to date. It is due at the time `next_review`."""
        self.next_review = now + nanoseconds(c.REVIEW_PERIOD)
        if self.muted:
            return
        found = [
            *self.frozen.warnings(),
            *self.silence.warnings(),
            *self._diagnosis.warnings(mixture),
        ]
        self.standing = {(name, kind): text for name, kind, text in found}
        for name in self._coverage.latest_stamp:
            if (name, "frozen") in self.standing:  # That explains its repeats.
                self.raised.pop((name, "repeats"), None)
            if (name, "lost") in self.standing:  # The estimate was wrong, not the sensor.
                self.raised.pop((name, "fault"), None)
            for kind, text in self._consistency[name].warnings.items():
                self.standing[name, kind] = text
        self.raised |= self.standing

    def close(self, mixture: Mixture) -> None:
        """Run the tests on what is left at the end of a log, and bring the warnings up to date."""
        for tests in self._consistency.values():
            tests.evaluate(final=True)
        self.review(mixture, mixture.time)
        for key in [k for k in self.raised if k[1] in ("bias", "calm") and k not in self.standing]:
            del self.raised[key]  # These judge the whole log, so only the last result counts.
