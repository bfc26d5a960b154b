"""Estimates the errors of a draft's sensors, as far as a recording without a truth shows them.

The scatter of successive readings shows only the white noise. With that alone, a filter would
average away errors that in fact last. So each sensor also gets a drift, of the size that is usual
for its kind.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import messages
from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.offline.calibration.noise_fit import MIN_READINGS, MIN_SERIES, white_variance
from sensor_scheduler.offline.drafting import motion
from sensor_scheduler.offline.drafting.sensor import DraftSensor, number, numbers

_FLOOR = 1e-6  # Of a variance, for a simulation without noise.
_TIED = 1e-4  # Metres or radians, below which a second difference counts as zero.
_SLOT = 0.1  # Seconds, the shortest tick of a draft.
# The assumed drift of sensors of motion: a share of the speed, rad/s, and its correlation time in s.
_SPEED_ERROR, _TURN_BIAS, _BIAS_TAU = 0.02, 0.003, 300
# Sigma and tau of the error that lasts, where the messages do not state it.
_GPS = 1.5, 60  # Without corrections.
_RANGE = 0.2, 30  # Echoes, the delay of an antenna that was not calibrated, and a tape measure.
_POSE = 0.1, 10
_AGREEING = 1.1  # The ratio to a gyro's turn rate beyond which wheels are taken to skid.
_CREDIBLE = 2.0  # The ratio to the wheels' turn rate beyond which a gyro's scale is a TODO.


def _rounding_variance(values: Floats) -> float:
    """The variance step^2 / 12 of a series that is rounded or held, or 0 for any other.

    Noise seldom gives a second difference of zero. If a quarter of them are zero, the others show
    the step, and `white_variance` would take those for outliers.
    """
    if len(values) < MIN_SERIES:
        return 0.0
    sizes = np.abs(np.diff(values, 2))
    steps = sizes[sizes > _TIED]
    return float(np.median(steps)) ** 2 / 12 if 3 < len(steps) < 0.75 * len(sizes) else 0.0


def add_noise_keys(sensor: DraftSensor, sensors: Sequence[DraftSensor]) -> None:
    """Give a sensor its keys `R`, `noise` and `drift`. `sensors` are all those of the draft.

    R is the scatter of the readings. The messages' own covariance is used only if it varies
    tenfold.
    """
    low, usual, high = _stated_variances(sensor)
    # A covariance that hardly changes is a driver's setting, and says less than the data do.
    informative = high > 10 * low
    bias, turn_variance = _check_turn_rate(sensor, sensors)
    white = _add_R(sensor, usual or 1.0, turn_variance)
    if sensor.stream["stated"].any() and not (informative or sensor.differential):
        sensor.keys["noise"] = "model"
    if sensor.senses_motion:
        _add_motion_drift(sensor, bias)
    else:
        _add_position_drift(sensor, float(white[:2].mean()), low if informative else usual)


def _stated_variances(sensor: DraftSensor) -> list[float]:
    """The 10th, 50th and 90th percentile of the messages' variances, or zeros if most state none."""
    stated = sensor.stream["stated"]
    if ((stated > 0) & (stated < 1e6)).mean() <= 0.5:
        return [0.0, 0.0, 0.0]
    return np.quantile(stated[stated > 0], [0.1, 0.5, 0.9]).tolist()


def _add_R(sensor: DraftSensor, guess: float, turn_variance: float) -> Floats:
    """Give a sensor its key `R`, and return those variances in metres and radians.

    A part with too few readings gets the `guess`, and a turn rate at least `turn_variance`.
    """
    white = np.array([_part_variance(sensor, part) for part in sensor.parts])
    caveat = "" if np.isfinite(white).all() else "which so few readings do not show"
    floors = [max(_FLOOR, turn_variance) if part == "wz" else _FLOOR for part in sensor.parts]
    white = np.maximum(np.where(np.isfinite(white), white, guess), floors)
    if not sensor.senses_motion:
        coarse = np.array([_rounding_variance(sensor.series(part)[1]) for part in sensor.parts])
        if (coarse > white).any():
            white, caveat = np.maximum(white, coarse), "as its readings repeat or are rounded"
    R = numbers(white * sensor.stream.scale**2)
    sensor.keys["R"] = todo(R, f"its variance, {caveat}") if caveat else R
    return white


def _add_motion_drift(sensor: DraftSensor, turn_bias: float) -> None:
    """Give a sensor of the robot's motion its drift: a share of the speed, and a turn rate's bias."""
    speed = motion.typical_size(*sensor.series("vx")) if sensor.reads("vx") else 0.0
    rates = [rate for rate in ("vx", "vy", "wz") if sensor.reads(rate)]
    if sensor.differential and "wz" in rates:
        rates.remove("vy")
    sigmas = [max(_TURN_BIAS, turn_bias) if r == "wz" else _SPEED_ERROR * speed for r in rates]
    sensor.keys["drift"] = _drift(sigmas, _BIAS_TAU)


def _add_position_drift(sensor: DraftSensor, white: float, stated: float) -> None:
    """Give a position or range sensor its drift, and set its total `variance`.

    What its messages state beyond their `white` variance is taken for drift. A range gets at least
    the usual drift, and so do smoothed positions that state no covariance.
    """
    ranges = sensor.parts == ("range",)
    if ranges:
        sigma, tau = _RANGE
    else:
        sigma, tau = _GPS if sensor.stream.type == messages.NAV_SAT_FIX else _POSE
    # The scatter of n readings is uncertain by a share of about 2.2 / sqrt(n).
    by_chance = 2.2 / math.sqrt(sensor.stream.received)
    lasting = stated - white if stated > (1 + by_chance) * white else 0.0
    assumed = not (stated or ranges) and _is_smoothed(sensor.stream.known("x"))
    if assumed or ranges:
        lasting = max(lasting, sigma**2)
    sensor.variance = white + lasting
    if lasting:
        size = math.sqrt(lasting) * sensor.stream.scale
        drift = _drift([0.0 if part == "yaw" else size for part in sensor.parts], tau)
        meaning = "how far its positions wander, in metres and seconds; they state no covariance"
        sensor.keys["drift"] = todo(drift, meaning) if assumed else drift


def _is_smoothed(values: Floats) -> bool:
    """Whether a series has been smoothed. White noise has the same scatter in every fourth value."""
    return white_variance(values[::4]) > 2 * max(white_variance(values), _FLOOR)


def _check_turn_rate(sensor: DraftSensor, sensors: Sequence[DraftSensor]) -> tuple[float, float]:
    """The bias and the white variance of a sensor's turn rate, by comparison with another sensor's.

    A gyro that contradicts the wheels gets a TODO on its scale. Wheels that differ from a gyro are
    taken to skid, and keep only their speed.
    """
    others = [s for s in sensors if s is not sensor and not (s.is_gyro and sensor.is_gyro)]
    other = motion.best_sensor_of("wz", others)
    if other is None or not sensor.reads("wz"):
        return 0.0, 0.0
    factor, bias, white = motion.compare_turns(sensor, other)
    if sensor.is_gyro:
        if factor < 1 / _CREDIBLE or factor > _CREDIBLE:
            meaning = (
                f"its scale, or its facing: it turns {factor:.2g} times as fast as the odometry"
            )
            sensor.keys["scale"] = todo("1", meaning)
        return abs(bias), 0.0
    differs = factor < 1 / _AGREEING or factor > _AGREEING
    if differs and other.is_gyro and sensor.parts == ("vx", "wz"):
        sensor.parts = ("vx",)
        sensor.keys["measures"] = f"[vx]  # its wz is {factor:.2g} times the gyro's"
    return abs(bias), white


def _part_variance(sensor: DraftSensor, part: str) -> float:
    """The white variance of one part. A scheduled sensor is thinned to slots, as fast drivers smooth."""
    values = sensor.series(part)[1]
    values = np.unwrap(values) if part == "yaw" else values
    if part == "vx" and np.count_nonzero(values) >= MIN_SERIES:
        values = values[values != 0]  # Wheels read exactly zero at rest, and show no noise there.
    step = 1 if sensor.senses_motion else max(round(sensor.stream.rate * _SLOT), 1)
    return white_variance(values[:: max(min(step, len(values) // MIN_READINGS), 1)])


def _drift(sigmas: Sequence[float], tau: float) -> str:
    """The YAML text of the key `drift`."""
    return f"{{sigma: {numbers(sigmas)}, tau: {number(tau)}}}"
