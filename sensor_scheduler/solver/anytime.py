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
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensor_scheduler.errors import LimitError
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


class Task(NamedTuple):
    """The arguments of one call of `Planner.plan`. A limit that was not given is endless here."""

    problem: Problem
    epsilon: float
    absolute: bool
    deadline: float
    work: int
    warm: Sequence[int]
    round_robin: Sequence[int] | None

    def allows(self, seconds: float, total_work: int) -> bool:
        """Return whether a pass fits that takes so long, and brings the work up to this total."""
        return time.monotonic() + seconds <= self.deadline and total_work <= self.work


class Planner(ABC):
    """The interface of an anytime search, which plans problems of one shape tick after tick.

    `width` is the most branches that a step may keep, and `dead_ends` limits the baselines'
    backtracking.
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
        round_robin: Sequence[int] | None = None,
    ) -> BestSchedule:
        """Return the best schedule found by the `deadline` (monotonic clock) and within the `work`.

        `warm` is what is left of the last tick's plan. Its actions are costed afresh, so the problem
        may have changed in any way. The result is never worse than `warm` continued greedily, or
        without it than greedy and round robin. These are completed whatever the budget. `round_robin`
        is the round robin schedule, for a caller that already has it.
        """
        deadline = math.inf if deadline is None else deadline
        work = UNLIMITED if work is None else work
        return self._plan(Task(problem, epsilon, absolute, deadline, work, warm, round_robin))

    @abstractmethod
    def _plan(self, task: Task) -> BestSchedule:
        """Take the best baseline, and improve on it for as long as the task allows."""

    def _baseline(self, baseline: Callable[..., list[int]], problem: Problem) -> list[int]:
        """Return a baseline's schedule, or an empty one if it hit a limit that another may not."""
        try:
            return baseline(problem, dead_ends=self._dead_ends)
        except LimitError:
            return []


class Anytime(Planner):
    """The anytime tree search, which reuses its memory from one plan to the next.

    Even with a warm start it is never worse than greedy, nor than round robin unless slots may idle.
    Only the first slot then matters, since the rest is refined again next tick. So the search stops
    once wider passes leave that slot as it is.
    """

    _search: Search | None = None

    def _plan(self, task: Task) -> BestSchedule:
        search = self._search = self._search or Search(task.problem, self._width)
        best = self._best_baseline(search, task)
        if best.work < task.work:
            _improve(best, search, task)
        return best

    def _best_baseline(self, search: Search, task: Task) -> BestSchedule:
        """Return the cheapest of greedy, round robin and the warm start, for the passes to beat."""
        problem, starts = task.problem, [task.warm]
        greedy = search.run(problem, beam=1)
        if not greedy.done:  # It ran into a dead end, and only `baselines.greedy` backtracks.
            starts.append(self._baseline(baselines.greedy, problem))
        if task.round_robin or not (task.warm and problem.rules.may_idle.all()):
            starts.append(task.round_robin or self._baseline(baselines.round_robin, problem))
        results = [greedy] + [search.run(problem, beam=1, forced=s) for s in starts if s]
        best = min(results, key=lambda result: result.cost)
        if not best.done:
            raise baselines.explain_failure(problem, "every schedule overflows", self._dead_ends)
        work = sum(result.work for result in results)
        return BestSchedule(best.cost, best.actions, best.branches, work=work)


def _improve(best: BestSchedule, search: Search, task: Task) -> None:
    """Make ever wider and finer passes, and keep their results in `best`."""
    problem, n = task.problem, len(task.problem.states)
    to_go, guide, unchanged = cost_to_go(problem), sensitivities(problem, best.actions), 0
    for beam, epsilon in _passes(search.width, task):
        started, first_action = time.monotonic(), best.actions[0]
        result = search.run(
            problem,
            epsilon,
            absolute=task.absolute,
            beam=beam,
            cuts=4 * n if n <= _MAX_STATES_FOR_MIXES else 0,
            work=task.work - best.work,
            deadline=task.deadline,
            ceiling=cost_ceiling(best.cost, to_go),
            guide=guide,
        )
        best.work += result.work
        if not (result.done or result.exhausted):
            return
        best.branches, best.tried = result.padded_branches(problem.horizon), epsilon
        if max(best.branches) < beam:
            best.epsilon = epsilon
        improved = best.offer(result.cost, result.actions)
        unchanged = unchanged + 1 if best.actions[0] == first_action else 0
        if best.epsilon == task.epsilon or (task.warm and unchanged == _PATIENCE):
            return
        # A pass costs at least twice the last, and one that is stopped early yields nothing.
        if not task.allows(2 * (time.monotonic() - started), best.work + 2 * result.work):
            return
        if improved:
            guide = sensitivities(problem, best.actions)


def _passes(width: int, task: Task) -> Iterator[tuple[int, float]]:
    """Yield the beam width and the epsilon of each pass. The last has `width` and the task's own."""
    P0 = task.problem.terms.P0
    unit = float(np.trace(P0)) / len(P0) if task.absolute else 1.0
    beam, epsilon = GROWTH, _FIRST_EPSILON
    while beam < width:
        yield beam, max(epsilon * unit, task.epsilon) if epsilon > 1e-3 else task.epsilon
        beam, epsilon = beam * GROWTH, epsilon / GROWTH
    yield width, task.epsilon
