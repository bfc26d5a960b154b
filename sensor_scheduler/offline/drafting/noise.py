"""The errors of a draft's sensors, as far as a bag without a truth shows them.

Scatter shows only the white part. Left at that, a filter would average away errors that in fact
last, so each sensor also gets a drift, of the size that is usual for its kind.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import messages
from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.drafting import motion
from sensor_scheduler.offline.drafting.sensor import DraftSensor, number, numbers

_FLOOR = 1e-6  # Of a variance, for a simulation without noise.
_FEWEST = 12
_SLOT = 0.1  # Seconds.
_SPEED_ERROR, _TURN_BIAS, _BIAS_TAU = 0.02, 0.003, 300  # A share, rad/s and s.
# Sigma and tau of the error that lasts, where the messages do not state it.
_GPS = 1.5, 60  # Without corrections.
_RANGE = 0.2, 30  # Echoes, the delay of an antenna that was not calibrated, and a tape measure.
_POSE = 0.1, 10
_AGREEING, _CREDIBLE = 1.1, 2.0  # Factors between two turn rates.


def scatter(values: Floats, order: int = 3) -> float:
    """The white variance that explains the differences, which take out smooth motion."""
    if len(values) < _FEWEST:
        return math.inf
    return noise_fit.variance(np.diff(values, order)) / math.comb(2 * order, order)


def describe(sensor: DraftSensor, sensors: Sequence[DraftSensor]) -> None:
    """Gives it `R`, `noise` and `drift`. Wheels that skid lose their turn rate to a gyro."""
    stated = sensor.stream["stated"]
    credible = bool(((stated > 0) & (stated < 1e6)).mean() > 0.5)
    low, usual, high = np.quantile(stated[stated > 0], [0.1, 0.5, 0.9]) if credible else (0, 0, 0)
    # A covariance that hardly changes is a driver's setting, and says less than the data do.
    informative = high > 10 * low
    bias, extra = _against_others(sensor, sensors)
    white = np.array([_white(sensor, part) for part in sensor.parts])
    guessed = not np.isfinite(white).all()
    white = np.maximum(np.where(np.isfinite(white), white, usual or 1.0), _FLOOR)
    white = np.maximum(white, [extra * (part == "wz") for part in sensor.parts])
    R = numbers(white * sensor.stream.scale**2)
    sensor.keys["R"] = todo(R, "its variance, which so few readings do not show") if guessed else R
    if (stated != 0).any() and not (informative or sensor.differential):
        sensor.keys["noise"] = "model"
    if sensor.on_board:
        speed = motion.typical(*sensor.series("vx")) if sensor.reads("vx") else 0.0
        rates = [rate for rate in ("vx", "vy", "wz") if sensor.reads(rate)]
        if sensor.differential and "wz" in rates:
            rates.remove("vy")
        sigmas = [max(_TURN_BIAS, bias) if r == "wz" else _SPEED_ERROR * speed for r in rates]
        sensor.keys["drift"] = _drift(sigmas, _BIAS_TAU)
    else:
        _describe_place(sensor, float(white[:2].mean()), float(low if informative else usual))


def _describe_place(sensor: DraftSensor, white: float, stated: float) -> None:
    """What a message states beyond its scatter is error that lasts."""
    ranges = sensor.parts == ("range",)
    sigma, tau = _RANGE if ranges else _GPS if sensor.stream.type == messages.NAV_SAT_FIX else _POSE
    lasting = stated - white if stated > 2 * white else 0.0
    assumed = not (stated or ranges) and _filtered(sensor.stream.known("x"))
    if assumed or ranges:
        lasting = max(lasting, sigma**2)
    sensor.variance = white + lasting
    if lasting:
        size = math.sqrt(lasting) * sensor.stream.scale
        drift = _drift([size * (part != "yaw") for part in sensor.parts], tau)
        meaning = "how far its positions wander, in metres and seconds; they state no covariance"
        sensor.keys["drift"] = todo(drift, meaning) if assumed else drift


def _filtered(values: Floats) -> bool:
    """White noise is as rough in every fourth value as in all of them."""
    return scatter(values[::4]) > 2 * max(scatter(values), _FLOOR)


def _against_others(sensor: DraftSensor, sensors: Sequence[DraftSensor]) -> tuple[float, float]:
    """The bias and the white variance of its turn rate that another sensor's shows."""
    others = [s for s in sensors if s is not sensor and not (s.gyro and sensor.gyro)]
    other = motion.source_of("wz", others)
    if other is None or not sensor.reads("wz"):
        return 0.0, 0.0
    factor, bias, white = motion.compare_turns(sensor, other)
    if sensor.gyro:
        if factor < 1 / _CREDIBLE or factor > _CREDIBLE:
            meaning = (
                f"its scale, or its facing: it turns {factor:.2g} times as fast as the odometry"
            )
            sensor.keys["scale"] = todo("1", meaning)
        return abs(bias), 0.0
    differs = factor < 1 / _AGREEING or factor > _AGREEING
    if differs and other.gyro and sensor.parts == ("vx", "wz"):
        sensor.parts = ("vx",)
        sensor.keys["measures"] = f"[vx]  # its wz is {factor:.2g} times the gyro's"
    return abs(bias), white


def _white(sensor: DraftSensor, part: str) -> float:
    """A fast driver often smooths, so a scheduled sensor is judged at the pace of slots."""
    values = sensor.series(part)[1]
    values = np.unwrap(values) if part == "yaw" else values
    step = 1 if sensor.on_board else max(round(sensor.stream.rate * _SLOT), 1)
    return scatter(values[:: max(min(step, len(values) // noise_fit.MIN_READINGS), 1)])


def _drift(sigmas: Sequence[float], tau: float) -> str:
    return f"{{sigma: {numbers(sigmas)}, tau: {number(tau)}}}"
