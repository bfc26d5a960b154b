"""The compiled rollout, which runs the simple rule on a covariance slot after slot.

`simple_rule.choose` is the plain version of one slot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.solver.kernels import riccati
from sensor_scheduler.solver.kernels.jit import entry, kernel
from sensor_scheduler.solver.problem import Terms
from sensor_scheduler.solver.rules import Rules
from sensor_scheduler.solver.simple_rule import LEAST_PRICE, ROUNDING, SimpleRule


class PolicyParameters(NamedTuple):
    """A `rollouts.BasePolicy` as the kernel takes it, with every field filled in."""

    rule: SimpleRule
    costs: Floats  # of each sensor's reading, without its warm-up
    values: Floats  # empty for the simple rule itself
    levels: Floats  # per slot, in place of the rule's single level
    by_gain: bool = False  # whether sensors are ranked by their gain alone, whatever they cost


class Trajectory(NamedTuple):
    """What happened in each slot of a rollout, and the kernel's scratch."""

    sensors: Ints  # padded with -1
    errors: Floats  # trace(W S)
    spent: Floats  # on the scheduled sensors
    growth: Floats  # of the covariance, from a slot's scheduled readings to the next slot's
    matrices: Floats  # the covariance, the weight that gives its error, and scratch
    G: Floats  # scratch for the gains of a sensor
    last: Ints  # per sensor, the slot of its last reading


def allocate_trajectory(terms: Terms, rules: Rules, slots: int) -> Trajectory:
    """Allocate the memory for rollouts of up to so many slots."""
    n = len(terms.P0)
    return Trajectory(
        sensors=np.empty((slots, rules.slot_size), dtype=np.int64),
        errors=np.empty(slots),
        spent=np.empty(slots),
        growth=np.empty((slots, n, n)),
        matrices=np.empty((3, n, n)),
        G=np.empty((terms.H.shape[1] + 1, n)),
        last=np.empty(len(rules.last), dtype=np.int64),
    )


@kernel
def _price(rules: Rules, costs: Floats, last: Ints, k: int, s: int) -> float:
    """Return the price of reading sensor s in slot k, with the warm-up that it still needs."""
    price: float = costs[s] + rules.warmup_cost[s] * min(k - last[s] - 1, rules.warmup[s])
    return price


@kernel
def _is_free(rules: Rules, last: Ints, k: int, s: int) -> bool:
    """Return whether sensor s may join those that slot k already has."""
    if not rules.available[min(k, len(rules.available) - 1), s] or k - last[s] <= rules.cooldown[s]:
        return False
    for group in range(len(rules.groups)):
        if rules.groups[group, s]:
            for other in range(len(last)):
                if rules.groups[group, other] and last[other] == k:
                    return False
    return True


@kernel
def _due(rules: Rules, last: Ints, s: int) -> int:
    """Return the latest slot in which sensor s must next read, to keep its `max_gap`."""
    due: int = rules.first_due[s] if last[s] < 0 else last[s] + rules.max_gap[s]
    return due


@kernel
def _first_crowded_deadline(rules: Rules, last: Ints, k: int) -> int:
    """Return the earliest deadline by which more readings fall due than slots hold, or -1."""
    found = -1
    for s in rules.gapped:
        due, owed = max(_due(rules, last, s), k), 0
        for other in rules.gapped:
            owed += _due(rules, last, other) <= due
        if owed > (due - k) * rules.members.shape[1] and (found < 0 or due < found):
            found = due
    return found


@kernel
def _best_sensor(
    terms: Terms, rules: Rules, base: PolicyParameters, out: Trajectory, k: int, excess: float,
    optional: bool, n: int,
) -> int:  # fmt: skip
    """Return the sensor that the base policy wants next in slot k, or -1 for none.

    `excess` is the error above the slot's level, and `optional` says that the slot may stay as it
    is.
    """
    S, weight, last = out.matrices[0], out.matrices[1], out.last
    deadline, indexed = _first_crowded_deadline(rules, last, k), len(base.values) > 0
    optional = optional and deadline < 0
    if optional and excess <= 0 and not indexed:
        return -1
    best, most, suffices = -1, 0.0 if optional else -math.inf, excess <= 0
    for s in terms.order[len(terms.always_on) :]:
        price = _price(rules, base.costs, last, k, s)
        if deadline >= 0:
            wanted = rules.max_gap[s] > 0 and _due(rules, last, s) <= deadline
        else:
            wanted = price * (1 - ROUNDING) <= base.rule.capacity
        if wanted and _is_free(rules, last, k, s):
            rows = riccati.add_gains(terms, k, s, S, out.G, 0, n)
            gain = (
                riccati.trace_reduction(weight, out.G, rows, n)
                if excess > 0 or not indexed
                else 0.0
            )
            worth = riccati.trace_reduction(base.values, out.G, rows, n) if indexed else gain
            ranked = worth if base.by_gain else worth / max(price, LEAST_PRICE)
            merit = worth - price if indexed and excess <= 0 else ranked
            enough = excess <= 0 or gain >= excess
            if enough > suffices or (enough == suffices and merit > most):
                best, most, suffices = s, merit, enough
    return best


@kernel
def _add(S: Floats, sign: float, total: Floats, n: int) -> None:
    """Add sign times S to `total`."""
    for i in range(n):
        for j in range(n):
            total[i, j] += sign * S[i, j]


@entry
def roll_out(
    terms: Terms, rules: Rules, base: PolicyParameters, forced: Ints, fewest: int, enough: float,
    out: Trajectory,
) -> int:  # fmt: skip
    """Give the first slots to the sensors in the rows of `forced`, and the rest to the base policy.

    A reading that the bucket cannot pay for is left out. It stops once `fewest` slots have passed
    and `enough` has been spent, or when `out` is full, and returns the number of slots. The last of
    each stack in `terms` and `rules` holds from then on.
    """
    n, rule, last, total, noise = len(terms.P0), base.rule, out.last, 0.0, 0.0
    S, weight, half, credit = out.matrices[0], out.matrices[1], out.matrices[2], rule.credit
    riccati.copy(terms.P0, S, n)
    riccati.copy(terms.W, weight, n)
    for s in range(len(last)):
        last[s] = rules.last[s]
    for k in range(len(out.errors)):
        A, Q = terms.A[min(k, len(terms.A) - 1)], terms.Q[min(k, len(terms.Q) - 1)]
        if not terms.estimate and k < max(len(terms.A), len(terms.Q)):
            riccati.pull_back(A, terms.W, half, weight, n)
            noise = riccati.trace_product(terms.W, Q, n)
        for s in terms.always_on:
            riccati.fuse(terms, k, s, S, out.G, n)
        if k:
            _add(S, 1.0, out.growth[k - 1], n)
        spent, error, done = 0.0, riccati.trace_product(weight, S, n) + noise, False
        for column in range(out.sensors.shape[1]):
            s = forced[k, column] if k < len(forced) else -1
            if k >= len(forced) and not done:
                optional = column > 0 or rules.may_idle[min(k, len(rules.may_idle) - 1)]
                level = base.levels[min(k, len(base.levels) - 1)]
                s = _best_sensor(terms, rules, base, out, k, error - level, optional, n)
            price = _price(rules, base.costs, last, k, s) if s >= 0 else 0.0
            kept = 0.0 if k < len(forced) else rule.savings
            done = s < 0 or price * (1 - ROUNDING) > max(credit - kept, 0.0)
            out.sensors[k, column] = -1 if done else s
            if not done:
                riccati.fuse(terms, k, s, S, out.G, n)
                last[s], error = k, riccati.trace_product(weight, S, n) + noise
                spent, credit = spent + price, credit - price
        for i in range(n):
            for j in range(n):
                out.growth[k, i, j] = -S[i, j]
        riccati.predict(A, S, Q, half, S, n)
        out.errors[k], out.spent[k], total = error, spent, total + spent
        credit = min(credit + rule.income, rule.capacity)
        if k + 1 >= fewest and total >= enough:
            return k + 1
    return len(out.errors)
