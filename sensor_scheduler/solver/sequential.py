"""The anytime search for many sensors in a slot: beam searches that widen threefold per pass."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver import baselines, sets
from sensor_scheduler.solver.adjoint import sensitivities
from sensor_scheduler.solver.anytime import BestSchedule
from sensor_scheduler.solver.picking import Branches, Picker
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import action_of, sensors_of, tabled
from sensor_scheduler.solver.search import MAX_BYTES

_GROWTH = 3  # From pass to pass the beam widens by this factor.
# In the kernels' units of work: BLAS does this many operations in the time of one of theirs, and
# NumPy's calls for one pick take as long as this many.
_BLAS_SPEED, _WORK_PER_PICK = 10, 200_000
_WORTHWHILE = 0.1  # Of epsilon: a pass that saves a smaller share of the cost was not worth it.


class Sequential:
    """An anytime search with the interface of `Anytime`, which picks sensors one at a time.

    It never lists a slot's combinations. It prunes nothing by proof, so it reports no epsilon.
    """

    def __init__(self, width: int, *, dead_ends: int = baselines.MAX_DEAD_ENDS) -> None:
        self._width, self._dead_ends = width, dead_ends

    def plan(
        self,
        problem: Problem,
        epsilon: float,
        absolute: bool = False,
        *,
        deadline: float | None = None,
        work: int | None = None,
        warm: Sequence[int] = (),
        rotation: Sequence[int] | None = None,
    ) -> BestSchedule:
        """Return the best schedule found by the `deadline` (monotonic clock) and within the `work`.

        Without `warm` it is never worse than greedy or round robin. With it, it is never worse than
        `warm` continued greedily, and stops at the first pass that saves too little. Whatever the
        `work`, one pass is made.
        """
        deadline = math.inf if deadline is None else deadline
        fixed, per_branch, widest = _work_and_width(problem)
        beam, widest = max(1, fixed // (2 * per_branch)), min(widest, self._width)
        with np.errstate(all="ignore"):
            picker = Picker(problem)
            best = self._best_baseline(problem, picker, warm, rotation)
            while (started := time.monotonic()) < deadline:
                beam, before = min(beam, widest), best.cost
                guide = sensitivities(problem, best.actions)
                found = _beam_search(problem, picker, beam, guide=guide, deadline=deadline)
                best.work += fixed + beam * per_branch
                if found is not None:
                    best.branches = found.branches
                    if found.cost < best.cost * (1 - 1e-12):
                        best.cost, best.actions = found.cost, found.actions
                worthwhile = best.cost < before * (1 - _WORTHWHILE * (0.0 if absolute else epsilon))
                now, upcoming = time.monotonic(), fixed + _GROWTH * beam * per_branch
                late = now + (now - started) * upcoming / (fixed + beam * per_branch) > deadline
                spent = work is not None and best.work + upcoming > work
                complete = beam == widest or (found is not None and max(found.branches) < beam)
                if late or spent or complete or (warm and not worthwhile):
                    break
                beam *= _GROWTH
        return best

    def _best_baseline(
        self, problem: Problem, picker: Picker, warm: Sequence[int], rotation: Sequence[int] | None
    ) -> BestSchedule:
        """Return the warm start continued greedily, or else the best baseline."""
        if warm and (continued := _beam_search(problem, picker, 1, forced=warm)):
            return continued
        greedy = _beam_search(problem, picker, 1)
        starts = [greedy]
        with contextlib.suppress(LimitError):  # One baseline may hit a limit that another does not.
            actions = rotation or baselines.round_robin(problem, dead_ends=self._dead_ends)
            starts.append(_beam_search(problem, picker, 1, forced=actions))
        if greedy is None:  # It ran into a dead end, which only the plain version backs out of.
            with contextlib.suppress(LimitError):
                actions = baselines.greedy(problem, dead_ends=self._dead_ends)
                starts.append(_beam_search(problem, picker, 1, forced=actions))
        if not any(starts):
            raise baselines.explain_failure(problem, "every schedule overflows", self._dead_ends)
        return min(filter(None, starts), key=lambda start: start.cost)


def _work_and_width(problem: Problem) -> tuple[int, int, int]:
    """Estimate a pass's fixed work, its work per branch, and the widest beam that fits."""
    n, rows, picks = len(problem.states), problem.terms.H.shape[1], problem.rules.slot_size
    products = 4 * n * n * (rows + n) + 8 * picks * n * (rows + n)
    per_branch = products // _BLAS_SPEED + picks * (2 * n * n + 100 * rows + 3000)
    pairs = int((problem.terms.row_counts**2).sum())
    numbers = 6 * n * (n + rows) + 8 * pairs + 12 * len(problem.names) + picks * problem.horizon
    fixed = problem.horizon * (picks + 1) * _WORK_PER_PICK
    return fixed, problem.horizon * per_branch, max(1, int(MAX_BYTES / (8 * numbers)))


def _beam_search(
    problem: Problem,
    picker: Picker,
    beam: int,
    *,
    guide: Floats | None = None,
    forced: Sequence[int] = (),
    deadline: float = math.inf,
) -> BestSchedule | None:
    """Make one pass, which follows the `forced` actions for as long as they are feasible.

    The result is None at a dead end or at the deadline.
    """
    rules = problem.rules
    branches = Branches.single(problem.terms.P0, rules.last)
    given, choices = tabled(rules, forced).members, []
    for k in range(problem.horizon):
        if k < len(given) and sets.holds(rules, branches.last[0], k, sensors_of(rules, forced[k])):
            parents, picked = np.zeros(1, dtype=np.int64), given[k : k + 1]
        else:
            given = given[:0]
            parents, picked = picker.choose(branches, k, beam, None if guide is None else guide[k])
        branches, kept = picker.advance(branches, k, parents, picked)
        if not len(kept) or time.monotonic() > deadline:
            return None
        choices.append((parents[kept], picked[kept]))
    branch, actions = int(branches.cost.argmin()), []
    for parents, picked in reversed(choices):
        actions.append(action_of(picked[branch]))
        branch = parents[branch]
    return BestSchedule(
        float(branches.cost.min()), actions[::-1], [len(parents) for parents, _ in choices]
    )
