"""The anytime search for many sensors in a slot: ever wider beams over one pick after another."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver import baselines, riccati, sets
from sensor_scheduler.solver.anytime import Best
from sensor_scheduler.solver.picking import Branches, Picker
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import action_of, sensors_of, tabled
from sensor_scheduler.solver.search import MAX_BYTES, sensitivities

_GROWTH = 3
# In the kernels' units of work: BLAS does this many operations in the time of one of theirs, and
# NumPy's calls for one pick take as long as this many.
_BLAS_SPEED, _WORK_PER_PICK = 10, 200_000
_WORTHWHILE = 0.1  # Of epsilon: a pass that saves a smaller share of the cost was not worth it.


class Sequential:
    """Plans as `Anytime` does, but never lists a slot's combinations, and proves no epsilon."""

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
    ) -> Best:
        """The best schedule found by the `deadline` (monotonic clock) and within the `work`.

        Without `warm` it is never worse than greedy or round robin. With it, it is never worse than
        `warm` continued greedily, and stops at the first pass that does not pay. Whatever the
        `work`, one pass is made.
        """
        deadline = math.inf if deadline is None else deadline
        fixed, per_branch, widest = _sizes(problem)
        beam, widest = max(1, fixed // (2 * per_branch)), min(widest, self._width)
        with np.errstate(all="ignore"):
            picker = Picker(problem)
            best = self._start(problem, picker, warm, rotation)
            while (started := time.monotonic()) < deadline:
                beam, before = min(beam, widest), best.cost
                guide = sensitivities(problem, best.actions)
                found = _run(problem, picker, beam, guide=guide, deadline=deadline)
                best.work += fixed + beam * per_branch
                if found is not None:
                    best.branches = found.branches
                    if found.cost < best.cost * (1 - 1e-12):
                        best.cost, best.actions = found.cost, found.actions
                paid = best.cost < before * (1 - _WORTHWHILE * (0.0 if absolute else epsilon))
                now, upcoming = time.monotonic(), fixed + _GROWTH * beam * per_branch
                late = now + (now - started) * upcoming / (fixed + beam * per_branch) > deadline
                spent = work is not None and best.work + upcoming > work
                complete = beam == widest or (found is not None and max(found.branches) < beam)
                if late or spent or complete or (warm and not paid):
                    break
                beam *= _GROWTH
        return best

    def _start(
        self, problem: Problem, picker: Picker, warm: Sequence[int], rotation: Sequence[int] | None
    ) -> Best:
        if warm and (continued := _run(problem, picker, 1, forced=warm)):
            return continued
        starts = [_run(problem, picker, 1)]
        for baseline in (
            [baselines.round_robin] if starts[0] else [baselines.round_robin, baselines.greedy]
        ):
            with contextlib.suppress(LimitError):  # The other may not hit it.
                known = rotation if baseline is baselines.round_robin else None
                actions = known or baseline(problem, dead_ends=self._dead_ends)
                starts.append(_run(problem, picker, 1, forced=actions))
        if not any(starts):
            riccati.evaluate(problem, baselines.greedy(problem, dead_ends=self._dead_ends))
            raise LimitError("every schedule overflows; rescale the model")
        return min(filter(None, starts), key=lambda start: start.cost)


def _sizes(problem: Problem) -> tuple[int, int, int]:
    """A pass's work whatever its beam, its work per branch, and the widest beam that fits."""
    n, rows, picks = len(problem.states), problem.terms.H.shape[1], problem.rules.members.shape[1]
    products = 4 * n * n * (rows + n) + 8 * picks * n * (rows + n)
    per_branch = products // _BLAS_SPEED + picks * (2 * n * n + 100 * rows + 3000)
    pairs = int((np.diff(problem.terms.first_row) ** 2).sum())
    numbers = 6 * n * (n + rows) + 8 * pairs + 12 * len(problem.names) + picks * problem.horizon
    fixed = problem.horizon * (picks + 1) * _WORK_PER_PICK
    return fixed, problem.horizon * per_branch, max(1, int(MAX_BYTES / (8 * numbers)))


def _run(
    problem: Problem,
    picker: Picker,
    beam: int,
    *,
    guide: Floats | None = None,
    forced: Sequence[int] = (),
    deadline: float = math.inf,
) -> Best | None:
    """One pass, which follows `forced` for as long as it may. None at a dead end or the deadline."""
    rules = problem.rules
    branches = Branches(problem.terms.P0[None], rules.last[None], np.zeros(1))
    given, way = tabled(rules, forced).members, []
    for k in range(problem.horizon):
        if k < len(given) and sets.holds(rules, branches.last[0], k, sensors_of(rules, forced[k])):
            parents, picked = np.zeros(1, dtype=np.int64), given[k : k + 1]
        else:
            given = given[:0]
            parents, picked = picker.choose(branches, k, beam, None if guide is None else guide[k])
        branches, kept = picker.advance(branches, k, parents, picked)
        if not len(kept) or time.monotonic() > deadline:
            return None
        way.append((parents[kept], picked[kept]))
    branch, actions = int(branches.cost.argmin()), []
    for parents, picked in reversed(way):
        actions.append(action_of(picked[branch][picked[branch] >= 0]))
        branch = parents[branch]
    return Best(float(branches.cost.min()), actions[::-1], [len(parents) for parents, _ in way])
