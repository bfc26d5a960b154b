"""The plain Riccati core: the paper's covariance recursion (3) and its cost (4), in NumPy.

    S <- A (S - p S C' inv(C S C' + R) C S) A' + Q

p is the chance that the reading arrives. Below 1, the result bounds the expected covariance from
above. The map is monotone and concave in S for any p, and the pruning rests on that.

Readings are whitened, so they are fused one row at a time and nothing is inverted. `stacks` has the
same update for many covariances at once, and `kernels.riccati` is the compiled core.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from sensor_scheduler.arrays import LARGEST, Bools, Floats, Ints, propagate
from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.rules import price, sensors_of, with_actions

# Gains are scaled by this, so that a reading leaves a little more than the rounding error of the
# prior variance. Otherwise, subtracting a huge variance from itself could turn it negative.
ALMOST_ONE = 1 - 2e-15


def at(stack: Floats, k: int) -> Floats:
    """Return a stack's matrix for slot k. The last one holds for all later slots."""
    matrix: Floats = stack[min(k, len(stack) - 1)]
    return matrix


def measure(terms: Terms, S: Floats, k: int, sensors: Iterable[int]) -> Floats:
    """Return S after the measurement update of each of these sensors in slot k, in turn."""
    H, first_row = at(terms.H, k), terms.first_row.item
    for s in sensors:
        if first_row(s) < first_row(s + 1):
            S = fuse(S, H[first_row(s) : first_row(s + 1)], terms.delivery.item(s))
    return S


def measure_slot(terms: Terms, S: Floats, k: int, sensors: Iterable[int]) -> Floats:
    """Return S after all readings of slot k: those of the always-on sensors, then of `sensors`."""
    return measure(terms, S, k, [*terms.always_on.tolist(), *sensors])


def fuse(S: Floats, rows: Floats, delivery: float) -> Floats:
    """Return S after one reading with these unit-noise rows, which arrives with this chance."""
    prior = S
    for i, numbers in enumerate(rows.tolist()):
        if any(numbers):  # The rows of a streaming sensor are padded with zeros.
            h = rows[i : i + 1]
            g = h.dot(S)  # For small arrays, `dot` takes half the time of `@`.
            S = S - g.T.dot(g * (ALMOST_ONE / (max(g.dot(h.T).item(), 0.0) + 1)))
    return S if delivery == 1 else prior + delivery * (S - prior)


def predict(terms: Terms, S: Floats, k: int) -> Floats:
    """Return A S A' + Q with the motion of slot k, for one covariance or for a stack."""
    return propagate(at(terms.A, k), S, at(terms.Q, k))


def step(terms: Terms, S: Floats, k: int, sensors: Iterable[int]) -> Floats:
    """Return the covariance after slot k, in which `sensors` and the always-on ones read."""
    return predict(terms, measure_slot(terms, S, k, sensors), k)


def stage_cost(terms: Terms, k: int, measured: Floats, predicted: Floats) -> Floats:
    """Return step k's cost without prices: its weighted error, penalty and terminal cost.

    `measured` is the covariance after the readings, and `predicted` that after the motion. Both may
    be stacks.
    """
    error = (terms.W * (measured if terms.estimate else predicted)).sum(axis=(-2, -1))
    cost: Floats = terms.q[k] * error + penalty(terms, k, error)
    if k == len(terms.q) - 1:
        cost = cost + (terms.terminal * predicted).sum(axis=(-2, -1))
    return cost


def penalty(terms: Terms, k: int | Ints, error: Floats) -> Floats:
    """Return the penalty for values of trace(W S) above the limit.

    `k` is the step of all the values, or an array with the step of each.
    """
    return terms.penalty * np.maximum(
        terms.strictness.take(k, mode="clip") * error - terms.limit, 0.0
    )


def measured_weight(
    terms: Terms, k: int, later: Floats | None = None, q: float | None = None
) -> Floats:
    """Return the whole weight that step k puts on the covariance right after its readings.

    `later` is a further weight on the predicted covariance. By default it is the terminal cost in
    the last step, and zero before. `q`, if given, replaces the step's weight.
    """
    A, own = at(terms.A, k), (terms.q[k] if q is None else q) * terms.W
    if later is None:
        later = terms.terminal if k == len(terms.q) - 1 else np.zeros_like(terms.W)
    if terms.estimate:
        return own + A.T @ later @ A if later.any() else own
    return A.T @ (own + later) @ A


def error_form(terms: Terms, k: int) -> tuple[Floats, float]:
    """Return G and c with trace(W S_k) = trace(G S) + c, for S right after slot k's readings."""
    if terms.estimate:
        return terms.W, 0.0
    A = at(terms.A, k)
    return A.T.dot(terms.W).dot(A), float(np.vdot(terms.W, at(terms.Q, k)))


def first_error(terms: Terms, sensors: Iterable[int]) -> float:
    """Return trace(W S) of the first step, if these sensors read beside the always-on ones."""
    G, noise = error_form(terms, 0)
    return float(np.vdot(G, measure_slot(terms, terms.P0, 0, sensors))) + noise


def is_bounded(S: Floats) -> Bools:
    """Return whether a covariance, or each in a stack, has neither overflowed nor gone negative."""
    variances = S.diagonal(axis1=-2, axis2=-1)
    highest, lowest = variances.max(axis=-1), variances.min(axis=-1)
    bounded: Bools = (highest < LARGEST) & (lowest >= -1e-6 * highest - 1 / LARGEST)
    return bounded


def require_bounded(S: Floats, states: Sequence[str], when: str) -> None:
    """Raise an error that names the state, if a variance has outgrown double precision."""
    if is_bounded(S):
        return
    state = states[int(np.nan_to_num(np.abs(S.diagonal()), nan=0.0).argmax())]
    raise LimitError(
        f"the variance of state {state} overflows {when}: it is unstable, and the scheduled "
        "sensors do not observe it; add a sensor that does, or shorten the horizon"
    )


def evaluate(problem: Problem, actions: Sequence[int]) -> float:
    """Return the objective of a schedule, with its prices. The constraints are not checked."""
    terms, rules = problem.terms, with_actions(problem.rules, actions)
    S, last, cost = terms.P0, rules.last.copy(), 0.0
    with np.errstate(all="ignore"):
        for k in range(len(actions)):
            sensors = sensors_of(rules, k)
            measured = measure_slot(terms, S, k, sensors)
            S = predict(terms, measured, k)
            require_bounded(S, problem.states, f"at step {k + 1}")
            cost += float(stage_cost(terms, k, measured, S)) + price(rules, last, k, k)
            last[sensors] = k
    if not np.isfinite(cost):
        raise LimitError("the cost overflows; scale the weights down")
    return float(cost)
