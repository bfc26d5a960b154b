"""Estimates scale, offset, white noise and drift from a sensor's errors, robustly against outliers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.spec import SensorSpec

MIN_READINGS = 30  # With a truth, below which a sensor is not fitted.
MIN_SERIES = 12  # Values from which the white noise in a series is measured.
_CLIP = 3.5  # Sigmas, beyond which an error is an outlier.
_CLIPPED_VARIANCE = 0.9939  # Of a unit Gaussian that is cut off there.
_LAGS = 24  # At which the variogram is taken, evenly spaced in their logarithm.
_BEYOND_DRIFT = 0.1  # A circular variance. It is that of errors of about 26 degrees.
_HEADING_SPAN = 30.0  # Seconds to either side, over which a motion shows a heading.
_STRETCHES = 10  # Of the log, which the jackknife leaves out in turn.
_STUDENT = 3.25  # The two-sided 99 % point of Student's t for so many stretches.


class ErrorFit(NamedTuple):
    """The fitted errors of one part: reading = scale * true value + offset + drift + white noise."""

    offset: float
    white: float  # the variance of the white noise
    sigma: float  # the standard deviation of the drift; zero if the errors show none
    tau: float  # the correlation time of the drift, in seconds
    scale: float = 1.0

    def multiplied(self, factor: float) -> ErrorFit:
        """The same fit for readings that are multiplied by a factor, as in another unit."""
        offset, white, sigma, tau, scale = self
        return ErrorFit(factor * offset, factor**2 * white, factor * sigma, tau, factor * scale)


def fit_unit(sensor: SensorSpec, part: int) -> float:
    """How many of a part's units make one of its fit, which is 1 except for an angle.

    Angles are fitted in radians, and `ErrorFit.multiplied` takes the result back to their own unit.
    """
    return float(sensor.per_radian[part]) or 1.0


def inliers(values: Floats) -> Bools:
    """A mask of the values within 3.5 sigma of their mean, by iterated sigma clipping.

    The first sigma comes from the median absolute deviation. The value next to the median always
    stays, so that coarsely rounded readings keep their variance.
    """
    distance = np.abs(values - np.median(values))
    step = 1.5 * distance[distance > 1e-12].min(initial=distance.max()) + 1e-12
    kept = distance <= max(_CLIP * np.median(distance) / 0.6745, step)
    for _ in range(5):
        kept = np.abs(values - values[kept].mean()) <= max(_CLIP * values[kept].std(), step)
    return kept


def variance(values: Floats) -> float:
    """The variance of the values without their outliers, corrected for the clipping."""
    return float(values[inliers(values)].var() / _CLIPPED_VARIANCE)


def white_variance(values: Floats, order: int = 3) -> float:
    """The variance of the white noise in a series, or infinity if it has too few values.

    Differences of order k remove smooth motion, and multiply a white variance by (2k choose k).
    """
    if len(values) < MIN_SERIES:
        return math.inf
    return variance(np.diff(values, order)) / math.comb(2 * order, order)


def fit_slope(expected: Floats, errors: Floats, lag: int = 0) -> float:
    """The slope of the errors against the true values, or zero unless it is significant at 99 %.

    Errors that drift are far from independent, so the slope's standard error comes from a block
    jackknife. Noise in `expected` would flatten the slope. If that noise lasts for fewer than `lag`
    readings, the value that much earlier serves as an instrumental variable against it.
    """
    instrument, expected, errors = expected[: len(expected) - lag], expected[lag:], errors[lag:]
    if len(errors) < MIN_READINGS:
        return 0.0

    def through(kept: Bools) -> float:
        centred = instrument[kept] - instrument[kept].mean()
        return float(centred @ errors[kept] / (centred @ expected[kept]))

    low, _, high = np.array_split(np.argsort(instrument), 3)
    with np.errstate(all="ignore"):
        run, rise = (np.median(v[high]) - np.median(v[low]) for v in (expected, errors))
        slope = rise / run if run else 0.0
        for _ in range(3):
            kept = inliers(errors - slope * expected)
            if not np.ptp(instrument[kept]) or not np.isfinite(slope := through(kept)):
                return 0.0
        stretch = np.cumsum(kept) * _STRETCHES // (kept.sum() + 1)
        others = [through(kept & (stretch != k)) for k in range(_STRETCHES)]
        return float(slope) if abs(slope) > _jackknife_margin(others) + 1e-9 else 0.0


def _jackknife_margin(estimates: list[float]) -> float:
    """The half width of a 99 % interval, from the estimates that each leave out one stretch."""
    return float(_STUDENT * np.sqrt((_STRETCHES - 1) * np.var(estimates)))


def circular_mean(angles: Floats) -> float:
    """The direction of the sum of unit vectors at these angles, in radians."""
    return float(np.angle(np.exp(1j * angles).sum()))


def angle_scale(true: Floats, readings: Floats, stated: float) -> float:
    """The `stated` scale of an angle, or its negative if the readings clearly turn the other way.

    They do if their errors are too large for a drift, and the other sign halves their circular
    variance. On a drive that hardly turns, a drift can favour either sign.
    """
    kept, mirrored = (1 - abs(np.exp(1j * (readings - s * true)).mean()) for s in (stated, -stated))
    return -stated if kept > max(2 * mirrored, _BEYOND_DRIFT) else stated


def rotated_to_fit(times: Floats, vectors: Floats, targets: Floats) -> Floats:
    """Planar vectors x + iy, each rotated by the angle that best fits those around it to the targets."""
    agreement = np.append(0, np.cumsum(targets * vectors.conj()))
    first, last = (np.searchsorted(times, times + side * _HEADING_SPAN) for side in (-1, 1))
    turned: Floats = vectors * np.exp(1j * np.angle(agreement[last] - agreement[first]))
    return turned


def slope_of_means(true: Floats, readings: Floats) -> tuple[float, float] | None:
    """The slope between the means of thirty equal spans, and the half width of its 99 % interval.

    The interval is the jackknife's. It returns None if the true means hardly differ.
    """
    x, y = (np.array([p.mean() for p in np.array_split(v, MIN_READINGS)]) for v in (true, readings))
    stretch = np.arange(MIN_READINGS) * _STRETCHES // MIN_READINGS
    subsets = [stretch >= 0, *(stretch != k for k in range(_STRETCHES))]
    if not all(x[kept].std() > 1e-9 for kept in subsets):
        return None
    slope, *others = (np.cov(x[kept], y[kept])[0, 1] / x[kept].var(ddof=1) for kept in subsets)
    return float(slope), _jackknife_margin(others)


def fit_white(errors: Floats) -> ErrorFit:
    """The offset and the variance of errors that are taken to have no drift."""
    return ErrorFit(float(errors[inliers(errors)].mean()), variance(errors), 0.0, 0.0)


def without_chance_offset(fit: ErrorFit, seconds: float) -> ErrorFit:
    """The fit, with its offset counted as drift if it may be the drift's mean over so many seconds.

    That mean has a variance of about 2 sigma^2 tau / seconds.
    """
    if not fit.sigma or fit.offset**2 > _STUDENT**2 * 2 * fit.sigma**2 * fit.tau / seconds:
        return fit
    return fit._replace(offset=0.0, sigma=math.hypot(fit.sigma, fit.offset))


def fit_errors(times: Floats, errors: Floats) -> ErrorFit:
    """The offset, white noise and drift of errors at these times, by a fit to their variogram.

    Half the variance of the difference over a lag h is white + sigma^2 (1 - exp(-h / tau)). For
    each tau on a grid, the two variances follow by non-negative least squares.
    """
    white_only = fit_white(errors)
    offset, total = white_only.offset, white_only.white
    steps = np.unique(np.geomspace(1, max(len(times) // 6, 1), _LAGS).astype(int))
    lags = np.array([np.median(times[s:] - times[:-s]) for s in steps])
    spread = np.array([variance(errors[s:] - errors[:-s]) / 2 for s in steps])
    if len(steps) < 6 or lags[0] <= 0 or spread.min() <= 0:
        return white_only
    # Drift must lower the spread at the shortest lag by more than chance would.
    if spread[0] > total * (1 - max(0.05, 4 / np.sqrt(len(times)))):
        return white_only
    weights = 1 / (spread * np.sqrt(1 + lags / lags[len(lags) // 2]))  # Long lags have few samples.

    def fitted(tau: float) -> tuple[float, ErrorFit]:
        basis = np.column_stack([np.ones(len(lags)), -np.expm1(-lags / tau)])
        (white, drift), misfit = nnls(basis * weights[:, None], spread * weights)
        return misfit, ErrorFit(offset, max(float(white), 0.01 * total), math.sqrt(drift), tau)

    taus = np.geomspace(lags[0], lags[-1], 200).tolist()
    return min(map(fitted, taus), key=lambda result: result[0])[1]
