"""Simulates the covariance that fixed rates would give along a model's route, without readings."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.policies.cadence import Cadence
from sensor_scheduler.runtime.simulation.plant import Plant, dead_sensors
from sensor_scheduler.solver.problem import Problem, Terms

_ROUTE_SLOTS, _ROUTE_WORK = 500, 5e5  # The slots of the route, and the most work to linearise them.
_STEERING, _MOST_STEPS = 0.4, 5  # The longest step of the steering in seconds; the most in a slot.
_QUANTILE = 0.99  # The share of the slots in which an accuracy is to hold.
_START_EXCESS = 2.0  # A run starts from so many times the variance that an accuracy goal allows.
_MOST_KEPT_NUMBERS = 2e7  # The most numbers that are stored for the backward pass.


class SimulationResult(NamedTuple):
    """The result of simulating one set of rates."""

    error: float  # trace(W S): its mean, or under an accuracy goal its peak
    spending: float  # per slot, on the scheduled sensors
    growth: float  # of the error, from the second quarter of the run to the last
    worth: Floats  # per sensor, what one more reading takes off the summed error; NaN if unknown


class _Update(NamedTuple):
    """One Kalman update of the forward pass, as the backward pass needs it."""

    sensor: int
    chance: float  # that the reading arrives
    H: Floats  # whitened, so that R = I
    HP: Floats
    gain: Floats  # the Kalman gain, transposed


class CovarianceSimulation:
    """Runs the Riccati recursion under a `Cadence`, and backwards to find each sensor's *worth*.

    That worth is how much one more reading of the sensor lowers the error, summed over all slots.

    Following the route allows for geometry, reach, zones and the `relative_noise` of a moving
    robot. Set `even` and `bursts` for the cadence before a run. `reach` is the share of the slots
    in which each sensor is available. `work` counts what has been done, in rough microseconds that
    are the same on any host, so that tuning repeats exactly.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._judges_peak = planner_model(model), bool(model.planner.goal.accuracy)
        self._problems = _problems_along_route(model)
        self._available = np.array([p.rules.available[0] for p in self._problems])
        self._may_idle = np.array([p.rules.may_idle[0] for p in self._problems])
        self._costs = [sensor.cost for sensor in model.sensors.values()]
        self.rules, self.slots = self._problems[0].rules, len(self._problems)
        self.reach: Floats = self._available.mean(axis=0)
        self.work, self.even = 0.0, True
        self._start: Floats | None = None  # the covariance to begin with, instead of P0
        self.bursts = np.ones(len(model.sensors), dtype=np.int64)

    def work_per_slot(self, rates: Floats) -> float:
        """Return the work of simulating one slot at these rates."""
        n = len(self._model.states)
        readings = (rates * self.bursts) @ self.reach + len(self._model.always_on)
        return float(20 + 2e-4 * n**3 + readings * (30 + 4e-3 * n**2 + 0.02 * len(rates)))

    def most_slots(self, rates: Floats) -> int:
        """Return the most slots of a run at these rates whose updates still fit in memory."""
        rows = max(sensor.size for sensor in self._model.sensors.values())
        readings = float(rates @ self.bursts) + len(self._model.always_on)
        numbers = 2 * rows * len(self._model.states) * readings
        return int(_MOST_KEPT_NUMBERS / max(numbers, 1.0))

    def run(self, rates: Floats, slots: int, *, worth: bool = False) -> SimulationResult:
        """Simulate these rates for so many slots. With `worth`, also find what each reading is worth.

        The first fifth is left out of the figures, and the rest is tapered with a Hann window, so
        that no period gains by where its readings fall at the ends.
        """
        self.work += slots * self.work_per_slot(rates) * (1 + 0.6 * worth)
        start, values = slots // 5, np.full(len(rates), np.nan)
        weights = np.append(np.zeros(start), np.hanning(slots - start + 2)[1:-1])
        weights /= weights.sum()
        errors, prices, updates = self._forward(rates, slots)
        if not np.abs(errors).max() < LARGEST:
            return SimulationResult(np.inf, float(weights @ prices), np.inf, values)
        error, quarters = float(weights @ errors), np.array_split(errors, 4)
        error_weights = weights
        if self._judges_peak and error > 0:
            error = float(np.quantile(errors[start:], _QUANTILE))
            error_weights = weights * np.minimum(errors / error, 1.0) ** 4
        if worth:
            values = self._backward(updates, error_weights, weights)
        growth = float(quarters[3].mean() / max(quarters[1].mean(), 1 / LARGEST))
        return SimulationResult(error, float(weights @ prices), growth, values)

    def _forward(self, rates: Floats, slots: int) -> tuple[Floats, Floats, list[list[_Update]]]:
        """Run the Riccati recursion, and return the error, the cost and the updates of each slot."""
        turn = np.arange(slots) % self.slots
        rules = self.rules._replace(
            available=self._available[turn], may_idle=self._may_idle[turn], due_before=2 * slots
        )
        cadence = Cadence(rates, self.bursts, 0, even=self.even)
        last, P = rules.last.copy(), self._model.P0 if self._start is None else self._start
        errors, prices, updates = np.zeros(slots), np.zeros(slots), []
        always_on, rng = self._problems[0].terms.always_on.tolist(), np.random.default_rng(0)
        for k in range(slots):
            terms, picked = self._problems[k % self.slots].terms, cadence.choose(rules, last, k)
            cadence.served(picked)
            for s in picked:
                warming = min(k - last[s] - 1, rules.warmup[s])
                prices[k] += self._costs[s] + rules.warmup_cost[s] * warming
                last[s] = k
            P, fused = self._fuse(terms, P, always_on + picked, rng)
            updates.append(fused)
            A, measured = terms.A[0], P
            P = A @ P @ A.T
            P = 0.5 * (P + P.T) + terms.Q[0]
            errors[k] = np.vdot(terms.W, measured if terms.estimate else P)
        if self._judges_peak and self._start is None and errors[-1] < errors[0]:
            self._start = self._nearly_settled(P)
        return errors, prices, updates

    def _fuse(
        self, terms: Terms, P: Floats, sensors: list[int], rng: np.random.Generator
    ) -> tuple[Floats, list[_Update]]:
        """Return the covariance after one reading of each of these sensors, and the updates made."""
        updates = []
        for s in sensors:
            H = terms.H[0, terms.first_row[s] : terms.first_row[s + 1]]
            chance = terms.delivery[s]
            if self._judges_peak and chance < 1:  # Lost readings cause the peaks, so draw them.
                chance = float(rng.random() < chance)
            if len(H):
                HP = H @ P
                S = HP @ H.T
                gain = HP / (S + 1) if len(H) == 1 else _kalman_gain(S, HP)
                P = P - HP.T @ (chance * gain)
                updates.append(_Update(s, chance, H, HP, gain))
        return P, updates

    def _nearly_settled(self, settled: Floats) -> Floats:
        """Return a blend with P0 that misses the accuracy goal by a little, to start later runs from.

        From a large P0, the peak would be that of the start-up. From within the goal, rates that
        could never reach it would seem to keep it.
        """
        model = self._model
        allowed = _START_EXCESS * (model.planner.goal.accuracy or 0.0) ** 2
        share = allowed / max(float(np.vdot(model.state_weights, model.P0)), allowed)
        return share * model.P0 + (1 - share) * settled

    def _backward(
        self, updates: list[list[_Update]], error_weights: Floats, weights: Floats
    ) -> Floats:
        """Return the mean worth of each sensor's readings, by the adjoint of the Riccati recursion.

        With L the weight that all later errors put on P, a reading that takes dP off P is worth
        trace(L dP). That is the loss if it were left out. Where one reading removes nearly all
        variance, half of that loss would be made up by spacing the others evenly. `error_weights`
        weighs each slot's error, and `weights` each slot's readings.
        """
        values, counts = np.zeros((2, len(self._costs)))
        L = np.zeros_like(self._model.P0)
        for k in range(len(updates) - 1, len(updates) // 5 - 1, -1):
            terms = self._problems[k % self.slots].terms
            A, own = terms.A[0], error_weights[k] * terms.W
            L = A.T @ L @ A + own if terms.estimate else A.T @ (L + own) @ A
            for s, chance, H, HP, gain in reversed(updates[k]):
                KL = gain @ L
                explained = np.vdot(gain, H) / len(H)
                values[s] += chance * np.vdot(KL, HP) * (1 - 0.5 * explained)
                counts[s] += weights[k]
                half = H.T @ (chance * (KL - 0.5 * (KL @ gain.T) @ H))
                L = L - half - half.T
        known: Floats = values / np.where(counts * len(updates) > 0.5, counts, np.nan)
        return known


def _kalman_gain(S: Floats, HP: Floats) -> Floats:
    """Return the transposed Kalman gain inv(S + I) H P, or NaN if that cannot be solved."""
    try:
        return np.asarray(np.linalg.solve(S + np.eye(len(S)), HP), dtype=float)
    except np.linalg.LinAlgError:  # An unstable state has overflowed.
        return np.full_like(HP, np.nan)


def _problems_along_route(model: Model) -> list[Problem]:
    """Return a one-slot problem for each slot of the route, or a single one if all are the same.

    An error weighs the more, the stricter the zone that it is made in.
    """
    planned = planner_model(model)
    sensors, lineariser = list(planned.sensors.values()), Lineariser(planned, 1)
    certain, n = np.zeros_like(planned.P0), len(planned.states)
    relative = [i for i, sensor in enumerate(sensors) if sensor.relative_noise is not None]
    linear = model.motion.linear and all(s.linear for s in sensors)
    moving = bool(relative or model.outages or model.zones) or not linear
    slots = _ROUTE_SLOTS if moving else max(len(sensor.available) for sensor in sensors)
    slots = max(min(slots, int(_ROUTE_WORK / (100 + (60 + 0.1 * n) * len(sensors) + n * n))), 1)
    path, states = [], _route(model) if moving else itertools.repeat(model.x0)
    for k, state in enumerate(itertools.islice(states, slots)):
        x = np.pad(state, (0, n - len(state)))  # The biases are expected to be zero.
        for i in relative:
            z = np.nan_to_num(sensors[i].observe(x[None])[0][0])
            lineariser.set_noise(i, sensors[i].noise_at(z, sensors[i].R))
        dead = [model.sensor_index[name] for name in dead_sensors(model, k)]
        silent = [i for i in dead if sensors[i].always_on]
        path.append(lineariser.at(x, certain, k, asleep=False, silent=silent))
        path[-1].rules.available[0, dead] = False
        if model.zones and (goal := model.planner.goal.accuracy):
            W = model.state_weights * (goal / (model.accuracy_at(x) or goal)) ** 2
            path[-1] = path[-1].with_parts(path[-1].terms._replace(W=np.pad(W, (0, n - len(W)))))
    return path


def _route(model: Model) -> Iterator[Floats]:
    """Yield the simulated true state at the start of each slot.

    A long tick is cut into several steps, since steering only once in it would lose the route.
    """
    steps = min(math.ceil(model.tick / _STEERING), _MOST_STEPS)
    if steps > 1 and not model.motion.discrete:
        model = replace(model, tick=min(model.tick / steps, _STEERING), guard=0.0, delay=0.0)
    once = {name: replace(sensor, per_slot=1.0) for name, sensor in model.sensors.items()}
    plant = Plant(replace(model, sensors=once), 0)
    for step in itertools.count():
        x = plant.step().start
        if model.motion.discrete or step % steps == 0:
            yield x
