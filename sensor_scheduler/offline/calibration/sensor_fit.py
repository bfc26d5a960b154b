"""Turns one sensor's samples into the values of its entry in a model file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.special import chdtri

from sensor_scheduler.arrays import wrap
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.calibration.noise_fit import ErrorFit
from sensor_scheduler.offline.calibration.sensor_samples import SensorSamples

_SLOPE_NOISE = 1.0  # Seconds, after which the noise in the slope of a truth is taken to be new.
_ODD_SCALE = 0.25  # The share of the stated scale from which a change of it gets a warning.
_ODD_NOISE = 5.0  # Standard deviations, from which a fitted noise or a fix's offset is suspect.
_RANDOM_ANGLE = 1.0  # rad^2. An angle that may point anywhere has a variance of 3.3.


def fit_part(
    sensor: SensorSpec, samples: SensorSamples, part: int, *, scaled: bool, drifting: bool
) -> ErrorFit:
    """Fit the errors of one part of a sensor. `scaled` allows a new scale, and `drifting` a drift.

    The stated scale stays unless another is significantly better, and an angle can change only its
    sign. The stated offset is replaced. The errors of an angle are taken about their circular mean,
    in the turn that is nearest to the stated offset. A GNSS fix has no scale, and an offset only if
    its drift cannot explain that.
    """
    times, readings, true = samples.table(sensor.size)
    errors = (readings - sensor.scale * true)[:, part]
    scale = stated = float(sensor.scale[part])
    if part in sensor.angular:
        scale = stated = noise_fit.angle_scale(true[:, part], readings[:, part], stated)
        errors, offset = readings[:, part] - scale * true[:, part], float(sensor.offset[part])
        centre = offset + float(np.angle(np.exp(1j * (errors - offset)).mean()))
        errors = centre + wrap(errors - centre)
    if scaled and part not in sensor.angular and not sensor.source.geodetic:
        lag = int(np.searchsorted(times, times[0] + _SLOPE_NOISE)) + 1 if samples.sloped else 0
        if slope := noise_fit.fit_slope(true[:, part], errors, lag):
            scale = rounded([stated + slope], 6)
    errors = errors - (scale - stated) * true[:, part]
    fit = noise_fit.fit_errors(times, errors) if drifting else noise_fit.fit_white(errors)
    if sensor.source.geodetic:
        fit = noise_fit.without_chance_offset(fit, float(np.ptp(times)))
    return fit._replace(scale=scale)


def entry_values(
    model: Model, sensor: SensorSpec, samples: SensorSamples, fits: Sequence[ErrorFit]
) -> dict[str, Any]:
    """The fitted keys of a sensor's entry: offset, R, scale, drift, noise, and rate or delivery.

    The delivery is the share of the slots in the sensor's reach that hold a reading.
    """
    values = {
        "offset": rounded(f.offset for f in fits),
        "R": rounded(_as_stated(sensor, samples, [max(f.white, 1e-18) for f in fits])),
    }
    if any(fit.scale != 1 for fit in fits) or (sensor.scale != 1).any():
        values["scale"] = rounded((f.scale for f in fits), 6)
    if any(fit.sigma for fit in fits):
        values["drift"] = {
            "sigma": rounded(f.sigma for f in fits),
            "tau": rounded(f.tau or model.tick for f in fits),
        }
    offered = max(samples.slots_offered, samples.slots_served)
    if sensor.always_on:
        values["rate"] = rounded([samples.readings / (offered * model.tick)])
    else:
        # A stated rate stays, since it holds at any tick. The delivery is what it leaves to explain.
        share = samples.slots_served / offered / min((sensor.rate or math.inf) * model.tick, 1.0)
        values["delivery"] = rounded([min(max(share, 1e-6), 1.0)])
    return values | ({"noise": "model"} if samples.own_noise else {})


def warning(sensor: SensorSpec, samples: SensorSamples, fits: Sequence[ErrorFit]) -> str:
    """A warning if a fit looks like a mistake in the setup, such as a wrong unit, or an empty string."""
    if any(fits[i].white + fits[i].sigma ** 2 > _RANDOM_ANGLE for i in sensor.angular):
        return (
            "its angle hardly follows the true one, so its fit means nothing; check that both are "
            "in radians, and its facing"
        )
    lengths = [fit for i, fit in enumerate(fits) if i not in sensor.angular]
    total = max(((fit.white + fit.sigma**2) / fit.scale**2 for fit in lengths), default=math.inf)
    if samples.truth_noise > total / 2 > 1e-14:
        return (
            "the true positions are so noisy, or so far apart, that they are only good to about "
            f"{math.sqrt(samples.truth_noise):.2g} m, so its R and drift describe the truth more "
            "than the sensor; use a better truth"
        )
    shift = math.hypot(*(fit.offset for fit in fits[:2]))
    if sensor.source.geodetic and shift > _ODD_NOISE * math.sqrt(total):
        return (
            f"its fixes are {shift:.2g} m off the truth on average, which is written as its offset; "
            "check filter.datum, and that the truth has the same origin and axes"
        )
    spreads = samples.table(sensor.size)[2].std(axis=0) * np.abs([fit.scale for fit in fits])
    # A compass may be mounted at any angle, so only a departure from the stated one is suspect.
    usual = [offset if i in sensor.angular else 0.0 for i, offset in enumerate(sensor.offset)]
    return next(filter(None, map(_part_warning, fits, sensor.scale, usual, spreads)), "")


def excess_warning(sensor: SensorSpec, samples: SensorSamples, fits: Sequence[ErrorFit]) -> str:
    """A warning if the fitted noise and drift are far above the stated ones, or an empty string."""
    R = (
        sensor.differential.noise_at_rest(_step(sensor, samples))
        if sensor.differential
        else sensor.R
    )
    stated = R.diagonal() + (sensor.drift[0] ** 2 if sensor.drift else 0.0)
    ratio = math.sqrt(max([fit.white + fit.sigma**2 for fit in fits] / stated))
    if ratio <= _ODD_NOISE:
        return ""
    return (
        f"its errors are {ratio:.0f} times as large as the model stated; unless that was a guess, check "
        "its time_offset, and that the truth has the same clock and axes"
    )


def _part_warning(fit: ErrorFit, stated: float, usual_offset: float, spread: float) -> str:
    """The warning for one part. `stated` is the model's scale, and `spread` that of the true readings."""
    if fit.white < 1e-14:
        return "its readings equal the truth, so the fitted R is far too small; is it the truth?"
    if fit.scale == -stated:
        return (
            f"it turns the other way than the truth, as a compass that counts clockwise does, so "
            f"its scale is now {fit.scale:g}"
        )
    if abs(fit.scale - stated) > _ODD_SCALE * abs(stated):
        return (
            f"a scale of {fit.scale:.3g} is too far from {stated:g} to trust; check its units, its "
            "geometry and topic, and its facing"
        )
    if math.hypot(fit.offset - usual_offset, fit.sigma) > max(
        0.5 * spread, 5 * math.sqrt(fit.white)
    ):
        return (
            f"an offset of {fit.offset:.3g} and a drift of {fit.sigma:.3g} are too large to trust; "
            "check its geometry and topic, filter.datum, and that the truth has the same origin"
        )
    return ""


def guess(sensor: SensorSpec, samples: SensorSamples | None) -> tuple[Any, str]:
    """An R for a sensor with too few readings, and words that say what it rests on.

    From three errors on, it is the upper 95 % confidence bound of their variance. Otherwise it is
    1.
    """
    if samples and samples.readings >= 3:
        _, readings, expected = samples.table(sensor.size)
        errors = sensor.wrapped(readings - sensor.scale * expected - sensor.offset)
        bound = (errors**2).sum(axis=0) / chdtri(len(errors), 0.95)
        if bound.all():
            return rounded(
                _as_stated(sensor, samples, bound.tolist()), 2
            ), f"from {len(errors)} readings"
    return 1.0, "without any data; give it its own"


def _as_stated(sensor: SensorSpec, samples: SensorSamples, variances: list[float]) -> list[float]:
    """The variances of a reading as the file's R has them, which for a differential sensor is a pose's."""
    if not sensor.differential:
        return variances
    return sensor.differential.jitter_for(variances, _step(sensor, samples))


def _step(sensor: SensorSpec, samples: SensorSamples) -> float:
    """The usual seconds between a sensor's readings."""
    return float(np.median(np.diff(samples.table(sensor.size)[0])))


def rounded(values: Iterable[float], digits: int = 4) -> Any:
    """The values with so many significant digits, as a list or, if there is only one, as a number."""
    rounded = [float(f"{value:.{digits}g}") for value in values]
    return rounded[0] if len(rounded) == 1 else rounded
