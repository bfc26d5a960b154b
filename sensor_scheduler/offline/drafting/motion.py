"""Estimates a draft's process noise from the robot's accelerations and its odometry's drift.

Planar vectors are complex numbers x + iy here, so that a product with exp(i yaw) rotates them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid

from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.drafting.sensor import DraftSensor

_LEAST_DENSITY = 0.1  # The least density of an acceleration, since later drives may be brisker.
_UNMEASURED_DENSITY = 0.5  # The same, where no sensor reads the rate.
_COURSE_SPAN = 2.0  # Seconds over which positions are averaged before they give a velocity.
_SLIP = 0.05  # The least slip in a second, as a share of the way.
_LAGS = (2.0, 5.0, 10.0, 20.0)  # Seconds for which a plan may go without a position.


def binned_means(times: Floats, values: Floats, edges: Floats) -> Floats:
    """The mean of the values between each two successive edges in time, or NaN where there are none."""
    sums, counts = (np.histogram(times, edges, weights=w)[0] for w in (values, None))
    return sums / np.where(counts, counts, np.nan)


def bin_edges(times: Floats, seconds: float) -> Floats:
    """Edges for `binned_means` about `seconds` apart. Each is one of the times, so a pause adds no edges."""
    return times[np.unique(times // seconds, return_index=True)[1]]


def typical_size(times: Floats, values: Floats) -> float:
    """The typical size of a speed or turn rate: the 80th percentile of its means over a second."""
    if len(edges := bin_edges(times, 1.0)) > 1:
        values = binned_means(times, values, edges)
    return float(np.quantile(np.abs(values), 0.8)) if len(values) else 0.0


def best_sensor_of(rate: str, sensors: Sequence[DraftSensor]) -> DraftSensor | None:
    """The best sensor of the rate `vx` or `wz`, or None.

    A gyro comes first, since it does not skid. Then come wheels, and last a differential pose.
    """
    readers = (sensor for sensor in sensors if sensor.reads(rate))
    return min(readers, key=lambda sensor: (not sensor.is_gyro, sensor.differential), default=None)


def speed(sensors: Sequence[DraftSensor]) -> float:
    """The robot's typical speed in m/s, from its odometry or else from its positions."""
    if wheels := best_sensor_of("vx", sensors):
        return typical_size(*wheels.series("vx"))
    times, velocities = _velocities(sensors)
    return typical_size(times, np.abs(velocities))


def acceleration_density(rate: str, sensors: Sequence[DraftSensor]) -> float:
    """The process noise density of the rate `vx` or `wz`, which is that of its acceleration.

    Under it, all but one in a thousand of the recorded changes of the rate are within 3 sigma.
    Without a sensor of the speed, the changes are taken from the positions.
    """
    if (sensor := best_sensor_of(rate, sensors)) is None:
        times, velocities = _velocities(sensors)
        if rate == "wz" or len(times) < 3:
            return _UNMEASURED_DENSITY
        # Positions are few and have outliers, so each axis gets half of a brisk change.
        changes = np.abs(np.diff(velocities)) ** 2 / np.diff(times)
        # A density adds density * t^3 / 3 to a position's variance. So for positions that are many
        # spans apart, as a wildlife tag's are, the floor is lowered to add as much between two.
        apart = max(round(float(np.median(np.diff(times))) / _COURSE_SPAN), 1)
        return max(float(np.quantile(changes, 0.9)) / 2, _UNMEASURED_DENSITY / apart**3)
    times, values = sensor.series(rate)
    edges = bin_edges(times, 0.1)
    if len(edges) < 3:
        return _LEAST_DENSITY
    changes = np.diff(binned_means(times, values, edges)) ** 2 / np.diff(edges)[:-1]
    return max(float(np.quantile(changes, 0.999)) / 9, _LEAST_DENSITY)


def _best_position_sensor(sensors: Sequence[DraftSensor]) -> DraftSensor | None:
    """The position sensor with the smallest error, or None."""
    places = (sensor for sensor in sensors if "x" in sensor.parts and not sensor.senses_motion)
    return min(places, key=lambda sensor: sensor.variance, default=None)


def _velocities(sensors: Sequence[DraftSensor]) -> tuple[Floats, Floats]:
    """The times and velocities of the best position sensor, over spans that average out its noise."""
    if (fixes := _best_position_sensor(sensors)) is None:
        return np.zeros(0), np.zeros(0)
    times, places = _positions(fixes)
    if len(edges := bin_edges(times, _COURSE_SPAN)) < 3:
        return np.zeros(0), np.zeros(0)
    t, x, y = (binned_means(times, values, edges) for values in (times, places.real, places.imag))
    return t[1:], np.diff(x + 1j * y) / np.diff(t)


def _positions(fixes: DraftSensor) -> tuple[Floats, Floats]:
    """The times and positions of a sensor's usable readings."""
    places = fixes.stream["x"] + 1j * fixes.stream["y"]
    known = np.isfinite(places)
    return fixes.stream.times[known] + fixes.time_offset, places[known]


def slip_density(sensors: Sequence[DraftSensor]) -> float:
    """The noise density of slip, in m^2/s: how fast dead reckoning leaves the best position sensor.

    Without a truth, nothing says which of the two errs. The sensor is granted the error that it was
    drafted with, and the rest is taken for slip, so that the filter is not overconfident between
    positions. It is at least 5 % of the distance that is driven in a second.
    """
    wheels, gyro = best_sensor_of("vx", sensors), best_sensor_of("wz", sensors)
    if wheels is None:
        return 0.0
    least, fixes = (_SLIP * speed(sensors)) ** 2, _best_position_sensor(sensors)
    if gyro is None or fixes is None:
        return least
    times, errors = _dead_reckoning_errors(fixes, wheels, gyro)
    densities = [least]
    for lag in _LAGS:
        later = np.searchsorted(times, times + lag)
        start = np.flatnonzero(later < len(times))
        if len(start) >= noise_fit.MIN_READINGS:
            change, span = (values[later[start]] - values[start] for values in (errors, times))
            spread = np.mean(
                [noise_fit.variance(np.append(c, -c)) for c in (change.real, change.imag)]
            )
            densities.append(float(spread - 2 * fixes.variance) / float(np.median(span)))
    return max(densities)


def _dead_reckoning_errors(
    fixes: DraftSensor, wheels: DraftSensor, gyro: DraftSensor
) -> tuple[Floats, Floats]:
    """The times of the positions, and the accumulated error of dead reckoning at each.

    Each step of dead reckoning is first rotated to fit the positions around it, since its initial
    heading is unknown and its gyro drifts.
    """
    (wheel_times, speeds), (gyro_times, rates) = wheels.series("vx"), gyro.series("wz")
    times, places = _positions(fixes)
    first, last = max(wheel_times[0], gyro_times[0]), min(wheel_times[-1], gyro_times[-1])
    kept = (first <= times) & (times <= last)
    times, places = times[kept], places[kept]
    heading = np.interp(wheel_times, gyro_times, cumulative_trapezoid(rates, gyro_times, initial=0))
    path = cumulative_trapezoid(speeds * np.exp(1j * heading), wheel_times, initial=0)
    reckoned, steps = np.diff(np.interp(times, wheel_times, path)), np.diff(places)
    return times[1:], np.cumsum(steps - noise_fit.rotated_to_fit(times[1:], reckoned, steps))


def compare_turns(sensor: DraftSensor, other: DraftSensor) -> tuple[float, float, float]:
    """Compare the turn rate of `sensor` with that of `other`, by their means over each second.

    Returns:
        Their ratio, which is NaN unless `other` clearly turns; the bias in rad/s; and the variance
            of white noise per reading that would explain their difference.
    """
    own, theirs = sensor.series("wz"), other.series("wz")
    if len(edges := bin_edges(own[0], 1.0)) < 5:
        return math.nan, 0.0, 0.0
    pairs = np.array([binned_means(*own, edges), binned_means(*theirs, edges)])
    a, b = pairs[:, np.isfinite(pairs).all(axis=0)]
    if len(a) < 4:
        return math.nan, 0.0, 0.0
    # Turns that stand out from any bias, and from the noise.
    turning = np.abs(b) > max(0.1, 3 * np.diff(theirs[1]).std() / math.sqrt(other.stream.rate))
    factor = float(np.median(a[turning] / b[turning])) if turning.sum() > 2 else math.nan
    bias = np.median(a - np.nan_to_num(factor, nan=1.0) * b)
    return factor, float(bias), float(np.var(a - b)) * max(sensor.stream.rate, 1.0)
