"""Generates the hypotheses that explain a reading outside the outlier gate.

Each explanation is a child of a hypothesis under which the reading failed the gate. It widens the
covariance of whatever it takes to be wrong, and then fuses the reading. Its weight is the parent's,
times its prior, times the density of the innovation e under Student's t, whose heavy tails stand for
an error of unknown size.

| Explanation | What it widens                            | Prior         | Scale of the density |
|-------------|-------------------------------------------|---------------|----------------------|
| outlier     | nothing; it leaves the reading out        | per reading   | R                    |
| fault       | the channel's offset                      | per second    | R                    |
| fault ends  | nothing; the channel's offset ends        | per second    | S, Gaussian          |
| manoeuvre   | the process noise of one slot             | 1             | H Q H'               |
| move        | the measured states, perhaps the heading  | below a fault | R                    |
| divergence  | those and the states that drive them, and | below a fault | S                    |
|             | perhaps the offset of another channel     |               |                      |
| false start | the position, all round a landmark        | as an outlier | R                    |

So the less precise of the sensor and the estimate gets most of the blame at first, and later readings
decide. A lone GPS that jumps and stays cannot be told from a robot that was moved. It is followed once
a fault of that length has become less likely than the move, which takes some seconds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation import splitting
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.measurement import Channel, Measurement
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.transitions import end_fault, fault_duration
from sensor_scheduler.runtime.estimation.update import (
    Innovations,
    gated_update,
    split_round_landmark,
)

_NOT_COMPUTABLE = -1e3  # The log density of an innovation that is not finite.


def log_student(E: Floats, scale: Floats, freedom: int) -> Floats:
    """Return the log density of each row of E under the multivariate Student's t distribution.

    The `scale` is one matrix for all rows, or a stack with one for each.
    """
    m, scale = E.shape[1], np.broadcast_to(scale, (len(E), E.shape[1], E.shape[1]))
    constant = math.lgamma((freedom + m) / 2) - math.lgamma(freedom / 2)
    constant -= m / 2 * math.log(freedom * math.pi)
    tail = (freedom + m) / 2 * np.log1p(_squared_mahalanobis(E, scale) / freedom)
    densities = constant - 0.5 * np.linalg.slogdet(scale)[1] - tail
    return np.where(np.isfinite(densities), densities, _NOT_COMPUTABLE)


def _squared_mahalanobis(E: Floats, scale: Floats) -> Floats:
    """Return the squared Mahalanobis distance e' inv(scale) e of each row e of E."""
    return np.asarray(E[:, None] @ np.linalg.solve(scale, E[:, :, None])).ravel()


class HypothesisGenerator:
    """Makes the child hypotheses for one channel of a reading that has failed the outlier gate.

    Args:
        parents: the hypotheses under which it has failed, from the most probable down.
        found: the channel's innovations under each of them.
    """

    def __init__(
        self,
        model: Model,
        coverage: Coverage,
        measurement: Measurement,
        channel: Channel,
        parents: Mixture,
        found: Innovations,
    ) -> None:
        self._model, self._coverage, self._measurement = model, coverage, measurement
        self._channel, self._parents, self._found = channel, parents, found
        self._R = measurement.R[np.ix_(channel.rows, channel.rows)]
        self._density = log_student(found.E, model.outlier_sigmas**2 * self._R, c.FAULT_TAILS)
        ended = self._ends_within(measurement.interval)
        # The chance that a fault has begun since the last reading, and has not ended.
        self._onset = c.FAULT_RATE * fault_duration(channel) * ended

    def explanations(self, *, includes_best: bool) -> list[Mixture]:
        """Return the children of all parents, as one mixture for each explanation.

        Moves, divergences and false starts are tried only if the first parent is the filter's best
        hypothesis, as `includes_best` says. The first reading of some states is either an outlier
        or shows that x0 was wrong. An absurdly large innovation can only be an outlier.
        """
        outliers = self._children(math.log(c.OUTLIER_PROBABILITY) + self._density)
        bits = np.uint64(sum(1 << row for row in self._channel.rows))
        outliers.set_metadata(rejected=outliers.metadata["rejected"] | bits)
        absurd = np.abs(self._found.E).max() > c.MAX_JUMP * math.sqrt(self._R.diagonal().min())
        if absurd or not np.isfinite(self._found.distances).all():
            return [outliers]
        if self._coverage.is_first(self._measurement, self._channel):
            wide, densities = self._displacement(), enumerate(self._density.tolist())
            return [
                outliers,
                *(self._reinitialised(wide, density, parent=i) for i, density in densities),
            ]
        children = [outliers, self._faults(), *self._fault_ends(), *self._manoeuvres()]
        if includes_best:
            children += [*self._moves(), *self._divergences(), *self._false_starts()]
        return children

    @cached_property
    def _peers(self) -> list[Channel]:
        """The channels of other sensors that measure some of the same states."""
        return self._coverage.peers(self._channel)

    def _children(self, log_factors: Floats) -> Mixture:
        """Return a copy of every parent, with its weight times a factor."""
        return self._parents.take(np.arange(len(self._parents)), log_factors)

    def _ends_within(self, seconds: float) -> float:
        """Return the chance that a fault of this channel ends within so many seconds."""
        return -math.expm1(-max(seconds, 1e-6) / fault_duration(self._channel))

    def _faults(self) -> Mixture:
        """Return the children in which the channel has a new offset of unknown size."""
        channel, weights = self._channel, math.log(self._onset) + self._density
        children = self._children(weights).extended(channel)
        columns = range(len(children.angles))[children.columns(channel)]
        E, H, *_ = gated_update(children, self._measurement, -math.inf, channel)
        shape = np.diag(np.isin(range(H.shape[2]), columns).astype(float))
        return self._fused(self._widened(children, shape, E, H))

    def _fault_ends(self) -> Iterator[Mixture]:
        """Yield the children in which the channel was faulty, and now reads correctly again."""
        channel, seconds = self._channel, min(self._measurement.interval, c.TRANSITION_PERIOD)
        if (faulty := self._parents.uses(channel)).any():
            children = self._parents.take(faulty, math.log(self._ends_within(seconds)))
            end_fault(children, channel, unseen=False)
            found = gated_update(children, self._measurement, channel.gate, channel)
            yield children.take(found.distances <= channel.gate)

    def _manoeuvres(self) -> Iterator[Mixture]:
        """Yield the children in which the last slot's process noise was far above its usual size."""
        model, (E, H, *_) = self._model, self._found
        seconds = model.tick if model.motion.discrete else self._measurement.interval
        p, Q = len(model.plant.states), np.zeros((H.shape[2], H.shape[2]))
        x = self._parents.means[0, : len(model.states)]
        Q[:p, :p] = model.motion.step(x, min(seconds, model.tick))[2][:p, :p]
        seen = H @ Q @ H.swapaxes(1, 2)
        if np.linalg.eigvalsh(seen).min() > self._R.max() / c.MAX_WIDENING:
            density = log_student(E, seen * (c.NOISE_TAILS - 2) / c.NOISE_TAILS, c.NOISE_TAILS)
            # The least multiple of Q that brings the innovation back to the edge of the gate.
            k = _squared_mahalanobis(E, seen) * (1 / self._channel.gate - 1 / self._found.distances)
            yield self._fused(self._widened(self._children(density), Q, E, H, k))

    def _moves(self) -> Iterator[Mixture]:
        """Yield the children in which the measured states have jumped, as when a robot is carried.

        If no other sensor measures the heading, the robot may also have been turned any way.
        """
        channel, displacement, yaw = self._channel, self._displacement(), self._coverage.heading
        prior = c.ESTIMATE_ODDS * self._onset * self._distance_odds()
        prior /= 1 + len(self._peers)  # Each of them may find the same move.
        weight = math.log(prior) + float(self._density[0])
        if not channel.locates or yaw is None or self._coverage.measured(channel)[yaw]:
            yield self._reinitialised(displacement, weight)
            return
        moved = self._reinitialised(displacement, weight - math.log(2))
        turns = np.tile(splitting.TURNS[1:], len(moved))
        turned = moved.take(np.arange(len(moved)).repeat(c.HEADINGS - 1), -math.log(c.HEADINGS - 1))
        turned.means[:, yaw] += turns
        turned.covariances[:, yaw, yaw] += c.NARROW_ANGLE
        yield from (moved, turned)

    def _divergences(self) -> Iterator[Mixture]:
        """Yield the children in which the estimate has drifted, by itself or misled by a channel."""
        E, H, distances, _ = (part[0] for part in self._found)
        S = H @ self._parents.covariances[0] @ H.T + self._R
        weight = math.log(c.ESTIMATE_ODDS * self._onset)
        weight += float(log_student(E[None], S, c.NOISE_TAILS)[0])
        as_outlier = math.log(c.OUTLIER_PROBABILITY) + self._density[0]
        if weight - as_outlier < math.log(c.PRUNE_BELOW):
            return
        p = len(self._model.plant.states)
        scaled = min(float(distances), c.MAX_WIDENING) * self._parents.variances[0, :p]
        scaled = np.where(self._parents.angles[:p], np.minimum(scaled, c.UNKNOWN_ANGLE), scaled)
        for suspect in (None, *self._coverage.suspects(self._channel)):
            variances = self._displacement()
            variances[:p] += scaled * self._coverage.unchecked(self._channel, suspect)
            # Faulty dead reckoning is no likelier a cause of a long jump than a move is.
            odds = self._distance_odds() if suspect and not suspect.locates else 1.0
            yield self._reinitialised(variances, weight + math.log(odds), suspect)

    def _false_starts(self) -> Iterator[Mixture]:
        """Yield the children in which a settling hypothesis is on the wrong side of a landmark."""
        landmark, x = self._measurement.model.landmark, self._parents.means[0]
        if landmark and self._parents.metadata["settling"][0]:
            variances, states = self._displacement(), self._channel.states
            variances[states] += landmark.distance(x) ** 2
            yield self._reinitialised(variances, math.log(c.OUTLIER_PROBABILITY) + self._density[0])

    def _distance_odds(self) -> float:
        """Return the factor by which so long a jump of the position is rarer than a short one."""
        square = self._displacement().max() if self._channel.locates else 0.0
        return float(max((1 + square / c.MOVE_DISTANCE**2) ** -2, c.LEAST_MOVE_ODDS))

    def _displacement(self) -> Floats:
        """Return a variance for each state that leaves room for the first parent's innovation."""
        E, H, states = self._found.E[0], self._found.H[0], self._channel.states
        variances = np.zeros(H.shape[1])
        variances[states] = E @ E / max(np.square(H[:, states]).sum() / len(E), 1e-12)
        return variances

    def _reinitialised(
        self, variances: Floats, log_factor: float, suspect: Channel | None = None, parent: int = 0
    ) -> Mixture:
        """Return a child that is reinitialised: it gains these variances, and then fuses the reading.

        With a `suspect`, the child also takes that channel to be faulty. The child of a landmark's
        reading may be split into several places, which share its weight.
        """
        child, measurement = self._parents.take([parent], log_factor), self._measurement
        E, H, shape = self._found.E[[parent]], self._found.H[[parent]], np.diag(variances)
        if suspect:
            child = child.extended(suspect)
            added = len(child.angles) - len(variances)
            H = np.pad(H, [(0, 0), (0, 0), (0, added)])
            shape = self._error_hidden_by(suspect, child, np.pad(variances, (0, added)))
        child = self._widened(child, shape, E, H, np.ones(1))
        for other in self._peers:  # A range's offset was estimated from the old position.
            if other in child.extensions and other is not suspect and not other.direct:
                end_fault(child, other, unseen=False)
        child.set_metadata(reinitialised=measurement.stamp, reinitialised_by=self._channel.number)
        if self._channel.locates:
            child.set_metadata(settling=c.SETTLING_READINGS)
        total = float(child.log_weights[0])
        if measurement.model.landmark:
            child = split_round_landmark(child, self._model, measurement)
        gated_update(child, measurement, math.inf, self._channel)
        child.log_weights += total - np.logaddexp.reduce(child.log_weights)
        return child

    def _error_hidden_by(self, suspect: Channel, child: Mixture, variances: Floats) -> Floats:
        """Return the joint covariance of an error d in the state and the suspect's offset -H d.

        With that offset, the suspect's readings would not have shown d. The error has these
        `variances`, and the states that the suspect measures are as uncertain as without it. A
        landmark's H does not hold over such a distance, so its offset is taken to be independent.
        """
        states, x = suspect.states, child.means[0, : len(self._model.states)]
        sensor = self._model.sensors[suspect.sensor]
        if suspect.is_speed:
            variances[states] += x[states] @ x[states]
        elif not suspect.locates:
            unmeasured = self._model.motion.step(x, c.FAULT_DURATION)[2].diagonal()[states]
            variances[states] += c.UNKNOWN_ANGLE if suspect.angular else unmeasured
        H = np.nan_to_num(sensor.observe(x[None])[1][0][suspect.rows][:, states])
        T, columns = np.eye(len(variances)), child.columns(suspect)
        T[columns, states] = -np.eye(len(states)) if suspect.is_speed else -H
        shape = T * variances @ T.T
        return shape if suspect.is_speed or sensor.model.linear else np.diag(shape.diagonal())

    def _widened(
        self, children: Mixture, shape: Floats, E: Floats, H: Floats, k: Floats | None = None
    ) -> Mixture:
        """Add k times `shape` to each covariance. By default, k makes the innovation E a typical one.

        k is limited by `MAX_WIDENING`. Beyond that, the mean is moved to fit the reading instead.
        """
        towards = shape @ H.swapaxes(1, 2)
        seen = H @ towards
        solved = np.linalg.pinv(seen, hermitian=True) @ E[:, :, None]
        k = (E[:, None] @ solved).ravel() if k is None else k
        limit = c.MAX_WIDENING * self._R.diagonal().min() / seen.diagonal(0, 1, 2).max(axis=1)
        children.means += (k > limit)[:, None] * (towards @ solved)[:, :, 0]
        children.covariances += np.minimum(k, limit)[:, None, None] * shape
        return children

    def _fused(self, children: Mixture) -> Mixture:
        """Fuse the reading into the children, but keep their weights, which hold its density already."""
        log_weights = children.log_weights.copy()
        gated_update(children, self._measurement, math.inf, self._channel)
        children.log_weights = log_weights
        return children
