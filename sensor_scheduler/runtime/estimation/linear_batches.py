"""Fuses consecutive readings of linear sensors in one call of the compiled filter.

An IMU and wheels give dozens of readings a slot, and Python would spend far longer on each than its
arithmetic takes. The result is that of predicting and updating for one reading after another.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.runtime.estimation.measurement import (
    Measurement,
    MeasurementModel,
    UpdateResult,
)
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.time_update import TimeUpdate

_FIRST_SENSOR = np.array([0])


class LinearBatches:
    """Finds and fuses batches: readings of linear sensors that follow each other within one slot."""

    def __init__(self, motion: TimeUpdate, tick: int) -> None:
        self._motion, self._tick = motion, tick
        self._stacked = functools.lru_cache(maxsize=64)(_stacked_forms)

    def fuse(
        self, kernels: ModuleType, mixture: Mixture, measurements: Sequence[Measurement | None]
    ) -> tuple[list[UpdateResult], int, Floats]:
        """Fuse the batch with which these measurements begin into the mixture, in place.

        The first must be of a linear sensor, and in the mixture's slot. The batch ends early with a
        reading that fails the outlier gate, which is then left out of the hypotheses concerned.

        Returns:
            The result of each reading that was reached. For the last of them, the hypothesis that
            was best before it, and its squared Mahalanobis distance under each hypothesis.
        """
        batch = self._next_batch(mixture, measurements)
        models, seconds, sensors, z, R = _packed(batch, mixture.time)
        count, best, distances, found = kernels.filter_linear(
            mixture.means,
            mixture.covariances,
            mixture.log_weights,
            self._motion.steps(seconds),
            self._stacked(models, mixture.extensions),
            sensors,
            z,
            R,
        )
        mixture.time, (innovations, variances) = batch[count - 1].stamp, found.tolist()
        if len(batch) == 1:
            return [UpdateResult(innovations, variances, [True] * len(z))], best, distances
        results, end = [], 0
        for measurement in batch[:count]:
            start, end = end, end + len(measurement.z)
            results.append(
                UpdateResult(innovations[start:end], variances[start:end], [True] * (end - start))
            )
        return results, best, distances

    def _next_batch(
        self, mixture: Mixture, measurements: Sequence[Measurement | None]
    ) -> list[Measurement]:
        """Return the first measurement, and those after it that need only a plain EKF step."""
        first, extensions = measurements[0], mixture.extensions
        assert first
        batch, end_of_slot = [first], (first.stamp // self._tick + 1) * self._tick
        if len(measurements) > 1 and first.model.can_be_batched(extensions):
            batchable = {first.model: True}
            for one in measurements[1:]:
                if one is None or one.stamp >= end_of_slot or one.adds_hypotheses:
                    break
                if one.model not in batchable:
                    batchable[one.model] = one.model.can_be_batched(extensions)
                if not batchable[one.model]:
                    break
                batch.append(one)
        return batch


def _packed(
    batch: list[Measurement], time: int
) -> tuple[tuple[MeasurementModel, ...], list[float], Ints, Floats, Floats]:
    """Return a batch's sensors, the seconds before each reading, its sensor's index, all z and all R."""
    if len(batch) == 1:  # As in a live node. Joining arrays would take longer than the filter.
        [one] = batch
        return (one.model,), [(one.stamp - time) / 1e9], _FIRST_SENSOR, one.z, one.R.ravel()
    numbers: dict[MeasurementModel, int] = {}
    sensors, seconds = [], []
    for one in batch:
        sensors.append(numbers.setdefault(one.model, len(numbers)))
        seconds.append((one.stamp - time) / 1e9)
        time = one.stamp
    z, R = np.concatenate([one.z for one in batch]), np.concatenate([m.R for m in batch], axis=None)
    return tuple(numbers), seconds, np.array(sensors), z, R


def _stacked_forms(
    models: tuple[MeasurementModel, ...], extensions: tuple[Any, ...]
) -> tuple[Floats, Floats, Ints, Floats]:
    """Return the arrays that describe these sensors to `kernels.filter_linear`."""
    matrices, constants = zip(
        *(model.linear_form(extensions) or () for model in models), strict=True
    )
    ends = np.cumsum([model.sensor.size for model in models])
    layout = [
        (end - model.sensor.size, end, model.consider_state)
        for model, end in zip(models, ends.tolist(), strict=True)
    ]
    gates = [model.gate for model in models]
    return np.hstack(matrices), np.hstack(constants), np.array(layout), np.array(gates)
