"""Consistency tests on a sensor's innovations, which find errors too small for the outlier gate."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.measurement import Measurement, UpdateResult


class ConsistencyTests:
    """Tests one sensor's normalised innovations, which should have a mean of 0 and a deviation of 1.

    An error that all sensors share, such as a wrong datum, shows in no innovation.

    Attributes:
        block: the readings since the last evaluation, which the monitor appends.
        warnings: the results of that evaluation, by their kind.
    """

    def __init__(self, model: Model, coverage: Coverage, name: str) -> None:
        self._model, self._coverage, self._sensor = model, coverage, model.sensors[name]
        self.warnings: dict[str, str] = {}
        self.block: list[tuple[Measurement, UpdateResult]] = []
        # Since the start and per part: how many were no repeat, and their squared errors over R.
        self._totals = np.zeros((2, self._sensor.size))

    def evaluate(self, *, final: bool) -> None:
        """Test the present block and begin another. `final` says that the log has ended."""
        found = self._test_block() if len(self.block) >= c.SHORTEST_BLOCK else {}
        self.warnings = found | self._test_too_small(c.BLOCK // 2 if final else 3 * c.BLOCK)
        self.block = []

    def _test_block(self) -> dict[str, str]:
        """Add the present block to the totals of the run, and return the warnings about it."""
        measurements, results = zip(*self.block, strict=True)
        numbers = [x for one in results for x in (*one.innovations, *one.variances, *one.fused)]
        table = np.array(numbers, dtype=float).reshape(len(results), 3, -1)
        E, variances, fused = table[:, 0], table[:, 1], table[:, 2] > 0
        normalised = (E / np.sqrt(variances)).clip(-c.CLIP, c.CLIP)
        normalised[np.isnan(normalised)] = 0.0
        noise = np.array([measurement.R for measurement in measurements]).diagonal(0, 1, 2)
        fresh = fused & ~np.array([measurement.repeat for measurement in measurements])[:, None]
        errors = np.where(fresh, normalised**2 * variances / noise, 0.0)
        self._totals += fresh.sum(axis=0), errors.sum(axis=0)
        stamps = [measurement.stamp for measurement in measurements]
        rate = (len(stamps) - 1) * 1e9 / max(max(stamps) - min(stamps), 1)
        return self._test_mean_and_scatter(normalised) | self._test_rate(rate)

    def _test_mean_and_scatter(self, normalised: Floats) -> dict[str, str]:
        """Warn if the mean of the normalised innovations, or else their RMS, is too large."""
        mean, scatter = normalised.mean(axis=0), np.sqrt((normalised**2).mean(axis=0))
        if (flags := np.abs(mean) > c.MEAN_LIMIT).any():
            return {
                "mean": f"{self._label(flags)}: disagrees with {self._others(flags)} by "
                f"{np.abs(mean).max():.1f} sigma on average; check the offset, scale and mount of "
                "each, or use differential for a pose that drifts"
            }
        if (flags := scatter > c.SCATTER_LIMIT).any():
            return {
                "scatter": f"{self._label(flags)}: innovations are {scatter.max():.1f} times as "
                "large as expected, so the stated error is too small; raise its R or the "
                "process_noise, or check its mount and time_offset"
            }
        return {}

    def _test_rate(self, rate: float) -> dict[str, str]:
        """Warn if an always-on sensor is far faster than stated, where other readings have a price."""
        model, sensor = self._model, self._sensor
        fast = sensor.always_on and rate * model.tick > c.RATE_LIMIT * sensor.per_slot
        if not (fast and any(model.sensors[other].cost for other in model.scheduled)):
            return {}
        return {
            "rate": f"{sensor.name}: the planner counts on {sensor.per_slot / model.tick:.3g} "
            "readings a second, but gets more, and so misjudges the other sensors; set rate: "
            f"{rate:.3g}"
        }

    def _test_too_small(self, fewest: int) -> dict[str, str]:
        """Warn if the innovations are far smaller than R, given at least the `fewest` readings.

        This goes over the whole run, since errors that drift are small for long stretches.
        """
        readings, errors = self._totals
        if not len(readings) or readings.min() < fewest:
            return {}
        ratio = (errors / readings).max() ** 0.5
        if ratio < c.CALM_LIMIT:
            return {
                "calm": f"{self._sensor.name}: innovations are only {ratio:.2g} of its stated noise; its R "
                "is too large (it is a variance), or its readings are already filtered"
            }
        return {}

    def _label(self, flags: Bools) -> str:
        """Name the sensor, or only its marked parts if some are not marked."""
        name, parts = self._sensor.name, np.array(self._sensor.model.parts)
        return name if flags.all() else listing(f"{name}.{part}" for part in parts[flags])

    def _others(self, flags: Bools) -> str:
        """Name what the marked parts are compared with."""
        channels = self._coverage.sensors[self._sensor.name].channels
        return self._coverage.compared_with(next(one for one in channels if flags[one.rows].any()))
