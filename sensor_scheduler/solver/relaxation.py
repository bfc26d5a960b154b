"""A lower bound from the convex relaxation, in which sensors share a slot in fractions.

With a share x_s of a slot, sensor s adds `x_s p_s H_s'H_s` to the information, p_s being its
`delivery`. A whole share promises no less than the reading gives, since the inverse is convex:
`inv(inv(S) + p J) <= (1 - p) S + p inv(inv(S) + J)`. Every covariance is convex in the shares, so
the cost f lies above each of its tangents. The least value of a tangent over all shares,
`f(x) + min_y g'(y - x)`, is therefore below every schedule's cost. That holds at any x; mirror
descent only makes it tight.

Exclusion, cooldown, max_gap, the price of warming up and the penalty beyond a limit are left out,
which can only lower the bound. It works at any size. It is tight where readings are weak, and loose
where one reading says a lot or where those constraints bind.
"""

from __future__ import annotations

import math
import time

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.riccati import at
from sensor_scheduler.solver.rules import sensor_prices

_STEPS = 500  # The most steps of mirror descent.
_CLOSE = 1e-4  # The descent ends once the bound is within this share of the relaxed cost.
_ROUNDING = 1e-7  # A bound is lowered by this share of the size of the terms in its sum.
_LEAST_SHARE = 1e-12  # A share of 0 could never grow again.


def relaxed_bound(problem: Problem, deadline: float = math.inf) -> float:
    """Return the best lower bound that mirror descent finds by the `deadline`.

    The deadline is on the monotonic clock. The first tangent is always completed.
    """
    with np.errstate(all="ignore"):
        relaxed = Relaxation(problem)
        shares = relaxed.project(relaxed.open.astype(float))
        cost, slope = relaxed.tangent(shares)
        bound = relaxed.tangent_minimum(shares, cost, slope)
        rate = problem.horizon / max(cost - bound, 1e-300)
        for _ in range(_STEPS):
            if not cost - bound > _CLOSE * cost or time.monotonic() > deadline:
                break
            trial = relaxed.descend(shares, rate * slope)
            trial_cost, trial_slope = relaxed.tangent(trial)
            bound = max(bound, relaxed.tangent_minimum(trial, trial_cost, trial_slope))
            if trial_cost < cost:
                shares, cost, slope, rate = trial, trial_cost, trial_slope, 1.3 * rate
            else:
                rate /= 3
    return bound


class Relaxation:
    """The relaxed cost of a problem, as a function of the sensors' shares of each slot.

    Shares have a row per slot, with a column for each sensor and then one for each sensor that a
    slot may go without. Each lies between 0 and 1, and a row adds up to the slot's size. `open`
    flags the shares that may be above zero.
    """

    def __init__(self, problem: Problem) -> None:
        terms, rules = problem.terms, problem.rules
        self._terms, self._sensors = terms, len(problem.names)
        self._slot_size = rules.slot_size
        self._sensor_of_row = np.repeat(np.arange(self._sensors), terms.row_counts)
        self._start, self._noise = _root(terms.P0), np.array([_root(Q) for Q in terms.Q])
        self._fixed_price = float(rules.prices[-1])
        self._prices = np.append(sensor_prices(rules)[:-1], np.zeros(self._slot_size))
        offered = rules.available.copy()
        offered[:, terms.always_on] = False
        empty = np.ones((problem.horizon, self._slot_size), dtype=bool)
        empty[:, 0] = rules.may_idle | ~offered.any(axis=1)
        self.open: Bools = np.hstack([offered, empty])

    def tangent(self, shares: Floats) -> tuple[float, Floats]:
        """Return the cost at these shares, and its gradient in them.

        This is a square-root filter, not the recursion of `riccati`. Covariances are held as roots,
        `S = L L'`, and weights as `L' W L`. Only orthogonal matrices then carry a weight back, and
        nothing is inverted, so the bound stays valid where S is singular or badly scaled.
        """
        terms, n = self._terms, len(self._start)
        held = shares[:, : self._sensors].copy()
        held[:, terms.always_on] = 1.0
        strengths = np.sqrt(held * terms.delivery)[:, self._sensor_of_row, None]
        L = self._start
        steps: list[tuple[Floats, ...]] = []
        cost = len(shares) * self._fixed_price + float((shares @ self._prices).sum())
        for k, strength in enumerate(strengths):
            rows = at(terms.H, k) @ L
            # fused fused' = inv(I + L' J L), so L fused is a root of the covariance after reading.
            fused = np.linalg.qr(np.vstack([strength * rows, np.eye(n)]))[0][-n:]
            read = L @ fused
            noise = at(self._noise, k)
            orthogonal, upper = np.linalg.qr(np.hstack([at(terms.A, k) @ read, noise]).T)
            L = upper.T
            on_estimate, on_prediction = _weighted_roots(terms, k, read, L)
            cost += float(np.trace(on_prediction) + np.trace(on_estimate))
            steps.append((rows @ fused, fused, orthogonal[:n], on_prediction, on_estimate))
        return cost, self._slope(steps)

    def _slope(self, steps: list[tuple[Floats, ...]]) -> Floats:
        """Return the gradient in the shares, by a backward pass over the steps of `tangent`."""
        slope, later = np.tile(self._prices, (len(steps), 1)), np.zeros(self._start.shape)
        for k in reversed(range(len(steps))):
            rows, fused, orthogonal, on_prediction, on_estimate = steps[k]
            after_reading = on_estimate + orthogonal @ (on_prediction + later) @ orthogonal.T
            per_row = ((rows @ after_reading) * rows).sum(axis=1)
            per_sensor = np.bincount(self._sensor_of_row, per_row, self._sensors)
            slope[k, : self._sensors] -= self._terms.delivery * per_sensor
            later = fused @ after_reading @ fused.T
        return np.where(self.open, slope, 0.0)

    def tangent_minimum(self, shares: Floats, cost: float, slope: Floats) -> float:
        """Return the least value of a tangent over all shares, less an allowance for rounding.

        The result is 0 if the tangent overflowed.
        """
        best = np.sort(np.where(self.open, slope, np.inf), axis=1)[:, : self._slot_size]
        here = slope * shares
        size = cost + np.abs(best).sum() + np.abs(here).sum()
        bound = float(cost + best.sum() - here.sum() - _ROUNDING * size)
        return bound if 0 < bound < math.inf else 0.0

    def descend(self, shares: Floats, step: Floats) -> Floats:
        """Take one step of mirror descent: multiply each share by exp(-step), and project."""
        logs = np.where(self.open, np.log(shares) - step, -np.inf)
        pivot = np.sort(logs, axis=1)[:, -self._slot_size, None]
        return self.project(np.exp(np.clip(logs - pivot, math.log(_LEAST_SHARE), 50)) * self.open)

    def project(self, weights: Floats) -> Floats:
        """Return the shares min(1, c weights), with the c that makes each slot add up to its size."""
        ascending = np.sort(weights, axis=1)
        # With the j largest held at 1, the others share size - j. The right j gives the most.
        others = ascending.cumsum(axis=1)[:, -self._slot_size :]
        scale = (np.arange(1, self._slot_size + 1) / others).max(axis=1, keepdims=True)
        shares: Floats = np.minimum(weights * scale, 1.0)
        return shares


def _weighted_roots(terms: Terms, k: int, read: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """Return L' G L for the root L after slot k's readings, and for that after its motion.

    G is the weight that the cost puts on that covariance, so the traces add up to the step's cost.
    """
    G = (0.0 if terms.estimate else terms.q[k]) * terms.W
    if k == len(terms.q) - 1:
        G = G + terms.terminal
    on_estimate = terms.q[k] * (read.T @ terms.W @ read) if terms.estimate else np.zeros(G.shape)
    return on_estimate, predicted.T @ G @ predicted


def _root(S: Floats) -> Floats:
    """Return an L with L L' = S. Scaling first preserves a small variance beside a large one."""
    scale = np.sqrt(np.maximum(S.diagonal(), 0.0))
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(S / safe / safe[:, None])
    # What is only rounding error counts as no variance, which errs towards a lower bound.
    values[values < len(S) * np.finfo(float).eps * values[-1]] = 0.0
    root: Floats = scale[:, None] * vectors * np.sqrt(values)
    return root
