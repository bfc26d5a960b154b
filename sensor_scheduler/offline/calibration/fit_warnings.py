"""Warns of a sensor's fit that points to a mistake in the setup, such as a wrong unit or a poor truth."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.offline.calibration.noise_fit import ErrorFit
from sensor_scheduler.offline.calibration.sensor_samples import SensorSamples

_ODD_SCALE = 0.25  # The share of the stated scale from which a change of it gets a warning.
_ODD_ERROR = 5.0  # Standard deviations, from which a fitted error is suspect.
_RANDOM_ANGLE = 1.0  # rad^2. An angle that may point anywhere has a variance of 3.3.
_EXACT = 1e-14  # A variance below which readings equal the truth.


def fit_warning(samples: SensorSamples, fits: Sequence[ErrorFit], *, has_noise: bool) -> str:
    """The most telling warning about a sensor's fit, or an empty string.

    `has_noise` says whether the model file stated the sensor's R.
    """
    sensor = samples.sensor
    spreads = samples.table()[2].std(axis=0) * np.abs([fit.scale for fit in fits])
    texts = (
        _random_angle(sensor, fits),
        _poor_truth(sensor, samples, fits),
        *map(_far_from_stated, fits, sensor.scale, sensor.offset, spreads),
        _excess_noise(sensor, samples, fits) if has_noise else "",
    )
    return next(filter(None, texts), "")


def _variance(fit: ErrorFit) -> float:
    """The variance of a part's white noise and drift together, in the unit of its true value."""
    return (fit.white + fit.sigma**2) / fit.scale**2


def _random_angle(sensor: SensorSpec, fits: Sequence[ErrorFit]) -> str:
    """A warning if the errors of an angle are spread over much of the circle."""
    if not any(_variance(fits[i]) > _RANDOM_ANGLE for i in sensor.angular):
        return ""
    return (
        "its angle hardly follows the true one, so its fit means nothing; check the units of both, "
        "and its facing"
    )


def _poor_truth(sensor: SensorSpec, samples: SensorSamples, fits: Sequence[ErrorFit]) -> str:
    """A warning if the true positions are as noisy as the sensor, or lie beside a GNSS's fixes."""
    lengths = [fit for i, fit in enumerate(fits) if i not in sensor.angular]
    total = max(map(_variance, lengths), default=math.inf)
    if samples.truth_noise > total / 2 > _EXACT:
        return (
            "the true positions are so noisy, or so far apart, that they are only good to about "
            f"{math.sqrt(samples.truth_noise):.2g} m, so its R and drift describe the truth more "
            "than the sensor; use a better truth"
        )
    shift = math.hypot(*(fit.offset for fit in fits[:2]))
    if sensor.source.geodetic and total > _EXACT and shift > _ODD_ERROR * math.sqrt(total):
        return (
            f"its fixes are {shift:.2g} m off the truth on average, which is written as its offset; "
            "check filter.datum, and that the truth has the same origin and axes"
        )
    return ""


def _far_from_stated(fit: ErrorFit, scale: float, offset: float, spread: float) -> str:
    """A warning if a part's fit is far from the stated `scale` and `offset`.

    `spread` is the standard deviation of its true readings.
    """
    if fit.white < _EXACT:
        return "its readings equal the truth, so the fitted R is far too small; is it the truth?"
    if fit.scale == -scale:
        return (
            "it turns the other way than the truth, as a compass that counts clockwise does, so "
            f"its scale is now {fit.scale:g}"
        )
    if abs(fit.scale - scale) > _ODD_SCALE * abs(scale):
        return (
            f"a scale of {fit.scale:.3g} is too far from {scale:g} to trust; check its units, its "
            "geometry and topic, and its facing"
        )
    lasting = math.hypot(fit.offset - offset, fit.sigma)
    if lasting > max(0.5 * spread, _ODD_ERROR * math.sqrt(fit.white)):
        return (
            f"an offset of {fit.offset:.3g} and a drift of {fit.sigma:.3g} are too large to trust; "
            "check its geometry and topic, filter.datum, and that the truth has the same origin"
        )
    return ""


def _excess_noise(sensor: SensorSpec, samples: SensorSamples, fits: Sequence[ErrorFit]) -> str:
    """A warning if the fitted noise and drift are far above the stated ones."""
    R = sensor.R
    if sensor.differential:
        R = sensor.differential.noise_at_rest(samples.step())
    stated = R.diagonal() + (sensor.drift[0] ** 2 if sensor.drift else 0.0)
    ratio = math.sqrt(max([fit.white + fit.sigma**2 for fit in fits] / stated))
    if ratio <= _ODD_ERROR:
        return ""
    return (
        f"its errors are {ratio:.0f} times as large as the model stated; unless that was a guess, "
        "check its time_offset, and that the truth has the same clock and axes"
    )
