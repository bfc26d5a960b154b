"""How the robot of a draft moves, and how far its dead reckoning can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.drafting.sensor import DraftSensor

_GENTLE = 0.1  # The least density of an acceleration, since later drives may be brisker.
_UNMEASURED = 0.5  # The same, where no sensor reads the rate.
_COURSE_SPAN = 2.0  # Seconds.
_SLIP = 0.05  # The least slip in a second, as a share of the way.
_HEADING_SPAN = 30.0  # Seconds to either side, over which positions show the heading.
_LAGS = (2.0, 5.0, 10.0, 20.0)  # Seconds for which a plan may go without a position.


def means(times: Floats, values: Floats, edges: Floats) -> Floats:
    """Between each two edges; NaN where there is no value."""
    sums, counts = (np.histogram(times, edges, weights=w)[0] for w in (values, None))
    return sums / np.where(counts, counts, np.nan)


def spans(times: Floats, seconds: float) -> Floats:
    """Edges for `means`: the first of the times in each span, so that a pause adds none."""
    return times[np.unique(times // seconds, return_index=True)[1]]


def typical(times: Floats, values: Floats) -> float:
    """The size of a speed or turn rate, with its noise averaged over a second."""
    if len(edges := spans(times, 1.0)) > 1:
        values = means(times, values, edges)
    return float(np.quantile(np.abs(values), 0.8)) if len(values) else 0.0


def source_of(rate: str, sensors: Sequence[DraftSensor]) -> DraftSensor | None:
    """The best for `vx` or `wz`: a gyro, which does not skid, and else wheels before a pose."""
    readers = (sensor for sensor in sensors if sensor.reads(rate))
    return min(readers, key=lambda sensor: (not sensor.gyro, sensor.differential), default=None)


def speed(sensors: Sequence[DraftSensor]) -> float:
    if wheels := source_of("vx", sensors):
        return typical(*wheels.series("vx"))
    times, velocities = _course(sensors)
    return typical(times, np.abs(velocities))


def agility(rate: str, sensors: Sequence[DraftSensor]) -> float:
    """The density under which all but one in a thousand changes of a rate are within 3 sigma."""
    if (sensor := source_of(rate, sensors)) is None:
        times, velocities = _course(sensors)
        if rate == "wz" or len(times) < 3:
            return _UNMEASURED
        # Positions are few and have outliers, so each axis gets half of a brisk change.
        changes = np.abs(np.diff(velocities)) ** 2 / np.diff(times)
        return max(float(np.quantile(changes, 0.9)) / 2, _UNMEASURED)
    times, values = sensor.series(rate)
    edges = spans(times, 0.1)
    if len(edges) < 3:
        return _GENTLE
    changes = np.diff(means(times, values, edges)) ** 2 / np.diff(edges)[:-1]
    return max(float(np.quantile(changes, 0.999)) / 9, _GENTLE)


def _positions(sensors: Sequence[DraftSensor]) -> DraftSensor | None:
    places = (sensor for sensor in sensors if "x" in sensor.parts and not sensor.on_board)
    return min(places, key=lambda sensor: sensor.variance, default=None)


def _course(sensors: Sequence[DraftSensor]) -> tuple[Floats, Floats]:
    """Times and velocities, as vx + i vy, over spans in which a position's noise averages out."""
    if (fixes := _positions(sensors)) is None:
        return np.zeros(0), np.zeros(0)
    times, places = _places(fixes)
    if len(edges := spans(times, _COURSE_SPAN)) < 3:
        return np.zeros(0), np.zeros(0)
    t, x, y = (means(times, values, edges) for values in (times, places.real, places.imag))
    return t[1:], np.diff(x + 1j * y) / np.diff(t)


def _places(fixes: DraftSensor) -> tuple[Floats, Floats]:
    places = fixes.stream["x"] + 1j * fixes.stream["y"]
    known = np.isfinite(places)
    return fixes.stream.times[known] + fixes.time_offset, places[known]


def slip(sensors: Sequence[DraftSensor]) -> float:
    """The density that covers how far dead reckoning and the best position sensor drift apart.

    Without a truth, nothing says which of them errs. The sensor is granted the error that it was
    drafted with, and the rest is taken for slip, so that the filter does not outstay its knowledge.
    """
    wheels, gyro = source_of("vx", sensors), source_of("wz", sensors)
    if wheels is None:
        return 0.0
    least, fixes = (_SLIP * speed(sensors)) ** 2, _positions(sensors)
    if gyro is None or fixes is None:
        return least
    times, errors = _misfit(fixes, wheels, gyro)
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


def _misfit(fixes: DraftSensor, wheels: DraftSensor, gyro: DraftSensor) -> tuple[Floats, Floats]:
    """Each position less dead reckoning, as x + iy. The heading is the one that fits around it."""
    (drive, ahead), (turn, rate) = wheels.series("vx"), gyro.series("wz")
    times, places = _places(fixes)
    kept = (times >= max(drive[0], turn[0])) & (times <= min(drive[-1], turn[-1]))
    times, places = times[kept], places[kept]
    heading = np.interp(drive, turn, _integral(turn, rate))
    way = np.diff(np.interp(times, drive, _integral(drive, ahead * np.exp(1j * heading))))
    steps = np.diff(places)
    agreement = np.append(0, np.cumsum(steps * way.conj()))
    first, last = (np.searchsorted(times[1:], times[1:] + s * _HEADING_SPAN) for s in (-1, 1))
    aligned = way * np.exp(1j * np.angle(agreement[last] - agreement[first]))
    return times[1:], np.cumsum(steps - aligned)


def _integral(times: Floats, values: Floats) -> Floats:
    return np.append(0, np.cumsum(np.diff(times) * (values[1:] + values[:-1]) / 2))


def compare_turns(sensor: DraftSensor, other: DraftSensor) -> tuple[float, float, float]:
    """Of one turn rate against another: the factor, the bias, and the rest as a white variance.

    The factor is NaN unless the other clearly turns.
    """
    own, theirs = sensor.series("wz"), other.series("wz")
    if len(edges := spans(own[0], 1.0)) < 5:
        return math.nan, 0.0, 0.0
    pairs = np.array([means(*own, edges), means(*theirs, edges)])
    a, b = pairs[:, np.isfinite(pairs).all(axis=0)]
    if len(a) < 4:
        return math.nan, 0.0, 0.0
    # Turns that stand out from any bias, and from the noise.
    turning = np.abs(b) > max(0.1, 3 * np.diff(theirs[1]).std() / math.sqrt(other.stream.rate))
    factor = float(np.median(a[turning] / b[turning])) if turning.sum() > 2 else math.nan
    bias = np.median(a - np.nan_to_num(factor, nan=1.0) * b)
    return factor, float(bias), float(np.var(a - b)) * max(sensor.stream.rate, 1.0)
