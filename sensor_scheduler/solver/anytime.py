"""The anytime search: passes over the tree that get wider and finer until the budget ends.

Each pass is a beam search. The beams are 3, 9, 27, ... branches wide, and prune at an epsilon of
0.3, 0.1, 0.03, ... The search ends once a pass has the wanted epsilon and never fills its beam.

The beam keeps the branches with the lowest sum of their cost so far and an estimate of their later
cost, which is the best schedule's gradient times their covariance. The cost so far alone would
favour the branches that have paid for nothing yet.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.solver import baselines
from sensor_scheduler.solver.adjoint import sensitivities
from sensor_scheduler.solver.hierarchical import cost_ceiling, cost_to_go
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.search import UNLIMITED, Search

_FIRST_EPSILON = 0.3
GROWTH = 3  # From pass to pass the beam grows, and epsilon shrinks, by this factor.
_PATIENCE = 2  # Passes in a row that leave the first slot as it is, after which a replan stops.
# With more states, a convex mix rarely prunes what no single branch does, so a wider beam is a
# better use of the time.
_MAX_STATES_FOR_MIXES = 6


@dataclass
class BestSchedule:
    """The best schedule that an anytime search has found, and how far the search got."""

    cost: float
    actions: list[int]
    branches: list[int]  # of the last finished pass
    epsilon: float | None = None  # of the finest pass that never filled its beam
    tried: float | None = None  # of the finest pass that finished, with a full beam or not
    work: int = 0  # of all passes, in arithmetic operations

    def offer(self, cost: float, actions: list[int]) -> bool:
        """Adopt a schedule if it is cheaper by more than rounding, and return whether it was."""
        cheaper = cost < self.cost * (1 - 1e-12)
        if cheaper:
            self.cost, self.actions = cost, actions
        return cheaper


class Budget:
    """The deadline (monotonic clock) and the work that a search may use. None means no limit."""

    def __init__(self, deadline: float | None, work: int | None) -> None:
        self.deadline = math.inf if deadline is None else deadline
        self.work = UNLIMITED if work is None else work

    def allows(self, seconds: float, total_work: int) -> bool:
        """Return whether a pass fits that takes so long, and brings the work up to this total."""
        return time.monotonic() + seconds <= self.deadline and total_work <= self.work


class Anytime:
    """An anytime tree search for problems of one shape, which reuses its memory from tick to tick.

    `width` is the most branches that a step may keep, and `dead_ends` limits the baselines'
    backtracking.
    """

    def __init__(self, width: int, *, dead_ends: int = baselines.MAX_DEAD_ENDS) -> None:
        self._width, self._dead_ends = width, dead_ends
        self._search: Search | None = None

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

        It is never worse than greedy, round robin or `warm` continued greedily. These are always
        completed, whatever the budget. Round robin is left out only if there is a `warm` start and
        slots may idle. `rotation` is the round robin schedule, for a caller that already has it.

        `warm` is what is left of the last tick's plan. With it only the first slot matters, since
        the rest is refined again next tick. So the search stops once wider passes leave that slot
        as it is. The old actions are costed afresh, so the problem may have changed in any way.
        """
        budget = Budget(deadline, work)
        search = self._search = self._search or Search(problem, self._width)
        best = self._best_baseline(search, problem, warm, rotation)
        if best.work < budget.work:
            _improve(best, search, problem, epsilon, absolute, budget, replanning=bool(warm))
        return best

    def _best_baseline(
        self, search: Search, problem: Problem, warm: Sequence[int], rotation: Sequence[int] | None
    ) -> BestSchedule:
        """Return the cheapest of greedy, round robin and the warm start, for the passes to beat."""
        greedy, dead_ends = search.run(problem, beam=1), self._dead_ends
        starts = [warm]
        if not greedy.done:  # It ran into a dead end, and only `baselines.greedy` backtracks.
            starts.append(baselines.or_empty(baselines.greedy, problem, dead_ends))
        if rotation or not (warm and problem.rules.may_idle.all()):
            starts.append(rotation or baselines.or_empty(baselines.round_robin, problem, dead_ends))
        results = [greedy] + [search.run(problem, beam=1, forced=s) for s in starts if s]
        best = min(results, key=lambda result: result.cost)
        if not best.done:
            raise baselines.explain_failure(problem, "every schedule overflows", dead_ends)
        work = sum(result.work for result in results)
        return BestSchedule(best.cost, best.actions, best.branches, work=work)


def _improve(
    best: BestSchedule,
    search: Search,
    problem: Problem,
    epsilon: float,
    absolute: bool,
    budget: Budget,
    *,
    replanning: bool,
) -> None:
    """Make ever wider and finer passes, and keep their results in `best`."""
    n, to_go = len(problem.states), cost_to_go(problem)
    unit = float(np.trace(problem.terms.P0)) / n if absolute else 1.0
    guide, unchanged = sensitivities(problem, best.actions), 0
    for beam, pass_epsilon in _passes(search.width, epsilon, unit):
        started, first_action = time.monotonic(), best.actions[0]
        result = search.run(
            problem,
            pass_epsilon,
            absolute=absolute,
            beam=beam,
            cuts=4 * n if n <= _MAX_STATES_FOR_MIXES else 0,
            work=budget.work - best.work,
            deadline=budget.deadline,
            ceiling=cost_ceiling(best.cost, to_go),
            guide=guide,
        )
        best.work += result.work
        if not (result.done or result.exhausted):
            return
        best.branches, best.tried = result.padded_branches(problem.horizon), pass_epsilon
        if max(best.branches) < beam:
            best.epsilon = pass_epsilon
        improved = best.offer(result.cost, result.actions)
        unchanged = unchanged + 1 if best.actions[0] == first_action else 0
        if best.epsilon == epsilon or (replanning and unchanged == _PATIENCE):
            return
        # A pass costs at least twice the last, and one that is stopped early yields nothing.
        if not budget.allows(2 * (time.monotonic() - started), best.work + 2 * result.work):
            return
        if improved:
            guide = sensitivities(problem, best.actions)


def _passes(width: int, epsilon: float, unit: float) -> Iterator[tuple[int, float]]:
    """Yield the beam width and the epsilon of each pass. `unit` is the variance that scales it."""
    beam, pass_epsilon = GROWTH, _FIRST_EPSILON
    while beam < width:
        yield beam, max(pass_epsilon * unit, epsilon) if pass_epsilon > 1e-3 else epsilon
        beam, pass_epsilon = beam * GROWTH, pass_epsilon / GROWTH
    yield width, epsilon
