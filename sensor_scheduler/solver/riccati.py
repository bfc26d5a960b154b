"""The paper's equations (3) and (4) in plain NumPy: what runs before the kernels are compiled."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.rules import price, sensors_of, tabled

# A reading leaves at least a few rounding errors' worth of the prior, so that subtracting a huge
# variance from itself cannot turn it negative.
ALMOST_ONE = 1 - 2e-15


def at(stack: Floats, k: int) -> Floats:
    matrix: Floats = stack[min(k, len(stack) - 1)]
    return matrix


def measure(terms: Terms, S: Floats, k: int, sensors: Iterable[int]) -> Floats:
    """S - p S C' inv(C S C' + R) C S for each sensor in turn, p being its `delivery`."""
    H = at(terms.H, k)
    for s in sensors:
        S = fuse(S, H[terms.first_row[s] : terms.first_row[s + 1]], terms.delivery[s])
    return S


def fuse(S: Floats, rows: Floats, delivery: float) -> Floats:
    """The covariance after a reading with these unit-noise rows, which arrives with this chance."""
    prior = S
    for h in rows[rows.any(axis=1)] if len(rows) > 2 else rows:
        g = S @ h
        S = S - g[:, None] * (g * (ALMOST_ONE / (max(h @ g, 0.0) + 1)))
    return S if delivery == 1 else prior + delivery * (S - prior)


def predict(terms: Terms, S: Floats, k: int) -> Floats:
    """A S A' + Q, of one covariance or of a stack."""
    A = at(terms.A, k)
    ahead = A @ S @ A.T + at(terms.Q, k)
    return (ahead + ahead.swapaxes(-1, -2)) * 0.5


def step(terms: Terms, S: Floats, k: int, sensors: Iterable[int]) -> Floats:
    """Equation (3): the covariance after slot k, in which `sensors` and the always-on ones read."""
    return predict(terms, measure(terms, S, k, [*terms.always_on, *sensors]), k)


def stage_cost(terms: Terms, k: int, measured: Floats, predicted: Floats) -> Floats:
    """Step k's cost without prices, from its covariance after the readings and after the motion.

    Both may be stacks.
    """
    error = (terms.W * (measured if terms.estimate else predicted)).sum(axis=(-2, -1))
    cost: Floats = terms.q[k] * error + excess(terms, k, error)
    if k == len(terms.q) - 1:
        cost = cost + (terms.terminal * predicted).sum(axis=(-2, -1))
    return cost


def excess(terms: Terms, k: int | Ints, error: Floats) -> Floats:
    """The penalty for these values of trace(W S) in step k, or each in a step of its own."""
    return terms.penalty * np.maximum(
        terms.strictness.take(k, mode="clip") * error - terms.limit, 0.0
    )


def weight(terms: Terms, k: int) -> Floats:
    """The weight on the predicted covariance after slot k. Where the estimate counts, it has no W."""
    G: Floats = (0.0 if terms.estimate else terms.q[k]) * terms.W
    return G + terms.terminal if k == len(terms.q) - 1 else G


def measured_weight(
    terms: Terms, k: int, later: Floats | None = None, q: float | None = None
) -> Floats:
    """The whole weight that step k puts on the covariance right after its readings.

    `later` weighs the predicted covariance, by default with the terminal cost in the last step.
    `q` stands in for the step's weight.
    """
    A, own = at(terms.A, k), (terms.q[k] if q is None else q) * terms.W
    if later is None:
        later = terms.terminal * (k == len(terms.q) - 1)
    if terms.estimate:
        return own + A.T @ later @ A if later.any() else own
    return A.T @ (own + later) @ A


def error_form(terms: Terms, k: int) -> tuple[Floats, float]:
    """G and c with trace(W S_k) = trace(G S) + c, for S right after the readings of slot k."""
    noise = 0.0 if terms.estimate else float((terms.W * at(terms.Q, k)).sum())
    return measured_weight(terms, k, np.zeros_like(terms.W), 1.0), noise


def first_error(terms: Terms, sensors: Iterable[int]) -> float:
    """trace(W S) of the first step, if these sensors read beside the always-on ones."""
    G, noise = error_form(terms, 0)
    return float(np.vdot(G, measure(terms, terms.P0, 0, [*terms.always_on, *sensors]))) + noise


def require_bounded(S: Floats, states: Sequence[str], when: str) -> None:
    """Raise an error that names the state, if a variance has outgrown double precision."""
    variances = S.diagonal()
    if variances.max() < LARGEST and variances.min() >= -1e-6 * variances.max() - 1 / LARGEST:
        return
    state = states[int(np.nan_to_num(np.abs(variances), nan=0.0).argmax())]
    raise LimitError(
        f"the variance of state {state} overflows {when}: it is unstable, and the scheduled "
        "sensors do not observe it; add a sensor that does, or shorten the horizon"
    )


def evaluate(problem: Problem, actions: Sequence[int]) -> float:
    """The objective of a schedule."""
    terms, rules = problem.terms, tabled(problem.rules, actions)
    S, last, cost = terms.P0, rules.last.copy(), 0.0
    with np.errstate(all="ignore"):
        for k in range(len(actions)):
            sensors = sensors_of(rules, k)
            measured = measure(terms, S, k, [*terms.always_on, *sensors])
            S = predict(terms, measured, k)
            require_bounded(S, problem.states, f"at step {k + 1}")
            cost += float(stage_cost(terms, k, measured, S)) + price(rules, last, k, k)
            last[sensors] = k
    if not np.isfinite(cost):
        raise LimitError("the cost overflows; scale the weights down")
    return float(cost)
