"""The anytime search: ever finer and wider passes, for as long as the budget lasts."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver import baselines, riccati
from sensor_scheduler.solver.hierarchical import cost_to_go
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.search import UNLIMITED, Search, sensitivities

_FIRST_EPSILON = 0.3
_GROWTH = 3  # From pass to pass the cap grows, and epsilon shrinks, by this factor.
_PATIENCE = 2  # Passes in a row that leave the first slot as it is, after which a replan stops.
# With more states a mix rarely prunes what no single branch does, and the time buys more as width.
_MAX_STATES_FOR_MIXES = 6


@dataclass
class Best:
    """The best schedule so far."""

    cost: float
    actions: list[int]
    branches: list[int]  # of the last finished pass
    epsilon: float | None = None  # of the finest pass that its cap did not cut
    tried: float | None = None  # of the finest pass that finished, capped or not
    work: int = 0


class Anytime:
    """Plans problems of one shape, tick after tick, in the same memory."""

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
    ) -> Best:
        """The best schedule found by the `deadline` (monotonic clock) and within the `work`.

        It is never worse than greedy, round robin or `warm` continued greedily. These are always
        completed, whatever the budget; only beside `warm` and idle slots is round robin left out.
        `rotation` is round robin, for a caller that has it.

        With `warm`, what is left of the last tick's plan, only the first slot is at stake, and the
        rest is refined again next tick. So the search stops once wider passes leave that slot as it
        is. The old actions are costed afresh, so the problem may have changed in any way.
        """
        deadline = math.inf if deadline is None else deadline
        work = UNLIMITED if work is None else work
        search = self._search = self._search or Search(problem, self._width)
        best = self._baselines(search, problem, warm, rotation)
        if best.work >= work:
            return best
        to_go = cost_to_go(problem)
        unit = float(np.trace(problem.terms.P0)) / len(problem.states) if absolute else 1.0
        cuts = 4 * len(problem.states) if len(problem.states) <= _MAX_STATES_FOR_MIXES else 0
        guide = sensitivities(problem, best.actions)
        unchanged = 0
        for beam, coarse in _passes(search.width, epsilon, unit):
            started, choice = time.monotonic(), best.actions[0]
            outcome = search.run(
                problem,
                coarse,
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
            best.branches = outcome.branches + [0] * (problem.horizon - outcome.steps)
            best.tried = coarse
            if max(best.branches) < beam:
                best.epsilon = coarse
            better = outcome.cost < best.cost * (1 - 1e-12)
            if better:
                best.cost, best.actions = outcome.cost, outcome.actions
            unchanged = unchanged + 1 if best.actions[0] == choice else 0
            now = time.monotonic()
            # A pass costs at least twice the last, and one that is cut short yields nothing.
            hopeless = now + 2 * (now - started) > deadline or best.work + 2 * outcome.work > work
            if hopeless or best.epsilon == epsilon or (warm and unchanged == _PATIENCE):
                break
            if better:
                guide = sensitivities(problem, best.actions)
        return best

    def _baselines(
        self, search: Search, problem: Problem, warm: Sequence[int], rotation: Sequence[int] | None
    ) -> Best:
        greedy = search.run(problem, beam=1)
        starts = [warm] if warm else []
        if not greedy.done:  # It ran into a dead end, which only the plain version backs out of.
            starts.append(_or_empty(baselines.greedy, problem, self._dead_ends))
        if rotation or not (warm and problem.rules.may_idle.all()):
            starts.append(rotation or _or_empty(baselines.round_robin, problem, self._dead_ends))
        outcomes = [greedy] + [search.run(problem, beam=1, forced=s) for s in starts if s]
        first = min(outcomes, key=lambda outcome: outcome.cost)
        if not first.done:
            riccati.evaluate(problem, baselines.greedy(problem, dead_ends=self._dead_ends))
            raise LimitError("every schedule overflows; rescale the model")
        return Best(first.cost, first.actions, first.branches, work=sum(o.work for o in outcomes))


def _or_empty(baseline: Callable[..., list[int]], problem: Problem, dead_ends: int) -> list[int]:
    """The baseline's schedule, or an empty one if it hit a limit that another may not."""
    try:
        return baseline(problem, dead_ends=dead_ends)
    except LimitError:
        return []


def _passes(width: int, epsilon: float, unit: float) -> Iterator[tuple[int, float]]:
    """The cap and epsilon of each pass."""
    beam, coarse = _GROWTH, _FIRST_EPSILON
    while beam < width:
        yield beam, max(coarse * unit, epsilon) if coarse > 1e-3 else epsilon
        beam, coarse = beam * _GROWTH, coarse / _GROWTH
    yield width, epsilon
