"""Fits a unicycle's process noise, its path and the errors of its odometry together.

The slope of a true position is too noisy to compare odometry with, and says nothing of the heading
at rest. So the truth is treated as one more sensor, with a noise of its own, and the fit maximises
the likelihood of an extended Kalman filter (EKF) over the whole log. Scale and offset can be told
apart only if the robot drives at several speeds and turns both ways.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.calibration.likelihood import CLIP, LikelihoodFit, loss_of, maximise
from sensor_scheduler.offline.calibration.noise_fit import ErrorFit

_YAW, _V, _PLANT = 2, 3, 5  # Two indices in the state (x, y, yaw, v, wz), and its size.
# The parameters of a channel. The last three are logarithms: of two variances, and of seconds.
_SCALE, _OFFSET, _WHITE, _DRIFT, _TAU = range(5)
_LEAST_VARIANCE = 1e-10
_BREAK = 60.0  # Seconds without an event, after which nothing is known.
_UNKNOWN = 1e4  # The variance of each state after such a break.
_HEADING_KNOWN = 0.2  # Radians, as a standard deviation.
_DIVERGED = 10.0  # Times the extent of the true path, from which a smoothed one has diverged.
_ATTENUATED = 0.03  # The share of a scale from which a loss to lag is worth correcting.


class ScalarChannel(NamedTuple):
    """A channel: the series of one part of a sensor, or of one state of the truth.

    Its model is values = scale (row x) + offset + drift + white noise, for the unicycle's state x.
    """

    times: Floats
    values: Floats
    row: Floats
    angular: bool
    scale: float = 1.0  # as the model states it


class UnicycleFit(NamedTuple):
    """The fit of a unicycle: its process noise, the errors of its sensors, and its smoothed path."""

    densities: Floats  # of acceleration, angular acceleration and slip
    fits: list[ErrorFit]  # of the sensors' channels
    times: Floats
    states: Floats  # at those times; the yaw is NaN where the path does not show it


def fit_unicycle(
    truth: Sequence[ScalarChannel], sensors: Sequence[ScalarChannel]
) -> UnicycleFit | None:
    """Fit a unicycle to the channels of a truth and of some sensors.

    The result is None if the robot never drives, or if the fit fails.

    The truth's first channels must be x and y, at the same times. The noises and offsets are fitted
    first, then the scales, and last the drifts. A drift or a new scale is kept only if it pays for
    its parameters by the Bayesian information criterion (BIC).
    """
    course = _course(truth[0], truth[1], sensors)
    if course is None:
        return None
    sensors = [_with_sense_of_rotation(channel, truth[0].times, course) for channel in sensors]
    log = _EventLog(truth, sensors, course)
    plain = _without_drifts(log)
    if not np.isfinite(plain.loss):
        return None
    best, noises = _with_drifts(log, plain)
    # How well a scale is known depends on the drift.
    variances = log.maximise(best.values, log.free | noises, rounds=1).variances
    values = np.where(noises, best.values, _with_significant_scales(log, plain.values, variances))
    times, states = log.smooth(values)
    # If the truth is so sparse that the filter keeps losing its heading, the smoother can diverge.
    extent = math.hypot(np.ptp(truth[0].values), np.ptp(truth[1].values))
    if not math.hypot(*np.ptp(states[:, :2], axis=0)) < _DIVERGED * extent:
        return None
    rows = zip(sensors, _by_channel(values)[len(truth) :].tolist(), strict=True)
    fits = [_error_fit(channel, row, times, states) for channel, row in rows]
    return UnicycleFit(np.exp(values[:3]), fits, times, states)


def _without_drifts(log: _EventLog) -> LikelihoodFit:
    """Fit the noises and offsets from the better of two starts, and then the scales too."""
    unscaled = log.free.copy()
    _by_channel(unscaled)[:, _SCALE] = False
    best = log.maximise(log.start, unscaled)
    if log.sensors and (path := fit_unicycle(log.truth, [])):
        start = log.start.copy()
        _by_channel(start)[len(log.truth) :, _SCALE] = [_rough_scale(c, path) for c in log.sensors]
        best = min(best, log.maximise(start, unscaled), key=lambda fit: fit.loss)
    # The scales come last. Beside densities that are still far too large they would shrink to match,
    # and end in a local optimum in which the sensor says nothing of the motion.
    return log.maximise(best.values, log.free)


def _with_drifts(log: _EventLog, plain: LikelihoodFit) -> tuple[LikelihoodFit, Bools]:
    """Try a drift on each channel in turn. Return the best fit, and a mask of its noise parameters.

    No real drive is as rough as the model says, so a drift can raise the likelihood merely by making
    the readings smoother. It must therefore also predict the truth better, and may not move a scale
    or an offset.
    """
    best, noises = plain, log.free.copy()
    _by_channel(noises)[:, :_WHITE] = False
    for c, channel in enumerate(log.channels):
        if 0 < c < len(log.truth):  # Of the truth, only x may drift, and y shares its parameters.
            continue
        values, wider = best.values.copy(), noises.copy()
        white = math.exp(_by_channel(values)[c, _WHITE])
        drift = max(white / 4, np.diff(channel.values).var() / 100)
        _by_channel(values)[c, _DRIFT] = math.log(drift)
        _by_channel(wider)[c, _DRIFT:] = True
        candidate = log.maximise(values, wider)
        truth_gain = log.truth_loss(best.values) - log.truth_loss(candidate.values)
        if min(best.loss - candidate.loss, truth_gain) > 2 * log.penalty:
            best, noises = candidate, wider
    return best, noises


def _with_significant_scales(log: _EventLog, values: Floats, variances: Floats) -> Floats:
    """The parameters fitted again, with the stated scale wherever the new one fails the BIC."""
    start, free = values.copy(), log.free.copy()
    for c, channel in enumerate(log.sensors, len(log.truth)):
        change = _by_channel(start)[c, _SCALE] - channel.scale
        if change**2 < log.penalty * _by_channel(variances)[c, _SCALE]:
            _by_channel(start)[c, _SCALE], _by_channel(free)[c, _SCALE] = channel.scale, False
    return log.maximise(start, free).values


def _error_fit(channel: ScalarChannel, row: list[float], times: Floats, states: Floats) -> ErrorFit:
    """A sensor's errors, from its `row` of parameters and the smoothed states at these times."""
    white, drift, tau = map(math.exp, row[_WHITE:])
    white = max(white, _white_by_autocovariance(channel))
    fit = ErrorFit(row[_OFFSET], white, math.sqrt(drift), tau if drift else 0.0, row[_SCALE])
    if channel.row[_YAW]:
        return fit
    rates = np.interp(channel.times, times, states[:, _V:] @ channel.row[_V:])
    return _with_long_term_scale(fit, channel, rates)


def _by_channel(values: Floats | Bools) -> Floats:
    """A view with a row of parameters per channel. They follow the logarithms of the three densities."""
    table: Floats = values[3:].reshape(-1, 5)  # type: ignore[assignment]
    return table


def _roughness(values: Floats) -> float:
    """The variance of the white noise that would explain the third differences, above zero."""
    return max(noise_fit.white_variance(values), _LEAST_VARIANCE)


def _white_by_autocovariance(channel: ScalarChannel) -> float:
    """The variance of a channel's white noise, which the likelihood underrates in smooth motion.

    It is the autocovariance of the steps at lag 2, less that at lag 1. White noise makes a step
    oppose the next one but not the one after, while motion treats both alike.
    """
    steps = wrap(np.diff(channel.values)) if channel.angular else np.diff(channel.values)
    steps = np.where(noise_fit.inliers(steps), steps, 0.0)
    return float(np.mean(steps[:-2] * (steps[2:] - steps[1:-1])))


def _with_sense_of_rotation(channel: ScalarChannel, times: Floats, course: Floats) -> ScalarChannel:
    """The channel, with its scale negated if it is a heading that turns against the true course."""
    if not channel.angular:
        return channel
    heading = channel.row[_YAW] * np.interp(channel.times, times, np.unwrap(course))
    return channel._replace(scale=noise_fit.angle_scale(heading, channel.values, channel.scale))


def _rough_scale(channel: ScalarChannel, path: UnicycleFit) -> float:
    """A channel's scale by regression on a `path` that was fitted to the truth alone.

    It is a second start for the search, which a wrong unit or sign would trap in a local optimum.
    """
    states = np.array([np.interp(channel.times, path.times, state) for state in path.states.T]).T
    driving = ~np.isnan(states[:, _YAW])
    true, values = states[driving, _V:] @ channel.row[_V:], channel.values[driving]
    if channel.row[_V]:  # The path does not tell forwards from backwards.
        true, values = np.abs(true), np.abs(values) * math.copysign(1, channel.scale)
    return channel.scale + noise_fit.fit_slope(true, values - channel.scale * true)


def _with_long_term_scale(fit: ErrorFit, channel: ScalarChannel, true: Floats) -> ErrorFit:
    """The fit of a speed or turn rate, with the scale of its long-term means if those refute it.

    A sensor that lags or smooths follows quick changes only in part, which the likelihood takes
    for a smaller scale. Dead reckoning adds up its readings, so the scale of its means is what
    counts. The stated scale is kept if those means allow it.
    """
    slope, half_width = noise_fit.slope_of_means(true, channel.values) or (fit.scale, 0.0)
    if abs(slope - fit.scale) <= max(half_width, _ATTENUATED * abs(slope)):
        return fit
    scale = slope if abs(slope - channel.scale) > half_width else channel.scale
    unexplained = (fit.scale - scale) * true
    offset, white = fit.offset + float(unexplained.mean()), fit.white + float(unexplained.var())
    return fit._replace(scale=scale, offset=offset, white=white)


def _course(x: ScalarChannel, y: ScalarChannel, sensors: Sequence[ScalarChannel]) -> Floats | None:
    """At each true position, the heading towards the next one that is clearly elsewhere.

    The robot is taken to drive forwards, unless a sensor of its speed says otherwise. The result is
    None if it never moves.
    """
    places = x.values + 1j * y.values
    noise = math.sqrt(_roughness(x.values) + _roughness(y.values))
    clearly = max(
        6 * noise, 1e-3 * math.sqrt(noise_fit.variance(x.values) + noise_fit.variance(y.values))
    )
    wheels = max(sensors, key=lambda channel: abs(channel.row[_V]), default=None)
    course, last = np.zeros(len(places)), 0
    for k in range(len(places)):
        if abs(way := places[k] - places[last]) > clearly:
            if wheels and wheels.row[_V]:
                speed = np.interp(x.times[max(last, k - 10) : k + 1], wheels.times, wheels.values)
                way *= math.copysign(1, speed.mean() * wheels.scale * wheels.row[_V])
            course[last:], last = np.angle(way), k
    return course if last else None


class _EventLog:
    """The values of all channels as one sequence of events in time, over which the filter is run.

    Attributes:
        penalty: the BIC's penalty for one parameter.
        start: the first guess of the parameters.
        free: a mask of those that a fit without drifts may change.
    """

    def __init__(
        self, truth: Sequence[ScalarChannel], sensors: Sequence[ScalarChannel], course: Floats
    ):
        channels = self.channels = [*truth, *sensors]
        self.truth, self.sensors, self._course = truth, sensors, course
        self.penalty = math.log(len(course))
        self.start, self.free, self._limits = self._first_guess()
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
        """The rough heading at these times, from which the filter restarts when it has lost its own."""
        return self._course[np.maximum(np.searchsorted(self.channels[0].times, times) - 1, 0)]

    def _first_guess(self) -> tuple[Floats, Bools, Floats]:
        """The first parameters, a mask of the free ones, and their limits as `maximise` takes them."""
        size, floor = 3 + 5 * len(self.channels), math.log(_LEAST_VARIANCE)
        values, free = np.zeros(size), np.zeros(size, dtype=bool)
        limits = np.array([[floor], [-floor], [2.0]]).repeat(size, axis=1)
        values[:3], free[:3] = np.log([0.3, 0.3, 0.01]), True
        for c, channel in enumerate(self.channels):
            own = c >= len(self.truth)  # A sensor's, and not the truth's.
            least, most, stride = (_by_channel(row)[c] for row in limits)
            readings, offset = np.unwrap(channel.values) if channel.angular else channel.values, 0.0
            if own and channel.angular:
                heading = channel.scale * channel.row[_YAW] * self._heading(channel.times)
                offset = noise_fit.circular_mean(readings - heading)
            span = max(np.ptp(channel.times), 1e-3)
            shortest, longest = np.log([2 * span / len(readings), span])
            white = min(math.log(max(_roughness(readings), 1e-4 * np.diff(readings).var())), -floor)
            _by_channel(values)[c] = channel.scale, offset, white, -np.inf, (shortest + longest) / 2
            _by_channel(free)[c, :_DRIFT] = own and not channel.angular, own, c != 1
            least[:_WHITE], most[:_WHITE] = -np.inf, np.inf
            least[_TAU], most[_TAU] = shortest, longest
            stride[:_WHITE] = 0.5 * abs(channel.scale) or 1, readings.std() + math.exp(white / 2)
        return values, free, limits

    def maximise(self, start: Floats, free: Bools, rounds: int = 40) -> LikelihoodFit:
        """The likeliest parameters that at most so many rounds find, changing only the `free` ones."""
        return maximise(self._innovations, start, free, self._limits, rounds)

    def _innovations(self, values: Floats) -> Floats:
        """Run the filter with these parameters, and return a row of innovations and one of variances."""
        return self._run(values, 0)[0]

    def truth_loss(self, values: Floats) -> float:
        """The loss of the truth's innovations alone, which says how well the truth is predicted."""
        return loss_of(self._innovations(values)[:, self._channel < len(self.truth)])

    def smooth(self, values: Floats) -> tuple[Floats, Floats]:
        """The times, and the states given the whole log, by the Rauch-Tung-Striebel (RTS) smoother."""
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
        """Run `filter_log`, and return its results and its history.

        `kept` is the length of the history, which is either the number of events or 0.
        """
        # Only a unicycle's calibration needs Numba.
        from sensor_scheduler.offline.calibration.unicycle_filter import filter_log, workspace

        table, channels = _by_channel(values).copy(), self.channels
        table[1] = table[0]  # The truth is as good in y as in x.
        drifting = table[:, _DRIFT] > -np.inf
        rows = np.array([channel.row for channel in channels]) * table[:, _SCALE, None]
        rows = np.ascontiguousarray(np.hstack([rows, np.eye(len(table))[:, drifting]]))
        noise, n = np.exp(table[:, _WHITE]), rows.shape[1]
        constants = np.column_stack([table[:, _OFFSET], noise, [c.angular for c in channels]])
        drifts, x = np.exp(table[drifting][:, _DRIFT:]), np.zeros(n)
        x[:2] = channels[0].values[0], channels[1].values[0]
        work = workspace(x, np.diag(np.append(np.zeros(_PLANT), drifts[:, 0])))
        results = np.empty((2, len(self._times))), np.empty((kept, 3, n + 1, n))
        drive, turn, slip = np.exp(values[:3]).tolist()
        parameters = rows, constants, (drive, turn, slip), np.ascontiguousarray(drifts.T)
        filter_log(self._events, self._channel, *parameters, CLIP, work, *results)
        return results
