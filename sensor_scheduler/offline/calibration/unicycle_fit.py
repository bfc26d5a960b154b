"""A unicycle's process noise, its path, and the errors of its odometry, all in one fit.

Slopes of a true position are too noisy to hold odometry against, and say nothing of the heading at
rest. So the truth is one more sensor, with a noise of its own, and the likelihood decides.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.offline.calibration import likelihood
from sensor_scheduler.offline.calibration.noise_fit import (
    Fit,
    fit_slope,
    inliers,
    slope_of_means,
    variance,
)

_YAW, _V, _PLANT = 2, 3, 5
_SCALE, _OFFSET, _WHITE, _DRIFT, _TAU = range(5)  # Of a channel. The last three are logarithms.
_LEAST_VARIANCE = 1e-10
_BREAK = 60.0  # Seconds without an event, after which nothing is known.
_UNKNOWN = 1e4  # A variance.
_HEADING_KNOWN = 0.2  # Radians, as a standard deviation.
_ATTENUATED = 0.03  # The share of a scale from which a loss to lag is worth correcting.


class OdometrySeries(NamedTuple):
    """One part of a sensor or of the truth: values = scale (row x) + offset + drift + noise."""

    times: Floats
    values: Floats
    row: Floats
    angular: bool
    scale: float = 1.0  # as the model states it


class Drive(NamedTuple):
    densities: Floats
    fits: list[Fit]  # of the sensors' channels
    times: Floats
    states: Floats  # at those times; the yaw is NaN where the path does not show it


def fit_unicycle(
    truth: Sequence[OdometrySeries], sensors: Sequence[OdometrySeries]
) -> Drive | None:
    """The truth starts with x and y, at the same times. None if it shows no driving.

    A drift or a scale is kept only if it pays for its parameters, by Schwarz's criterion. No real
    drive is as rough as the model says, and a drift can raise the likelihood merely by making the
    readings smoother. So it must also predict the truth better, and may not move a scale or offset.
    """
    course = _course(truth[0], truth[1], sensors)
    if course is None:
        return None
    log, own, price = _Log(truth, sensors, course), slice(len(truth), None), math.log(len(course))
    start, free, limits = log.first_guess()
    unscaled = free.copy()
    _table(unscaled)[:, _SCALE] = False
    plain = likelihood.maximise(log.innovate, start, unscaled, limits)
    if sensors and (path := fit_unicycle(truth, [])):
        start = start.copy()
        _table(start)[own, _SCALE] = [_rough_scale(channel, path) for channel in sensors]
        other = likelihood.maximise(log.innovate, start, unscaled, limits)
        plain = other if other.loss < plain.loss else plain
    # The scales come last. Beside densities that are still far too large they would shrink to match,
    # and end in a local optimum in which the sensor says nothing of the motion.
    plain = likelihood.maximise(log.innovate, plain.values, free, limits)
    if not np.isfinite(plain.loss):
        return None
    best, noises = plain, free.copy()
    _table(noises)[:, :_WHITE] = False
    for c, channel in [(0, truth[0]), *enumerate(sensors, len(truth))]:
        values, wider = best.values.copy(), noises.copy()
        white = math.exp(_table(values)[c, _WHITE])
        _table(values)[c, _DRIFT] = math.log(max(white / 4, np.diff(channel.values).var() / 100))
        _table(wider)[c, _DRIFT:] = True
        rival = likelihood.maximise(log.innovate, values, wider, limits)
        gain = min(best.loss - rival.loss, log.miss(best.values) - log.miss(rival.values))
        if gain > 2 * price:
            best, noises = rival, wider
    # How well a scale is known depends on the drift.
    doubts = likelihood.maximise(log.innovate, best.values, free | noises, limits, 1).variances
    start = plain.values.copy()
    for c, channel in enumerate(sensors, len(truth)):
        if (_table(start)[c, _SCALE] - channel.scale) ** 2 < price * _table(doubts)[c, _SCALE]:
            _table(start)[c, _SCALE], _table(free)[c, _SCALE] = channel.scale, False
    values = np.where(
        noises, best.values, likelihood.maximise(log.innovate, start, free, limits).values
    )
    fits, (times, states) = [], log.smooth(values)
    for channel, row in zip(sensors, _table(values)[own].tolist(), strict=True):
        scale, offset, (white, drift, tau) = row[_SCALE], row[_OFFSET], map(math.exp, row[_WHITE:])
        white = max(white, _jitter(channel))
        fit = Fit(offset, white, math.sqrt(drift), tau * bool(drift), scale)
        rates = np.interp(channel.times, times, states[:, _V:] @ channel.row[_V:])
        fits.append(fit if channel.row[_YAW] else _with_lasting_scale(fit, channel, rates))
    return Drive(np.exp(values[:3]), fits, times, states)


def _table(values: Floats | Bools) -> Floats:
    """A view of the channels' parameters, which follow the logarithms of the three densities."""
    table: Floats = values[3:].reshape(-1, 5)  # type: ignore[assignment]
    return table


def _roughness(values: Floats) -> float:
    """The variance of the white noise that would explain the third differences."""
    return max(variance(np.diff(values, 3)) / 20, _LEAST_VARIANCE)


def _jitter(channel: OdometrySeries) -> float:
    """The white noise, which the likelihood underrates where the motion is smooth.

    It makes a step oppose the next one but not the one after, and motion, rough or smooth, treats
    both alike.
    """
    steps = wrap(np.diff(channel.values)) if channel.angular else np.diff(channel.values)
    steps = np.where(inliers(steps), steps, 0.0)
    return float(np.mean(steps[:-2] * (steps[2:] - steps[1:-1])))


def _rough_scale(channel: OdometrySeries, path: Drive) -> float:
    """From the truth's own path, as a second start: wrong units or a wrong sign trap the search."""
    states = np.array([np.interp(channel.times, path.times, state) for state in path.states.T]).T
    driving = ~np.isnan(states[:, _YAW])
    true, values = states[driving, _V:] @ channel.row[_V:], channel.values[driving]
    if channel.row[_V]:  # The path does not tell forwards from backwards.
        true, values = np.abs(true), np.abs(values) * math.copysign(1, channel.scale)
    return channel.scale + fit_slope(true, values - channel.scale * true)


def _with_lasting_scale(fit: Fit, channel: OdometrySeries, true: Floats) -> Fit:
    """The fit of a speed or turn rate, with the scale of its long-term means if those refute it.

    A sensor that lags or smooths follows quick changes only in part, which the likelihood takes
    for a smaller scale. Dead reckoning adds up its readings, so the scale of its means is what
    counts. The stated scale is kept if those means allow it.
    """
    slope, half_width = slope_of_means(true, channel.values) or (fit.scale, 0.0)
    if abs(slope - fit.scale) <= max(half_width, _ATTENUATED * abs(slope)):
        return fit
    scale = slope if abs(slope - channel.scale) > half_width else channel.scale
    unexplained = (fit.scale - scale) * true
    offset, white = fit.offset + float(unexplained.mean()), fit.white + float(unexplained.var())
    return fit._replace(scale=scale, offset=offset, white=white)


def _course(
    x: OdometrySeries, y: OdometrySeries, sensors: Sequence[OdometrySeries]
) -> Floats | None:
    """At each true position, the heading on the way to the next one that is clearly elsewhere.

    The robot drives forwards, unless a sensor of its speed says otherwise.
    """
    places = x.values + 1j * y.values
    noise = math.sqrt(_roughness(x.values) + _roughness(y.values))
    clearly = max(6 * noise, 1e-3 * math.sqrt(variance(x.values) + variance(y.values)))
    wheels = max(sensors, key=lambda channel: abs(channel.row[_V]), default=None)
    course, last = np.zeros(len(places)), 0
    for k in range(len(places)):
        if abs(way := places[k] - places[last]) > clearly:
            if wheels and wheels.row[_V]:
                speed = np.interp(x.times[max(last, k - 10) : k + 1], wheels.times, wheels.values)
                way *= math.copysign(1, speed.mean() * wheels.scale * wheels.row[_V])
            course[last:], last = np.angle(way), k
    return course if last else None


class _Log:
    """All channels in the order of time."""

    def __init__(
        self, truth: Sequence[OdometrySeries], sensors: Sequence[OdometrySeries], course: Floats
    ):
        channels = self._channels = [*truth, *sensors]
        self._truths, self._course = len(truth), course
        times = np.concatenate([channel.times for channel in channels])
        order = np.argsort(times, kind="stable")
        self._times = times[order]
        self._channel = np.repeat(range(len(channels)), [len(c.times) for c in channels])[order]
        values = np.concatenate([channel.values for channel in channels])[order]
        steps = np.diff(self._times, prepend=-np.inf)
        breaks = steps > _BREAK
        self._events = np.column_stack(
            [np.where(breaks, 1e-3, steps), values, self._heading(self._times), breaks * _UNKNOWN]
        )

    def _heading(self, times: Floats) -> Floats:
        return self._course[np.maximum(np.searchsorted(self._channels[0].times, times) - 1, 0)]

    def first_guess(self) -> tuple[Floats, Bools, Floats]:
        """The parameters, which of them are free, and their limits as `maximise` takes them."""
        size, floor = 3 + 5 * len(self._channels), math.log(_LEAST_VARIANCE)
        values, free = np.zeros(size), np.zeros(size, dtype=bool)
        limits = np.array([[floor], [-floor], [2.0]]).repeat(size, axis=1)
        values[:3], free[:3] = np.log([0.3, 0.3, 0.01]), True
        for c, channel in enumerate(self._channels):
            own, (least, most, stride) = c >= self._truths, (_table(row)[c] for row in limits)
            readings, offset = np.unwrap(channel.values) if channel.angular else channel.values, 0.0
            if own and channel.angular:
                heading = channel.scale * channel.row[_YAW] * self._heading(channel.times)
                offset = float(np.angle(np.exp(1j * (readings - heading)).sum()))
            span = max(np.ptp(channel.times), 1e-3)
            shortest, longest = np.log([2 * span / len(readings), span])
            white = min(math.log(max(_roughness(readings), 1e-4 * np.diff(readings).var())), -floor)
            _table(values)[c] = channel.scale, offset, white, -np.inf, (shortest + longest) / 2
            _table(free)[c, :_DRIFT] = own and not channel.angular, own, c != 1
            least[:_WHITE], most[:_WHITE], least[_TAU], most[_TAU] = (
                -np.inf,
                np.inf,
                shortest,
                longest,
            )
            stride[:_WHITE] = 0.5 * abs(channel.scale) or 1, readings.std() + math.exp(white / 2)
        return values, free, limits

    def innovate(self, values: Floats) -> Floats:
        return self._run(values, 0)[0]

    def miss(self, values: Floats) -> float:
        """The loss of the truth's innovations alone."""
        return likelihood.loss_of(self.innovate(values)[:, self._channel < self._truths])

    def smooth(self, values: Floats) -> tuple[Floats, Floats]:
        """The times, and the states given the whole log (Rauch, Tung and Striebel)."""
        history = self._run(values, len(self._times))[1]
        first = np.flatnonzero(self._events[:, 0] > 0)
        last = np.append(first[1:], len(history)) - 1
        before, after, cross = history[first, 0], history[last, 1], history[first, 2, :-1]
        gains = cross.swapaxes(1, 2) @ np.linalg.pinv(before[:, :-1], hermitian=True)
        for k in range(len(first) - 1, 0, -1):
            change = (after[k] - before[k]) @ gains[k].T
            after[k - 1, :-1] += gains[k] @ change[:-1]
            after[k - 1, -1] += change[-1]
        states = after[:, -1, :_PLANT].copy()
        states[:, _YAW] = np.unwrap(states[:, _YAW])
        states[~(after[:, _YAW, _YAW] < _HEADING_KNOWN**2), _YAW] = np.nan
        return self._times[first], states

    def _run(self, values: Floats, kept: int) -> tuple[Floats, Floats]:
        # Only a unicycle's calibration needs Numba.
        from sensor_scheduler.offline.calibration.unicycle_filter import filter_log

        table, channels = _table(values).copy(), self._channels
        table[1] = table[0]  # The truth is as good in y as in x.
        drifting = table[:, _DRIFT] > -np.inf
        rows = np.array([channel.row for channel in channels]) * table[:, _SCALE, None]
        rows = np.ascontiguousarray(np.hstack([rows, np.eye(len(table))[:, drifting]]))
        noise, n = np.exp(table[:, _WHITE]), rows.shape[1]
        constants = np.column_stack([table[:, _OFFSET], noise, [c.angular for c in channels]])
        drifts, work = np.exp(table[drifting][:, _DRIFT:]), np.zeros((8, n + 1, n))
        work[0, _PLANT:n, _PLANT:] = np.diag(drifts[:, 0])
        work[0, n, :2] = channels[0].values[0], channels[1].values[0]
        results = np.empty((2, len(self._times))), np.empty((kept, 3, n + 1, n))
        drive, turn, slip = np.exp(values[:3]).tolist()
        parameters = rows, constants, (drive, turn, slip), np.ascontiguousarray(drifts.T)
        scratch = np.empty((2, _PLANT, _PLANT)), work
        filter_log(self._events, self._channel, *parameters, likelihood.CLIP, *scratch, *results)
        return results
