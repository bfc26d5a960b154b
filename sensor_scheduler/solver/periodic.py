"""Finds the cycle that a long schedule settles into, and its steady cost per slot.

The paper observes such cycles, and leaves open whether they always exist.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.errors import LimitError, require_type
from sensor_scheduler.solver import baselines, sets
from sensor_scheduler.solver.anytime import Anytime
from sensor_scheduler.solver.defaults import EPSILON, MAX_BRANCHES
from sensor_scheduler.solver.picking import Branches, Picker
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import sensors_of, with_actions
from sensor_scheduler.solver.search import Search, load_kernels
from sensor_scheduler.solver.sequential import Sequential

_WORK = 10**9  # Arithmetic operations for planning the long schedule.
_SHORTEST, _LONGEST = 60, 1500  # The limits on its length, in slots.
_SHORTLIST = 6  # So many cycles are evaluated where it would take too long to evaluate all.
_SETTLING = 600  # Slots for which a cycle is repeated before its cost counts as steady.


@dataclass(frozen=True)
class Cycle:
    """A schedule that can be repeated for ever, with its steady cost."""

    schedule: tuple[tuple[str, ...], ...]  # the sensors of each slot of one period
    cost: float  # per slot, once the covariance has settled
    settled: bool  # whether the long schedule repeated it; otherwise it is only the best one tried
    bounded: bool  # False if the cost keeps growing, because some state goes unobserved


def find_cycle(problem: Problem) -> Cycle:
    """Return the best periodic schedule found for the problem as it is in its first slot.

    A long schedule is planned. The candidates are the stretches at its middle, up to a third of its
    length, and round robin. The cheapest that keeps the constraints across its ends wins. If the
    long schedule does not repeat it, a longer one is tried.

    Step weights and availability are left out, and the matrices do not change, so this suits linear
    models. A large problem gets a shorter schedule, and only the likeliest candidates are costed.
    """
    require_type("problem", problem, Problem, "build_problem makes one of a model")
    load_kernels()
    length, longest = _schedule_lengths(problem)
    cycles = [_best_cycle(problem, length)]
    if not cycles[0].settled and 4 * length <= longest:
        cycles.append(_best_cycle(problem, 4 * length))
    best = min(cycles, key=lambda cycle: cycle.cost)
    if not best.schedule:
        raise LimitError("no cycle was found that meets the constraints and keeps the cost finite")
    return best


def _schedule_lengths(problem: Problem) -> tuple[int, int]:
    """Return the length of the first long schedule, and the most that the work allows."""
    rules = problem.rules
    # The most slots over which a constraint reaches, and the period of round robin.
    memory = int((rules.max_gap + rules.cooldown + rules.warmup).max())
    period = len(problem.names) // (1 if rules.listed else rules.slot_size)
    n, sizes = len(problem.states), problem.terms.row_counts
    rows = int(sizes[rules.members[rules.members >= 0]].sum())  # Greedy tries these in a slot.
    affordable = max(2 * _WORK // (3 * n * n * (n + rows)), _SHORTEST, 3 * memory)
    longest = min(affordable, _LONGEST)
    return min(max(150, 9 * period, 9 * memory), longest), longest


def _best_cycle(problem: Problem, length: int) -> Cycle:
    """Plan `length` slots, and return the cheapest candidate. It is empty if none is feasible."""
    long = _time_invariant(problem, length)
    planner = Anytime(MAX_BRANCHES) if problem.rules.listed else Sequential(MAX_BRANCHES)
    actions = planner.plan(long, EPSILON, work=_WORK).actions
    middle = actions[length // 6 : length - length // 6]
    round_robin = baselines.round_robin(long)[length // 3 :]
    round_robins = [s for s in _stretches(round_robin) if _repeats(round_robin, s)]
    longer = _time_invariant(problem, _SETTLING + length)
    best = Cycle((), math.inf, settled=False, bounded=False)
    for cost, halfway, cycle in _candidates_with_costs(longer, middle, round_robins):
        if cost < best.cost * (1 - 1e-6):
            schedule = tuple(problem.names_of(action) for action in min(_phases(cycle)))
            best = Cycle(schedule, cost, _repeats(middle, cycle), bounded=cost <= 1.002 * halfway)
    return best


def _phases(cycle: list[int]) -> Iterator[list[int]]:
    """Yield the cycle as it reads from each of its slots."""
    return (cycle[i:] + cycle[:i] for i in range(len(cycle)))


def _stretches(actions: list[int]) -> Iterator[list[int]]:
    """Yield the stretch at the middle of a schedule, in each length up to half of the whole."""
    half = len(actions) // 2
    for period in range(1, half + 1):
        yield actions[half - period // 2 :][:period]


def _repeats(actions: list[int], cycle: list[int]) -> bool:
    """Return whether the second half of the actions repeats this cycle, from any phase."""
    period = len(cycle)
    tail = actions[-max(len(actions) // 2, 2 * period) :]
    return tail[period:] == tail[:-period] and tail[:period] in _phases(cycle)


def _candidates_with_costs(
    problem: Problem, middle: list[int], round_robins: list[list[int]]
) -> Iterator[tuple[float, float, list[int]]]:
    """Yield (steady cost, cost half-way there, cycle) for each candidate.

    The candidates are the stretches of `middle`, and the cycles of round robin in `round_robins`.
    """
    stretches = list(_stretches(middle))
    work = len(stretches) * problem.horizon * len(problem.states) ** 3
    if problem.rules.listed and work <= _WORK:
        search = Search(problem, 1)
        for cycle in stretches + round_robins:
            yield *_steady_cost(search, _after_one_period(problem, cycle), cycle), cycle
        return
    # A stretch that does not repeat pays for the joint between its ends, so the longest go first.
    likely = [s for s in stretches if _repeats(middle, s)][:1] + round_robins[:1] + stretches[::-1]
    for cycle in itertools.islice((s for s in likely if _is_feasible(problem, s)), _SHORTLIST):
        yield *_steady_cost_plain(_after_one_period(problem, cycle), cycle), cycle


def _after_one_period(problem: Problem, cycle: list[int]) -> Problem:
    """Return the problem as if the cycle had just run, so that constraints span its ends."""
    rules, last = problem.rules, problem.rules.last.copy()
    for k, action in enumerate(cycle):
        last[sensors_of(rules, action)] = k - len(cycle)
    return problem.with_parts(rules=rules._replace(last=last, first_due=last + rules.max_gap))


def _is_feasible(problem: Problem, cycle: list[int]) -> bool:
    """Return whether a cycle meets the constraints when it follows itself."""
    rules = _after_one_period(problem, cycle).rules
    last = rules.last.copy()
    for k, action in enumerate(cycle):
        if not sets.is_allowed(rules, last, k, sensors := sensors_of(rules, action)):
            return False
        last[sensors] = k
    return True


def _steady_cost_plain(problem: Problem, cycle: list[int]) -> tuple[float, float]:
    """Return `_steady_cost` of a feasible cycle in NumPy, stopping once two periods cost alike."""
    period, members, picker = (
        len(cycle),
        with_actions(problem.rules, cycle).members,
        Picker(problem),
    )
    branch = Branches.single(problem.terms.P0, problem.rules.last)
    costs: list[float] = []
    for start in range(0, problem.horizon - period + 1, period):
        branch = branch._replace(cost=np.zeros(1))
        for k in range(period):
            with np.errstate(all="ignore"):
                branch, kept = picker.advance(branch, start + k, np.array([0]), members[k : k + 1])
            if not len(kept):
                return math.inf, math.inf
        costs.append(float(branch.cost[0]) / period)
        if start and math.isclose(costs[-1], costs[-2], rel_tol=1e-8):
            return costs[-1], costs[-1]
    return costs[-1], costs[len(costs) // 2]


def _steady_cost(search: Search, problem: Problem, cycle: list[int]) -> tuple[float, float]:
    """Repeat a cycle, and return its cost per slot at the end and half-way there.

    Both are infinite if a constraint breaks.
    """
    period = len(cycle)
    if not search.run(problem, beam=1, forced=np.resize(cycle, problem.horizon).tolist()).done:
        return math.inf, math.inf
    costs = search.tree.best
    final, halfway = (float(costs[k] - costs[k - period]) for k in (-1, len(costs) // 2 + period))
    return final / period, halfway / period


def _time_invariant(problem: Problem, horizon: int) -> Problem:
    """Return the problem's first slot repeated over a new horizon, with every sensor available."""
    terms, rules = problem.terms, problem.rules
    return problem.with_parts(
        terms._replace(A=terms.A[:1], Q=terms.Q[:1], H=terms.H[:1], q=np.ones(horizon)),
        rules._replace(
            available=np.ones((horizon, len(problem.names)), dtype=bool),
            may_idle=np.full(horizon, rules.may_idle.all()),
            due_before=horizon,
        ),
    )
