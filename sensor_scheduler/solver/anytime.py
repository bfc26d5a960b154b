"""The anytime search: passes over the tree that get wider and finer until the budget ends.

The passes keep at most 3, 9, 27, ... branches a step, and prune at an epsilon of 0.3, 0.1, 0.03,
... They end once the wanted epsilon is reached with no branch lost to that cap.

Under a cap, branches are ranked by their cost plus the best schedule's gradient times their
covariance. Cost alone would favour the branches that have paid for nothing yet.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver import baselines
from sensor_scheduler.solver.adjoint import sensitivities
from sensor_scheduler.solver.hierarchical import cost_to_go
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.search import UNLIMITED, Search, SearchResult

_FIRST_EPSILON = 0.3
_GROWTH = 3  # From pass to pass the cap grows, and epsilon shrinks, by this factor.
_PATIENCE = 2  # Passes in a row that leave the first slot as it is, after which a replan stops.
# With more states a mix rarely prunes what no single branch does, and the time buys more as width.
_MAX_STATES_FOR_MIXES = 6


@dataclass
class BestSchedule:
    """The best schedule that an anytime search has found, and how far the search got."""

    cost: float
    actions: list[int]
    branches: list[int]  # of the last finished pass
    epsilon: float | None = None  # of the finest pass that its cap did not cut
    tried: float | None = None  # of the finest pass that finished, capped or not
    work: int = 0  # of all passes, in arithmetic operations


class Anytime:
    """An anytime tree search that plans problems of one shape, tick after tick, in one memory.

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

        `warm` is what is left of the last tick's plan. With it only the first slot is at stake,
        since the rest is refined again next tick. So the search stops once wider passes leave that
        slot as it is. The old actions are costed afresh, so the problem may have changed in any
        way.
        """
        deadline = math.inf if deadline is None else deadline
        work = UNLIMITED if work is None else work
        search = self._search = self._search or Search(problem, self._width)
        best = self._best_baseline(search, problem, warm, rotation)
        if best.work >= work:
            return best
        to_go = cost_to_go(problem)
        unit = float(np.trace(problem.terms.P0)) / len(problem.states) if absolute else 1.0
        # `cuts` limits the cutting planes of a redundancy test; with none, no mix is tried.
        cuts = 4 * len(problem.states) if len(problem.states) <= _MAX_STATES_FOR_MIXES else 0
        guide = sensitivities(problem, best.actions)
        unchanged = 0
        for beam, pass_epsilon in _passes(search.width, epsilon, unit):
            started, choice = time.monotonic(), best.actions[0]
            outcome = search.run(
                problem,
                pass_epsilon,
                absolute=absolute,
                beam=beam,
                cuts=cuts,
                work=work - best.work,
                deadline=deadline,
                ceiling=best.cost * (1 + 1e-9) - to_go,
                guide=guide,
            )
            best.work += outcome.work
            if not (outcome.done or outcome.exhausted):
                break
            better = _record(best, outcome, problem.horizon, beam, pass_epsilon)
            unchanged = unchanged + 1 if best.actions[0] == choice else 0
            now = time.monotonic()
            # A pass costs at least twice the last, and one that is cut short yields nothing.
            overruns = now + 2 * (now - started) > deadline or best.work + 2 * outcome.work > work
            if overruns or best.epsilon == epsilon or (warm and unchanged == _PATIENCE):
                break
            if better:
                guide = sensitivities(problem, best.actions)
        return best

    def _best_baseline(
        self, search: Search, problem: Problem, warm: Sequence[int], rotation: Sequence[int] | None
    ) -> BestSchedule:
        """Return the cheapest of greedy, round robin and the warm start, for the passes to beat."""
        greedy = search.run(problem, beam=1)
        starts = [warm] if warm else []
        if not greedy.done:  # It ran into a dead end, which only the plain version backs out of.
            starts.append(_or_empty(baselines.greedy, problem, self._dead_ends))
        if rotation or not (warm and problem.rules.may_idle.all()):
            starts.append(rotation or _or_empty(baselines.round_robin, problem, self._dead_ends))
        outcomes = [greedy] + [search.run(problem, beam=1, forced=s) for s in starts if s]
        first = min(outcomes, key=lambda outcome: outcome.cost)
        if not first.done:
            raise baselines.explain_failure(problem, "every schedule overflows", self._dead_ends)
        return BestSchedule(
            first.cost, first.actions, first.branches, work=sum(o.work for o in outcomes)
        )


def _record(
    best: BestSchedule, outcome: SearchResult, horizon: int, beam: int, epsilon: float
) -> bool:
    """Update `best` with a finished pass, and return whether that pass found a cheaper schedule."""
    best.branches = outcome.branches + [0] * (horizon - outcome.steps)
    best.tried = epsilon
    if max(best.branches) < beam:
        best.epsilon = epsilon
    better = outcome.cost < best.cost * (1 - 1e-12)
    if better:
        best.cost, best.actions = outcome.cost, outcome.actions
    return better


def _or_empty(baseline: Callable[..., list[int]], problem: Problem, dead_ends: int) -> list[int]:
    """Return a baseline's schedule, or an empty one if it hit a limit that another may not."""
    try:
        return baseline(problem, dead_ends=dead_ends)
    except LimitError:
        return []


def _passes(width: int, epsilon: float, unit: float) -> Iterator[tuple[int, float]]:
    """Yield the cap and the epsilon of each pass. `unit` scales an absolute epsilon."""
    beam, pass_epsilon = _GROWTH, _FIRST_EPSILON
    while beam < width:
        yield beam, max(pass_epsilon * unit, epsilon) if pass_epsilon > 1e-3 else epsilon
        beam, pass_epsilon = beam * _GROWTH, pass_epsilon / _GROWTH
    yield width, epsilon
