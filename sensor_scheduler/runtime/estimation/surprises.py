"""Two ways in which a surprising reading may be right: the state leapt, or the filter is lost."""

from __future__ import annotations

import functools
import math

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.sensor_models import ANGLES
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import splitting
from sensor_scheduler.runtime.estimation.habits import Habits
from sensor_scheduler.runtime.estimation.rivals import Trial
from sensor_scheduler.runtime.estimation.track import Change, Gaussian
from sensor_scheduler.runtime.estimation.view import View

# Standard deviations of a sensor's noise. Giving way to a reading further off would take a
# covariance so wide that rounding makes it indefinite.
_FARTHEST = 1e6
# In units of `outlier_sigmas`: about where a Student's t of three degrees of freedom becomes rarer
# than a sensor that is grossly wrong once in a hundred readings.
_TAIL = 2.5
_DISCRETE_TAIL = 10.0  # Its step is one draw of any shape, not the sum of many small ones.


def tail_limits(model: Model, habits: Habits, mean: Floats, H: Floats, R: Floats) -> list[float]:
    """A surprise is blamed on the less precise of the two, the motion's step or the sensor.

    So a state that moves more between readings than its sensor errs may have heavy tails, the
    more so if its jumps have lasted before.
    """
    n = len(model.states)
    dt = model.tick if model.motion.discrete else min(habits.pause, model.tick)
    moves = (H[:, :n] @ model.motion.step(mean[:n], dt)[2] * H[:, :n]).sum(axis=1)
    tails = np.minimum(
        2 * np.sqrt(np.abs(moves) / R.diagonal()),
        _DISCRETE_TAIL if model.motion.discrete else _TAIL,
    )
    tails *= np.where(tails > 1, habits.odds, 0.0)
    limits: list[float] = (model.outlier_sigmas * np.fmax(tails, 1.0)).tolist()
    return limits


def being_lost(model: Model, trial: Trial, view: View, trusted: list[View]) -> Change | None:
    """The widening that would make the reading likely. What `trusted` sensors see is not to blame."""
    reach = _FARTHEST * math.sqrt(trial.R.diagonal().min())
    if not (np.isfinite(trial.update.scores).all() and np.abs(trial.innovation).max() < reach):
        return None
    return functools.partial(widened, _room(model, trial, view, trusted))


def _room(model: Model, trial: Trial, view: View, trusted: list[View]) -> Floats:
    """Variances to add: room for the disagreement, and for whatever may have caused it."""
    (mean, P), n = trial.prior, len(model.plant.states)
    rejected = ~np.array(trial.update.used)
    seen = view.sees[rejected].any(axis=0)
    vouched = np.zeros(n, dtype=bool)
    for other in trusted:
        vouched |= other.sees.any(axis=0)
    A = model.plant.step(mean[:n] + 0.5, model.tick)[1] != 0
    suspects: Bools = seen
    while ((wider := suspects | ((suspects @ A) & ~vouched)) != suspects).any():
        suspects = wider
    H, innovation = trial.H[rejected, :n], trial.innovation[rejected]
    square = float(np.square(trial.update.scores)[rejected].max())
    room = np.zeros(len(mean))
    room[:n] = suspects * square * P.diagonal()[:n]
    room[:n] += seen * (innovation @ innovation) / max((H * H).sum() / len(H), 1e-12)
    angles = np.isin(model.states, ANGLES) & (not model.plant.discrete)
    turns = np.arange(len(mean)) >= len(angles)
    room[turns] = square * np.maximum(P.diagonal()[turns], 1e-2)
    turns[: len(angles)] = angles
    return np.where(turns, np.minimum(room, splitting.UNKNOWN_ANGLE), room)


def widened(variances: Floats, mean: Floats, P: Floats) -> Gaussian:
    return mean, P + np.diag(np.pad(variances, (0, len(mean) - len(variances))))
