"""The Python side of the tree search: it owns the kernels' memory, and raises their errors."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.errors import LimitError
from sensor_scheduler.solver import baselines
from sensor_scheduler.solver.adjoint import sensitivities
from sensor_scheduler.solver.defaults import MAX_BRANCHES
from sensor_scheduler.solver.kernels import jit, paths, redundancy, tree
from sensor_scheduler.solver.problem import Problem, Sensor
from sensor_scheduler.solver.rollouts import BasePolicy, Rollouts
from sensor_scheduler.solver.rules import MAX_ACTIONS
from sensor_scheduler.solver.simple_rule import SimpleRule

MAX_BYTES = 200e6  # The most memory that one search may take, which limits its width.
UNLIMITED = 2**62
_NO_CEILING, _NO_GUIDE = np.empty(0), np.empty((0, 1, 1))
_WATCHED: ContextVar[list[Ints]] = ContextVar("branches of the latest pass")


@dataclass(frozen=True)
class SearchResult:
    """What one pass found. Without a schedule, `status` and `branches` say where it stopped."""

    status: int  # DONE, EMPTY, TOO_WIDE or OUT_OF_BUDGET of `kernels.tree`
    work: int  # in arithmetic operations, roughly
    cost: float  # infinite without a schedule
    actions: list[int]  # per slot
    branches: list[int]  # how many were kept in each completed step

    @property
    def done(self) -> bool:
        """Whether the pass reached the end of the horizon, and so has a schedule."""
        return self.status == tree.DONE

    @property
    def exhausted(self) -> bool:
        """Whether every branch passed the ceiling, broke a constraint or overflowed."""
        return self.status == tree.EMPTY

    def padded_branches(self, horizon: int) -> list[int]:
        """Return `branches`, with a zero for each step of the horizon that was not completed."""
        return self.branches + [0] * (horizon - len(self.branches))


class Search:
    """Runs passes of the tree search over problems of one shape, in memory allocated once.

    `width` is the most branches per step, and is lowered to what fits in `MAX_BYTES`. A pass reuses
    the redundancy proofs of earlier ones.
    """

    def __init__(self, problem: Problem, width: int = MAX_BRANCHES) -> None:
        if not problem.rules.listed:
            raise LimitError(
                f"{len(problem.names)} sensors at {problem.rules.slot_size} per slot make "
                f"more than {MAX_ACTIONS} combinations, too many to search exactly; leave the "
                "method out, or use a --budget"
            )
        n, actions = len(problem.states), len(problem.rules.members)
        per_branch = 8 * (4 * n * n + 3 * actions + 2 * len(problem.names) + problem.horizon + 200)
        self.width = max(1, min(width, int(MAX_BYTES / per_branch)))
        self._memory_bound = self.width < width
        self.tree = tree.allocate_tree(problem.terms, problem.rules, self.width)
        self._hull = redundancy.allocate_hull(n, self.width)
        self._cuts = redundancy.max_cuts(n)
        # With many states a step gets slow long before it gets wide.
        self._step_work = min(100 * max(width, MAX_BRANCHES) ** 2, UNLIMITED)

    def run(
        self,
        problem: Problem,
        epsilon: float = 0.0,
        *,
        absolute: bool = False,
        beam: int | None = None,
        cuts: int | None = None,
        shrink: float = 1.0,
        work: int = UNLIMITED,
        deadline: float = math.inf,
        forced: Sequence[int] = (),
        ceiling: Floats = _NO_CEILING,
        bound_steps: int = 0,
        guide: Floats = _NO_GUIDE,
    ) -> SearchResult:
        """Run Algorithm 2 once. The options are those of `tree.TreeSettings`.

        With a `beam`, each step keeps only so many of its best branches. A beam of 1 is greedy.
        """
        if problem.terms.limit < math.inf:
            cuts = 0  # A mix of branches can keep a limit that they break, so it cannot prune.
        settings = tree.TreeSettings(
            relative=0.0 if absolute else float(epsilon),
            absolute=float(epsilon) if absolute else 0.0,
            shrink=shrink,
            cuts=self._cuts if cuts is None else min(cuts, self._cuts),
            width=self.width if beam is None else min(beam, self.width),
            beam=beam is not None,
            work=int(min(work, UNLIMITED)),
            step_work=self._step_work,
            deadline=float(deadline),
            forced=np.array(forced, dtype=np.int64),
            ceiling=ceiling,
            bound_steps=bound_steps,
            guide=guide,
        )
        if latest := _WATCHED.get(None):
            self.tree.branches[:] = 0
            latest[0] = self.tree.branches
        status, steps = tree.grow(problem.terms, problem.rules, settings, self.tree, self._hull)
        done = status == tree.DONE
        return SearchResult(
            status=status,
            work=int(self.tree.counters[tree.WORK]),
            cost=float(self.tree.best[-1]) if done else math.inf,
            actions=self.tree.actions.tolist() if done else [],
            branches=self.tree.branches[:steps].tolist(),
        )

    def require_schedule(self, problem: Problem, result: SearchResult, epsilon: float) -> None:
        """Raise an error that says why, if a pass at this `epsilon` found no schedule."""
        if result.done:
            return
        where = f"at step {len(result.branches) + 1} of {problem.horizon}"
        advice = "use a larger --epsilon" if epsilon else "use --method epsilon"
        advice += " or a --budget" if self._memory_bound else ", a --budget or more --max-branches"
        if result.status == tree.TOO_WIDE:
            raise LimitError(f"the search outgrew {self.width} branches {where}; {advice}")
        if result.status == tree.OUT_OF_BUDGET:
            raise LimitError(f"the search outgrew the work allowed for one step {where}; {advice}")
        raise baselines.explain_failure(problem, f"every branch overflows {where}")


@contextlib.contextmanager
def watched() -> Iterator[Callable[[], list[int]]]:
    """Yield a function with which another thread can follow the passes made in this context.

    It returns the number of branches in each step that the latest pass has completed.
    """
    latest = [np.zeros(0, dtype=np.int64)]
    token = _WATCHED.set(latest)
    try:
        yield lambda: [count for count in latest[0].tolist() if count]
    finally:
        _WATCHED.reset(token)


def all_sensor_costs(problem: Problem, start: Floats, steps: int) -> tuple[Floats, Floats]:
    """Return each step's cost from `start` if every sensor always read, and the final covariance."""
    S, costs = start.copy(), np.empty(steps)
    G = np.empty((problem.terms.H.shape[1] + 1, len(S)))
    paths.all_sensor_costs(problem.terms, S, G, np.empty_like(S), costs)
    return costs, S


@functools.cache
def load_kernels() -> None:
    """Compile the kernels, or read them from the cache, so that no search pays for it."""
    jit.precompile(f"{__name__}:load_kernels", "sensor_scheduler.solver")
    problem = Problem(1.0, 1.0, 1.0, [Sensor("probe", 1.0, 1.0)], 1)
    sensitivities(problem, Search(problem, 1).run(problem).actions)
    all_sensor_costs(problem, problem.terms.P0, 1)
    Rollouts(problem).first_slot(BasePolicy(SimpleRule()))
