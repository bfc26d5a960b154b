"""Turns one sensor's samples into the values of its entry in a model file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.special import chdtri

from sensor_scheduler.arrays import wrap
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.calibration.noise_fit import ErrorFit, fit_unit
from sensor_scheduler.offline.calibration.sensor_samples import SensorSamples

_SLOPE_NOISE = 1.0  # Seconds, after which the noise in the slope of a truth is taken to be new.


def fit_part(samples: SensorSamples, part: int, *, scaled: bool, drifting: bool) -> ErrorFit:
    """Fit the errors of one part of a sensor. `scaled` allows a new scale, and `drifting` a drift.

    The stated scale stays unless another is significantly better, and an angle can change only its
    sign. The stated offset is replaced. The errors of an angle are taken about their circular mean,
    in the turn that is nearest to the stated offset. A GNSS fix has no scale, and an offset only if
    its drift cannot explain that.
    """
    sensor, (times, readings, true) = samples.sensor, samples.table()
    unit = fit_unit(sensor, part)
    readings, true = readings[:, part] / unit, true[:, part]
    stated = float(sensor.scale[part]) / unit
    scale, errors = stated, readings - stated * true
    if part in sensor.angular:
        scale, offset = noise_fit.angle_scale(true, readings, stated), sensor.offset[part] / unit
        errors = readings - scale * true
        centre = offset + noise_fit.circular_mean(errors - offset)
        errors = centre + wrap(errors - centre)
    elif scaled and not sensor.source.geodetic:
        lag = int(np.searchsorted(times, times[0] + _SLOPE_NOISE)) + 1 if samples.needs_slope else 0
        if slope := noise_fit.fit_slope(true, errors, lag):
            scale = rounded([stated + slope], 6)
            errors = errors - (scale - stated) * true
    fit = noise_fit.fit_errors(times, errors) if drifting else noise_fit.fit_white(errors)
    if sensor.source.geodetic:
        fit = noise_fit.without_chance_offset(fit, float(np.ptp(times)))
    return fit._replace(scale=scale).multiplied(unit)


def without_relative_noise(samples: SensorSamples, fits: Sequence[ErrorFit]) -> list[ErrorFit]:
    """The fits without the share of their white noise that the sensor's `relative_noise` explains.

    What remains is the difference of two uncertain figures, so it does not lower the stated R.
    """
    sensor = samples.sensor
    if sensor.relative_noise is None:
        return list(fits)
    true = sensor.scale * samples.table()[2]
    explained = sensor.relative_noise**2 * np.mean(true**2, axis=0)
    white = np.array([fit.white for fit in fits])
    rest = np.maximum(white - explained, np.minimum(white, sensor.R.diagonal()))
    return [fit._replace(white=own) for fit, own in zip(fits, rest.tolist(), strict=True)]


def entry_values(samples: SensorSamples, fits: Sequence[ErrorFit], tick: float) -> dict[str, Any]:
    """The fitted keys of a sensor's entry: offset, R, scale, drift, and rate or delivery.

    R keeps the correlations that the model states.
    """
    sensor = samples.sensor
    values = {
        "offset": rounded(f.offset for f in fits),
        "R": rounded(_as_stated(samples, [max(f.white, 1e-18) for f in fits])),
    }
    if not sensor.differential and np.triu(sensor.R, 1).any():
        factors = np.sqrt(values["R"] / sensor.R.diagonal())
        values["R"] = [rounded(row, 6) for row in sensor.R * np.outer(factors, factors)]
    if any(fit.scale != 1 for fit in fits) or (sensor.scale != 1).any():
        values["scale"] = rounded((f.scale for f in fits), 6)
    if any(fit.sigma for fit in fits):
        values["drift"] = {
            "sigma": rounded(f.sigma for f in fits),
            "tau": rounded(f.tau or tick for f in fits),
        }
    return values | _availability(samples, tick)


def _availability(samples: SensorSamples, tick: float) -> dict[str, float]:
    """An always-on sensor's `rate`, or the `delivery`: the share of slots in reach with a reading."""
    sensor, offered = samples.sensor, max(samples.slots_offered, samples.slots_served)
    if sensor.always_on:
        return {"rate": rounded([samples.readings / (offered * tick)])}
    # A stated rate stays, since it holds at any tick. The delivery is what it leaves to explain.
    share = samples.slots_served / offered / min((sensor.rate or math.inf) * tick, 1.0)
    return {"delivery": rounded([min(max(share, 1e-6), 1.0)])}


def guessed_R(samples: SensorSamples | None) -> tuple[Any, str]:
    """An R for a sensor with too few readings, and words that say what it rests on.

    From three errors on, it is the upper 95 % confidence bound of their variance. Otherwise it is
    1.
    """
    if samples and samples.readings >= 3:
        sensor, (_, readings, expected) = samples.sensor, samples.table()
        errors = sensor.wrapped(readings - sensor.scale * expected - sensor.offset)
        bound = (errors**2).sum(axis=0) / chdtri(len(errors), 0.95)
        if bound.all():
            variances = _as_stated(samples, bound.tolist())
            return rounded(variances, 2), f"from {len(errors)} readings"
    return 1.0, "without any data; give it its own"


def _as_stated(samples: SensorSamples, variances: list[float]) -> list[float]:
    """The variances of a reading as the file's R has them, which for a differential sensor is a pose's."""
    differential = samples.sensor.differential
    return differential.jitter_for(variances, samples.step()) if differential else variances


def rounded(values: Iterable[float], digits: int = 4) -> Any:
    """The values with so many significant digits, as a list or, if there is only one, as a number."""
    numbers = [float(f"{value:.{digits}g}") for value in values]
    return numbers[0] if len(numbers) == 1 else numbers
