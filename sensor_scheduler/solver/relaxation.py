"""A lower bound at any size: the cost if sensors could share a slot in fractions.

With a share x_s of a slot, sensor s adds x_s p_s H_s'H_s to the information, p_s being its
`delivery`. A whole share promises no less than the reading gives, since the inverse is convex:
inv(inv(S) + p J) <= (1 - p) S + p inv(inv(S) + J). Every covariance is convex in the shares, so
the cost f lies above each of its tangents, and the least value of a tangent over all shares,
f(x) + min_y g'(y - x), is below every schedule's cost. That holds at any x; mirror descent only
makes it tight.

Exclusion, cooldown, max_gap, the price of warming up and the penalty beyond a limit are left out,
which can only lower it.
"""

from __future__ import annotations

import math
import time

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.riccati import at, weight
from sensor_scheduler.solver.rules import sensor_prices

_STEPS = 500
_CLOSE = 1e-4  # The share of the relaxed cost that is not worth closing.
_ROUNDING = 1e-7  # Of the sizes of the terms that a bound is the sum of.
_LEAST_SHARE = 1e-12  # A share of 0 could never grow again.


def relaxed_bound(problem: Problem, deadline: float = math.inf) -> float:
    """The best bound by the `deadline` (monotonic clock). The first tangent is always completed."""
    with np.errstate(all="ignore"):
        relaxed = Relaxation(problem)
        shares = relaxed.nearest(relaxed.open.astype(float))
        cost, slope = relaxed.tangent(shares)
        bound = relaxed.least(shares, cost, slope)
        rate = problem.horizon / max(cost - bound, 1e-300)
        for _ in range(_STEPS):
            if not cost - bound > _CLOSE * cost or time.monotonic() > deadline:
                break
            trial = relaxed.moved(shares, rate * slope)
            trial_cost, trial_slope = relaxed.tangent(trial)
            bound = max(bound, relaxed.least(trial, trial_cost, trial_slope))
            if trial_cost < cost:
                shares, cost, slope, rate = trial, trial_cost, trial_slope, 1.3 * rate
            else:
                rate /= 3
    return bound


class Relaxation:
    """Shares have a row per slot: one for each sensor, then one for each place left empty.

    Each lies between 0 and 1, and a row adds up to the places of a slot.
    """

    def __init__(self, problem: Problem) -> None:
        terms, rules = problem.terms, problem.rules
        self._terms, self._sensors = terms, len(problem.names)
        self._places = rules.members.shape[1]
        self._owner = np.repeat(np.arange(self._sensors), np.diff(terms.first_row))
        self._start, self._noise = _root(terms.P0), [_root(Q) for Q in terms.Q]
        self._fixed_price = float(rules.prices[-1])
        self._prices = np.append(sensor_prices(rules)[:-1], np.zeros(self._places))
        offered = rules.available.copy()
        offered[:, terms.always_on] = False
        empty = np.ones((problem.horizon, self._places), dtype=bool)
        empty[:, 0] = rules.may_idle | ~offered.any(axis=1)
        self.open: Bools = np.hstack([offered, empty])

    def tangent(self, shares: Floats) -> tuple[float, Floats]:
        """The cost and its gradient.

        Covariances are held as roots, S = L L', and weights as L' W L. Only orthogonal matrices
        then carry a weight back, and nothing is inverted, so S may be singular or badly scaled.
        """
        terms, n = self._terms, len(self._start)
        held = shares[:, : self._sensors].copy()
        held[:, terms.always_on] = 1.0
        strengths = np.sqrt(held * terms.delivery)[:, self._owner, None]
        L, steps = self._start, []
        cost = len(shares) * self._fixed_price + float((shares @ self._prices).sum())
        for k, strength in enumerate(strengths):
            rows = at(terms.H, k) @ L
            # fused fused' = inv(I + L' J L), so L fused is a root of the covariance after reading.
            fused = np.linalg.qr(np.vstack([strength * rows, np.eye(n)]))[0][-n:]
            read = L @ fused
            noise = self._noise[min(k, len(self._noise) - 1)]
            turn, upper = np.linalg.qr(np.hstack([at(terms.A, k) @ read, noise]).T)
            L = upper.T
            charged = L.T @ weight(terms, k) @ L
            at_once = terms.q[k] * (read.T @ terms.W @ read) if terms.estimate else np.zeros((n, n))
            cost += float(np.trace(charged) + np.trace(at_once))
            steps.append((rows @ fused, fused, turn[:n], charged, at_once))
        slope, later = np.tile(self._prices, (len(shares), 1)), np.zeros((n, n))
        for k, (rows, fused, turn, charged, at_once) in reversed(list(enumerate(steps))):
            after_reading = at_once + turn @ (charged + later) @ turn.T
            gains = ((rows @ after_reading) * rows).sum(axis=1)
            slope[k, : self._sensors] -= terms.delivery * np.bincount(
                self._owner, gains, self._sensors
            )
            later = fused @ after_reading @ fused.T
        return cost, np.where(self.open, slope, 0.0)

    def least(self, shares: Floats, cost: float, slope: Floats) -> float:
        """The least value of a tangent, less what rounding may have added; 0 if it overflowed."""
        best = np.sort(np.where(self.open, slope, np.inf), axis=1)[:, : self._places]
        here = slope * shares
        size = cost + np.abs(best).sum() + np.abs(here).sum()
        bound = float(cost + best.sum() - here.sum() - _ROUNDING * size)
        return bound if 0 < bound < math.inf else 0.0

    def moved(self, shares: Floats, step: Floats) -> Floats:
        """One step of mirror descent: each share is multiplied by exp(-step)."""
        logs = np.where(self.open, np.log(shares) - step, -np.inf)
        pivot = np.sort(logs, axis=1)[:, -self._places, None]
        return self.nearest(np.exp(np.clip(logs - pivot, math.log(_LEAST_SHARE), 50)) * self.open)

    def nearest(self, wishes: Floats) -> Floats:
        """min(1, c wishes), with the c of each slot that fills its places."""
        ascending = np.sort(wishes, axis=1)
        # With the j largest held at 1, the others share places - j. The right j gives the most.
        others = ascending.cumsum(axis=1)[:, -self._places :]
        scale = (np.arange(1, self._places + 1) / others).max(axis=1, keepdims=True)
        shares: Floats = np.minimum(wishes * scale, 1.0)
        return shares


def _root(S: Floats) -> Floats:
    """L with L L' = S. Scaling first keeps a small variance beside a large one."""
    scale = np.sqrt(np.maximum(S.diagonal(), 0.0))
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(S / safe / safe[:, None])
    # What is only rounding error counts as no variance, which errs towards a lower bound.
    values[values < len(S) * np.finfo(float).eps * values[-1]] = 0.0
    root: Floats = scale[:, None] * vectors * np.sqrt(values)
    return root
