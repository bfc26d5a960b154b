"""The anytime search for many sensors in a slot: beam searches that widen threefold per pass."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver import baselines, sets
from sensor_scheduler.solver.adjoint import sensitivities
from sensor_scheduler.solver.anytime import GROWTH, BestSchedule, Planner, Task
from sensor_scheduler.solver.picking import Branches, Picker
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import action_of, sensors_of, with_actions
from sensor_scheduler.solver.search import MAX_BYTES

_BLAS_SPEED = 10  # BLAS does this many operations in the time of one of the kernels'.
_WORK_PER_PICK = 200_000  # NumPy's calls for one pick take as long as this much of their work.
_LEAST_SAVING = 0.1  # A replan stops once a pass saves under this times epsilon of the cost.


class Sequential(Planner):
    """An anytime search that picks sensors one at a time, and never lists a slot's combinations.

    It prunes nothing by proof, so it reports no epsilon. It makes one pass whatever the `work`. With
    a warm start, it stops at the first pass that saves too little.
    """

    def _plan(self, task: Task) -> BestSchedule:
        problem = task.problem
        least_saving = 0.0 if task.absolute else _LEAST_SAVING * task.epsilon
        fixed, per_branch, widest = _work_and_width(problem)
        beam, widest = max(1, fixed // (2 * per_branch)), min(widest, self._width)
        with np.errstate(all="ignore"):
            picker = Picker(problem)
            best = self._best_baseline(picker, task)
            while (started := time.monotonic()) < task.deadline:
                beam, target = min(beam, widest), best.cost * (1 - least_saving)
                guide = sensitivities(problem, best.actions)
                found = _beam_search(problem, picker, beam, guide=guide, deadline=task.deadline)
                this_work, next_work = fixed + beam * per_branch, fixed + GROWTH * beam * per_branch
                best.work += this_work
                if found:
                    best.branches = found.branches
                    best.offer(found.cost, found.actions)
                wider_is_useless = beam == widest or (found and max(found.branches) < beam)
                if wider_is_useless or (task.warm and best.cost >= target):
                    break
                next_seconds = (time.monotonic() - started) * next_work / this_work
                if not task.allows(next_seconds, best.work + next_work):
                    break
                beam *= GROWTH
        return best

    def _best_baseline(self, picker: Picker, task: Task) -> BestSchedule:
        """Return the warm start continued greedily, or else the best baseline."""
        problem = task.problem
        if task.warm and (continued := _beam_search(problem, picker, 1, forced=task.warm)):
            return continued
        greedy = _beam_search(problem, picker, 1)
        starts = [task.round_robin or self._baseline(baselines.round_robin, problem)]
        if not greedy:  # It ran into a dead end, and only `baselines.greedy` backtracks.
            starts.append(self._baseline(baselines.greedy, problem))
        results = [greedy] + [_beam_search(problem, picker, 1, forced=s) for s in starts if s]
        if not any(results):
            raise baselines.explain_failure(problem, "every schedule overflows", self._dead_ends)
        return min(filter(None, results), key=lambda result: result.cost)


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
    given, choices = with_actions(rules, forced).members, []
    for k in range(problem.horizon):
        if k < len(given) and sets.is_allowed(
            rules, branches.last[0], k, sensors_of(rules, forced[k])
        ):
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
