"""The solver's entry points: `solve` plans by a named method, and `answer` within two seconds.

exact          Prunes a branch whose covariance is above a convex mix of cheaper ones. It gives the
               optimum, but the branches usually grow exponentially.
epsilon        Also prunes a branch that is within epsilon of that, which bounds the tree's width.
hierarchical   Also prunes a branch that cannot beat a run at ten times epsilon.
greedy, round_robin   The baselines.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from sensor_scheduler.errors import SchedulerError, require_type, suggest
from sensor_scheduler.solver import baselines, riccati
from sensor_scheduler.solver.defaults import EPSILON, MAX_BRANCHES
from sensor_scheduler.solver.problem import Problem

METHODS = ("exact", "epsilon", "hierarchical", "greedy", "round_robin")
_SECONDS = 2.0  # The time in which `answer` finds a plan.
_EPSILON_SHARE = 0.35  # The share of that time which the method "epsilon" gets.
_PICKING_WORK = 10**9  # The work that `Sequential` may use where no budget is given.


@dataclass(frozen=True)
class Plan:
    """A schedule with its cost, and what the search has proven about it."""

    cost: float
    schedule: tuple[tuple[str, ...], ...]  # the sensors of each slot
    branches: tuple[int, ...]  # kept at each step
    seconds: float  # of search, without compiling or certifying
    epsilon: float | None  # of the finest pass that had room for all its branches, if any had
    lower_bound: float | None = None  # proven: no schedule costs less
    note: str = ""  # why the tree gave no bound, if one was asked for
    bound: str | None = None  # what proved `lower_bound`: "tree" or "relaxation"

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better schedule could save at most; None without a bound."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.cost if self.cost > 0 else 0.0


def solve(
    problem: Problem,
    method: str = "epsilon",
    *,
    epsilon: float = EPSILON,
    absolute: bool = False,
    certify: bool = False,
    budget: float | None = None,
    max_branches: int = MAX_BRANCHES,
) -> Plan:
    """Find a schedule for a problem by one of the `METHODS`.

    `epsilon` is the tolerance of the pruning. It is relative to each covariance, or with `absolute`
    in units of variance, as in the paper. `certify` adds a proven lower bound on the optimum.

    With a `budget` in seconds the three searching methods become the anytime search, which works
    towards their epsilon and returns the best so far. A certificate gets as long again.

    Where a slot has too many combinations to list, sensors are picked one after another. That
    proves no epsilon, so "exact" is refused without a budget.

    Raises:
        InfeasibleError: no schedule meets the constraints.
        LimitError: the search outgrew `max_branches`, or a covariance overflowed.
    """
    require_type("problem", problem, Problem, "build_problem makes one of a model")
    _check_options(method, epsilon, budget, max_branches)
    if method in ("greedy", "round_robin"):
        started = time.monotonic()
        actions = getattr(baselines, method)(problem)
        plan = _plan(problem, actions, [1] * problem.horizon, time.monotonic() - started, None)
    else:
        tolerance = 0.0 if method == "exact" else epsilon
        plan = _search(problem, method, tolerance, absolute, budget, max_branches)
    return _certified(problem, plan, epsilon, absolute, budget, max_branches) if certify else plan


def answer(
    problem: Problem, *, epsilon: float, absolute: bool, certify: bool, max_branches: int
) -> tuple[Plan, bool]:
    """Return the best plan found in about two seconds, and whether the method "epsilon" finished.

    That method gets the first third of the time. If it finishes, the plan is at least as good as
    its plan. If not, the anytime search gets the rest. The plan is never worse than greedy. A
    certificate may take until three seconds have passed, and at least one.
    """
    from sensor_scheduler.solver import search

    search.load_kernels()
    started = time.monotonic()
    deadline = started + _EPSILON_SHARE * _SECONDS
    plan = _epsilon_plan(problem, epsilon, absolute, deadline, max_branches)
    # With no time left, the anytime search still completes the baselines.
    left = 0.0 if plan else started + _SECONDS - time.monotonic()
    other = _search(problem, "epsilon", epsilon, absolute, left, max_branches)
    if plan and other.cost < plan.cost * (1 - 1e-12):
        plan = replace(plan, cost=other.cost, schedule=other.schedule)
    finished = plan is not None
    plan = replace(plan or other, seconds=time.monotonic() - started)
    if not certify:
        return plan, finished
    left = max(1.5 * _SECONDS - plan.seconds, _SECONDS / 2)
    return _certified(problem, plan, epsilon, absolute, left, max_branches), finished


def _epsilon_plan(
    problem: Problem, epsilon: float, absolute: bool, deadline: float, width: int
) -> Plan | None:
    """Return the plan of the method "epsilon", or None if that does not finish by the deadline."""
    from sensor_scheduler.solver.search import Search

    if not problem.rules.listed:
        return None
    result = Search(problem, width).run(problem, epsilon, absolute=absolute, deadline=deadline)
    return _plan(problem, result.actions, result.branches, 0.0, epsilon) if result.done else None


def _check_options(method: str, epsilon: float, budget: float | None, max_branches: int) -> None:
    if method not in METHODS:
        raise SchedulerError(f"there is no method {method}; {suggest(method, METHODS)}")
    if not 0 <= epsilon < 1e100:
        raise SchedulerError(f"epsilon must be a finite number of at least 0, not {epsilon}")
    if budget is not None and not 0 < budget < math.inf:
        raise SchedulerError(f"budget must be a positive number of seconds, not {budget}")
    if max_branches < 1:
        raise SchedulerError(f"max_branches must be at least 1, not {max_branches}")


def _certified(
    problem: Problem, plan: Plan, epsilon: float, absolute: bool, budget: float | None, width: int
) -> Plan:
    """Return the plan with a lower bound on the optimum. An exact plan is its own bound."""
    from sensor_scheduler.solver import certificate

    if plan.epsilon == 0:
        return replace(plan, lower_bound=plan.cost * certificate.ROUNDING_FACTOR, bound="tree")
    bound, note, kind = certificate.best_bound(problem, epsilon, absolute, budget, width)
    return replace(plan, lower_bound=min(bound, plan.cost), note=note, bound=kind)


def _search(
    problem: Problem, method: str, epsilon: float, absolute: bool, budget: float | None, width: int
) -> Plan:
    """Run one of the searching methods: in one go, or as an anytime search where that applies."""
    from sensor_scheduler.solver import anytime, hierarchical, search, sequential

    search.load_kernels()
    started, listed = time.monotonic(), problem.rules.listed
    if budget is not None or not (listed or method == "exact"):
        planner = anytime.Anytime(width) if listed else sequential.Sequential(width)
        if budget is None:
            best = planner.plan(problem, epsilon, absolute, work=_PICKING_WORK)
        else:
            best = planner.plan(problem, epsilon, absolute, deadline=started + budget)
        return _plan(problem, best.actions, best.branches, time.monotonic() - started, best.epsilon)
    if len(problem.rules.tracked):
        baselines.round_robin(problem)  # Names a conflict at once, before any limit can hide it.
    if method == "hierarchical":
        result = hierarchical.run(problem, epsilon, absolute=absolute, width=width)
    else:
        tree = search.Search(problem, width)
        result = tree.run(problem, epsilon, absolute=absolute)
        tree.require_schedule(problem, result, epsilon)
    return _plan(problem, result.actions, result.branches, time.monotonic() - started, epsilon)


def _plan(
    problem: Problem, actions: list[int], branches: list[int], seconds: float, epsilon: float | None
) -> Plan:
    """Make a `Plan` of a search's actions, with its cost evaluated afresh in plain NumPy."""
    schedule = tuple(problem.names_of(action) for action in actions)
    return Plan(riccati.evaluate(problem, actions), schedule, tuple(branches), seconds, epsilon)
