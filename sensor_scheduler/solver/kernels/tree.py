"""The paper's Algorithm 2: grow the tree one step at a time, and prune it with Algorithm 1.

The Riccati map is monotone and concave in S, and so is the cost to go under any fixed schedule.
Suppose that a branch has `S >= sum of alpha_i S_i`, for convex weights over cheaper branches. Under
any continuation it then costs at least their weighted mean, hence at least the best of them, and it
can be dropped.

So each step costs all children of the kept branches, takes them in order of cost, and keeps each
one that is not redundant against those already kept.
"""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numba
import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.solver import rules as plain
from sensor_scheduler.solver.kernels import redundancy, riccati
from sensor_scheduler.solver.kernels.heap import sift_down
from sensor_scheduler.solver.kernels.jit import entry, kernel
from sensor_scheduler.solver.problem import Terms
from sensor_scheduler.solver.rules import Rules

DONE, EMPTY, TOO_WIDE, OUT_OF_BUDGET = range(4)
# `Tree.weights` holds a pair for each of the cost, the rank and the error: the weight on the
# covariance after the slot's motion, then the weight that this amounts to before the motion.
_RANK, _ERROR = 1, 2
_COST_AFTER, _COST_BEFORE, _RANK_AFTER, _RANK_BEFORE, _ERROR_AFTER, _ERROR_BEFORE = range(6)
# `Tree.counters` holds the work so far, the work at which the clock is next read, the work at the
# start of the step, and a timespec.
WORK, _NEXT_CHECK, _STEP_START, _SECONDS, _NANOSECONDS = range(5)

_admits = kernel(plain.admits)
_price = kernel(plain.price)
_dominance_margin = kernel(plain.dominance_margin)
_types: Any = numba.types
_clock_gettime = _types.ExternalFunction("clock_gettime", _types.intc(_types.intc, _types.voidptr))
_MONOTONIC = time.CLOCK_MONOTONIC
_WORK_BETWEEN_CLOCKS = 50_000
# `Tree.recent` holds so many of the last actions that it can take at least this many values.
_RECENT_SEQUENCES = 10_000


class TreeSettings(NamedTuple):
    """The settings of one pass over the tree. An empty array switches its feature off."""

    relative: float  # the relative epsilon
    absolute: float  # the paper's epsilon, in units of variance
    shrink: float  # survivors are multiplied by this; below 1 it makes the cost a lower bound
    cuts: int  # the most cutting planes in one redundancy test
    width: int  # the most branches per step
    beam: bool  # at that width, drop the rest instead of giving up
    work: int  # stop after about this many arithmetic operations
    step_work: int  # or this many in one step
    deadline: float  # or at this time of the monotonic clock
    forced: Ints  # the actions of the first slots
    ceiling: Floats  # per step, the cost above which a branch cannot win
    bound_steps: int  # how far a branch is run on with all sensors, to test it against the ceiling
    guide: Floats  # per step, the gradient of the later cost, with which branches are ranked


class Tree(NamedTuple):
    """The memory of a search: the branches of two steps, and each kept branch's origin.

    The two *sides* take turns as parents and children. A *candidate* is a child that has been
    costed, but whose covariance has not been formed.
    """

    S: Floats  # per side and branch, its covariance
    cost: Floats  # per side and branch, its cost so far
    last: Ints  # per side, branch and sensor, the slot of the last reading
    recent: Ints  # per side and branch, its last few actions as the digits of one number
    base: Floats  # per parent, A S A' + Q
    ranks: Floats  # the keys of the heap of candidates
    candidates: Ints  # the items of that heap, each one parent * actions + action
    candidate_cost: Floats  # per candidate
    origin: Ints  # per step and branch, the candidate that it was
    branches: Ints  # per step, how many were kept
    best: Floats  # per step, the cost of its first branch
    actions: Ints  # the result
    weights: Floats  # those of the present step
    G: Floats  # scratch for the gains of an action
    half: Floats  # scratch for matrix products
    trial: Floats  # scratch for `_exceeds_ceiling`
    tally: Ints  # scratch for `admits`
    counters: Ints  # of the work and the time


def allocate_tree(terms: Terms, rules: Rules, width: int) -> Tree:
    """Allocate a tree with up to `width` branches a step, for problems of this shape."""
    n, horizon, candidates = len(terms.P0), len(terms.q), width * len(rules.members)
    most_rows = int(terms.row_counts.max()) * rules.slot_size

    def integers(*shape: int) -> Ints:
        return np.empty(shape, dtype=np.int64)

    return Tree(
        S=np.empty((2, width + 1, n, n)),
        cost=np.empty((2, width + 1)),
        last=integers(2, width + 1, len(rules.last)),
        recent=integers(2, width + 1),
        base=np.empty((width, n, n)),
        ranks=np.empty(candidates),
        candidates=integers(candidates),
        candidate_cost=np.empty(candidates),
        origin=integers(horizon, width),
        branches=integers(horizon),
        best=np.empty(horizon),
        actions=integers(horizon),
        weights=np.empty((6, n, n)),
        G=np.empty((most_rows + 1, n)),
        half=np.empty((n, n)),
        trial=np.empty((n, n)),
        tally=integers(len(rules.last) + 1),
        counters=integers(5),
    )


@kernel
def _out_of_budget(counters: Ints, settings: TreeSettings, work: int) -> bool:
    """Count this `work`, and return whether the work or the time is used up."""
    counters[WORK] += work
    if counters[WORK] < counters[_NEXT_CHECK]:
        return False
    counters[_NEXT_CHECK] = counters[WORK] + _WORK_BETWEEN_CLOCKS
    _clock_gettime(_MONOTONIC, counters[_SECONDS:].ctypes)
    late = counters[_SECONDS] + 1e-9 * counters[_NANOSECONDS] > settings.deadline
    return bool(
        late
        or counters[WORK] > settings.work
        or counters[WORK] - counters[_STEP_START] > settings.step_work
    )


@kernel
def _gains(terms: Terms, rules: Rules, k: int, action: int, S: Floats, G: Floats, n: int) -> int:
    """Fill G with the gains of an action's sensors on S, and return the number of rows."""
    rows = 0
    for j in range(rules.members.shape[1]):
        if rules.members[action, j] >= 0:
            rows = riccati.add_gains(terms, k, rules.members[action, j], S, G, rows, n)
    return rows


@kernel
def _set_weights(terms: Terms, settings: TreeSettings, tree: Tree, k: int, n: int) -> None:
    """Fill `tree.weights` for step k. Pairs that this pass does not use are skipped."""
    A, final = terms.A[min(k, len(terms.A) - 1)], k == len(terms.q) - 1
    for which in range(3):
        if (which == _RANK and not len(settings.guide)) or (
            which == _ERROR and terms.limit == math.inf
        ):
            continue
        W = tree.weights[2 * which]
        for i in range(n):
            for j in range(n):
                W[i, j] = 0.0
                if final and which != _ERROR:
                    W[i, j] = terms.terminal[i, j]
                elif which == _RANK:
                    W[i, j] = settings.guide[k, i, j]
        q = 1.0 if which == _ERROR else terms.q[k]
        riccati.measured_weight(terms, q, A, W, tree.half, tree.weights[2 * which + 1], n)


@kernel
def _expand(terms: Terms, rules: Rules, settings: TreeSettings, tree: Tree, k: int, n: int) -> int:
    """Cost every child of step k without forming it, and build the heap of candidates.

    Return their number, or -1 if the budget ran out.
    """
    A, Q = terms.A[min(k, len(terms.A) - 1)], terms.Q[min(k, len(terms.Q) - 1)]
    side, actions, size, guided = k & 1, len(rules.members), 0, len(settings.guide) > 0
    ceiling = settings.ceiling[k] if len(settings.ceiling) else math.inf
    first, end, limited = 0, actions, terms.limit < math.inf
    if k < len(settings.forced):
        first, end = settings.forced[k], settings.forced[k] + 1
    for parent in range(tree.branches[k - 1] if k else 1):
        S, base, last = tree.S[side, parent], tree.base[parent], tree.last[side, parent]
        for i in range(len(terms.always_on)):
            riccati.fuse(terms, k, terms.always_on[i], S, tree.G, n)
        riccati.predict(A, S, Q, tree.half, base, n)
        so_far, error = tree.cost[side, parent], 0.0
        if terms.estimate:
            error = riccati.trace_product(terms.W, S, n)
            so_far += terms.q[k] * error
        elif limited:
            error = riccati.trace_product(terms.W, base, n)
        idle_cost = so_far + riccati.trace_product(tree.weights[_COST_AFTER], base, n)
        later_cost = riccati.trace_product(tree.weights[_RANK_AFTER], base, n) if guided else 0.0
        work = n * n * (2 * n + 4 * len(terms.always_on) + 16)
        for action in range(first, end):
            work += 20 + 8 * len(rules.gapped)
            if not _admits(rules, last, k, action, tree.tally):
                continue
            rows = _gains(terms, rules, k, action, S, tree.G, n)
            price = _price(rules, last, k, action)
            if limited:
                saved = riccati.trace_reduction(tree.weights[_ERROR_BEFORE], tree.G, rows, n)
                price += riccati.penalty(terms, k, error - saved)
            rank = cost = (
                idle_cost
                + price
                - riccati.trace_reduction(tree.weights[_COST_BEFORE], tree.G, rows, n)
            )
            work += 3 * rows * n * (n + 12)
            if guided:
                rank = so_far + price + later_cost
                rank -= riccati.trace_reduction(tree.weights[_RANK_BEFORE], tree.G, rows, n)
            if cost <= ceiling and abs(cost) + abs(rank) < math.inf:
                candidate = parent * actions + action
                tree.ranks[size], tree.candidates[size] = rank, candidate
                tree.candidate_cost[candidate] = cost
                size += 1
        if _out_of_budget(tree.counters, settings, work):
            return -1
    for hole in range(size // 2 - 1, -1, -1):
        sift_down(tree.ranks, tree.candidates, size, hole, tree.ranks[hole], tree.candidates[hole])
    return size


@kernel
def _form_candidate(
    terms: Terms, rules: Rules, tree: Tree, k: int, candidate: int, child: int, n: int
) -> bool:
    """Form a candidate as the branch number `child`. Return False if its covariance overflows."""
    parent, action = divmod(candidate, len(rules.members))
    old, new = k & 1, 1 - (k & 1)
    S, A = tree.S[new, child], terms.A[min(k, len(terms.A) - 1)]
    rows = _gains(terms, rules, k, action, tree.S[old, parent], tree.G, n)
    riccati.form_child(A, tree.base[parent], tree.G, rows, tree.half[0], S, n)
    tree.cost[new, child] = tree.candidate_cost[candidate]
    tree.recent[new, child] = tree.recent[old, parent] * len(rules.members) + action
    for i in range(len(rules.tracked)):
        tree.last[new, child, rules.tracked[i]] = tree.last[old, parent, rules.tracked[i]]
    for j in range(rules.members.shape[1]):
        if rules.members[action, j] >= 0:
            tree.last[new, child, rules.members[action, j]] = k
    lowest, highest, total = 0.0, 0.0, 0.0
    for i in range(n):
        lowest, highest, total = min(lowest, S[i, i]), max(highest, S[i, i]), total + S[i, i]
    # Only NaN differs from itself.
    return total == total and highest < LARGEST and lowest >= -1e-6 * highest - 1 / LARGEST


@kernel
def _exceeds_ceiling(
    terms: Terms, settings: TreeSettings, tree: Tree, k: int, child: int, n: int
) -> bool:
    """Return whether a child would pass the ceiling even if every sensor read (Section V)."""
    S, cost = tree.trial, tree.cost[1 - (k & 1), child]
    riccati.copy(tree.S[1 - (k & 1), child], S, n)
    for step in range(k + 1, min(k + 1 + settings.bound_steps, len(terms.q))):
        cost += riccati.step_with_all(terms, step, S, tree.G, tree.half, n)
        if cost > settings.ceiling[step]:
            return True
    return False


@kernel
def _prune(
    terms: Terms, rules: Rules, settings: TreeSettings, tree: Tree, hull: redundancy.Hull,
    k: int, size: int, n: int,
) -> int:  # fmt: skip
    """Run Algorithm 1 on the heap of candidates. Set `branches[k]`, and return a status."""
    new, count, modulus = 1 - (k & 1), 0, len(rules.members)
    while modulus < _RECENT_SEQUENCES:
        modulus *= max(len(rules.members), 2)
    width = 1 if settings.beam and k == len(terms.q) - 1 else settings.width
    # A branch may prune only a dearer one (the cost row of Definition 4). That needs a check
    # unless the candidates come in order of cost and no constraint depends on the past.
    check_costs = len(rules.tracked) > 0 or len(settings.guide) > 0
    while size > 0 and not (settings.beam and count == width):
        candidate = tree.candidates[0]
        size -= 1
        sift_down(tree.ranks, tree.candidates, size, 0, tree.ranks[size], tree.candidates[size])
        if not _form_candidate(terms, rules, tree, k, candidate, count, n):
            continue
        tree.recent[new, count] %= modulus
        key = tree.recent[new, count] % len(hull.proof)
        redundant, work = False, 0
        if count:
            if check_costs:
                for b in range(count):
                    extra = _dominance_margin(
                        rules, tree.last[new, b], tree.last[new, count], k + 1
                    )
                    hull.eligible[b] = tree.cost[new, b] + extra <= tree.cost[new, count]
            redundancy.set_target(hull, tree.S[new, count], settings.relative, settings.absolute, n)
            redundant, work = redundancy.is_redundant(
                hull, tree.S[new], key, count, settings.cuts, n
            )
        work += 200 + 5 * n * (n + 8) + 4 * count * (len(rules.tracked) + 1)
        if _out_of_budget(tree.counters, settings, work):
            return OUT_OF_BUDGET
        if not redundant and not (
            settings.bound_steps and _exceeds_ceiling(terms, settings, tree, k, count, n)
        ):
            if count == width:
                return TOO_WIDE
            redundancy.keep(hull, tree.S[new, count], count, key, n)
            hull.eligible[count], tree.origin[k, count] = True, candidate
            count += 1
    tree.branches[k], tree.best[k] = count, tree.cost[new, 0]
    return DONE if count else EMPTY


@entry
def grow(
    terms: Terms, rules: Rules, settings: TreeSettings, tree: Tree, hull: redundancy.Hull
) -> tuple[int, int]:
    """Search the whole horizon, and return the status and the number of steps completed.

    If the status is DONE, `tree.actions` holds the best schedule and `tree.best[-1]` its cost.
    """
    n = len(terms.P0)
    riccati.copy(terms.P0, tree.S[0, 0], n)
    for s in range(len(rules.last)):
        tree.last[0, 0, s] = rules.last[s]
    tree.cost[0, 0], tree.recent[0, 0] = 0.0, 0
    tree.counters[WORK], tree.counters[_NEXT_CHECK] = 0, 0
    horizon = len(terms.q)
    for k in range(horizon):
        tree.counters[_STEP_START] = tree.counters[WORK]
        _set_weights(terms, settings, tree, k, n)
        size = _expand(terms, rules, settings, tree, k, n)
        status = (
            _prune(terms, rules, settings, tree, hull, k, size, n) if size >= 0 else OUT_OF_BUDGET
        )
        if status != DONE:
            return status, k
        if settings.shrink != 1.0:
            for b in range(tree.branches[k]):
                for i in range(n):
                    for j in range(n):
                        tree.S[1 - (k & 1), b, i, j] *= settings.shrink
    branch = 0
    for k in range(horizon - 1, -1, -1):
        branch, tree.actions[k] = divmod(tree.origin[k, branch], len(rules.members))
    return DONE, horizon
