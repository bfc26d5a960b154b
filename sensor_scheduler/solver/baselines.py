"""Greedy and round robin, without Numba. Both step back when the constraints lead to a dead end."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.errors import InfeasibleError, LimitError, listing
from sensor_scheduler.solver import picking, riccati, sets, stacks
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import Rules, action_of, admits, price, sensors_of

MAX_DEAD_ENDS = 20_000
_DEAD_ENDS_WHEN_FULL = 500

# Given the slot, `last` and the actions so far: the actions, the preferred one first.
Preference = Callable[[int, Ints, list[int]], Iterable[int]]


def greedy(problem: Problem, *, dead_ends: int = MAX_DEAD_ENDS) -> list[int]:
    """In each slot, the action whose next covariance and price cost least.

    Where the actions are too many to list, its sensors are picked one after another.
    """
    path = [problem.terms.P0]
    if not problem.rules.listed:
        picker = picking.Picker(problem)

    def cheapest_first(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        if k:
            sensors = sensors_of(problem.rules, taken[-1])
            path[k:] = [riccati.step(problem.terms, path[k - 1], k - 1, sensors)]
            riccati.require_bounded(path[k], problem.states, f"at step {k}")
        if problem.rules.listed:
            return np.argsort(_one_step_costs(problem, path[k], last, k), kind="stable")
        start = picking.Branches(path[k][None], last[None], np.zeros(1))
        picked = picker.choose(start, k, 1)[1]
        return sets.options(problem.rules, last, k, [action_of(row[row >= 0]) for row in picked])

    with np.errstate(all="ignore"):
        return _schedule(problem, cheapest_first, dead_ends)


def round_robin(problem: Problem, *, dead_ends: int = MAX_DEAD_ENDS) -> list[int]:
    """In each slot, the sensors that have waited longest."""
    rules = problem.rules
    unbound = not len(rules.tracked) and rules.available.all()
    if unbound and rules.listed and rules.members.shape[1] == 1 < len(rules.members):
        order = rules.last[rules.members[:-1, 0]].argsort(kind="stable")
        return [int(action) for action in np.resize(order, problem.horizon)]
    return _schedule(problem, _longest_waiting(rules), dead_ends)


def at_random(problem: Problem, rng: np.random.Generator, *, dead_ends: int) -> list[int]:
    """In each slot, any of the actions that the constraints admit, with equal chances."""
    rules = problem.rules

    def shuffled(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        if rules.listed:
            return rng.permutation(len(rules.members))
        # Nearly all of so many actions are full ones.
        return sets.options(rules, last, k, sets.filled(rules, last, k, rng.random(len(last))))

    return _schedule(problem, shuffled, dead_ends)


def rotation(rules: Rules, dead_ends: int) -> list[int] | None:
    """Round robin. Empty if no schedule meets the rules; None if so many dead ends left that open."""
    try:
        return _walk(rules, _longest_waiting(rules), dead_ends) or []
    except LimitError:
        return None


def _longest_waiting(rules: Rules) -> Preference:
    def preference(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        if not rules.listed:
            return sets.options(rules, last, k, sets.filled(rules, last, k, last))
        waited = np.where(rules.members < 0, 0, (last - k)[rules.members])
        return waited.sum(axis=1).argsort(kind="stable")

    return preference


def _one_step_costs(problem: Problem, S: Floats, last: Ints, k: int) -> Floats:
    """Per action, its price less what it takes off the next step's weighted trace."""
    terms, rules = problem.terms, problem.rules
    S = riccati.measure(terms, S, k, terms.always_on)
    costs = rules.prices.copy()
    if rules.warmup.any():
        costs[:] = [price(rules, last, k, action) for action in range(len(costs))]
    costs -= stacks.savings(terms, k, S, riccati.measured_weight(terms, k), rules.members)
    if terms.limit < np.inf:
        G, noise = riccati.error_form(terms, k)
        errors = (G * S).sum() + noise - stacks.savings(terms, k, S, G, rules.members)
        costs += riccati.excess(terms, k, errors)
    return costs


def _schedule(problem: Problem, preference: Preference, dead_ends: int) -> list[int]:
    actions = _walk(problem.rules, preference, dead_ends)
    if actions is None:
        raise InfeasibleError(_name_conflict(problem, dead_ends))
    return actions


def _walk(rules: Rules, preference: Preference, dead_ends: int) -> list[int] | None:
    """The first feasible schedule in order of preference; None if none is."""
    if rules.listed:
        return _depth_first(rules, preference, dead_ends)
    with contextlib.suppress(_LostError):
        return _depth_first(rules, preference, min(dead_ends, _DEAD_ENDS_WHEN_FULL))

    # Full slots can use up the sensors long before the dead end, too far back to return to.
    def sparing(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        return sets.options(rules, last, k, sets.filled(rules, last, k, last, enough=1))

    return _depth_first(rules, sparing, dead_ends)


class _LostError(LimitError):
    """Too many dead ends."""


def _depth_first(rules: Rules, preference: Preference, dead_ends: int) -> list[int] | None:
    tally = np.empty(len(rules.gapped) + 1, dtype=np.int64)
    memory = np.maximum(rules.cooldown + 1, rules.max_gap + rules.warmup)
    dead: set[tuple[int, bytes]] = set()
    taken: list[int] = []
    stack: list[tuple[Ints, Iterator[int]]] = []

    def situation(k: int, last: Ints) -> tuple[int, bytes]:
        return k, np.where(last < 0, -1, np.minimum(k - last, memory))[rules.tracked].tobytes()

    refused = 0

    def allowed(last: Ints, k: int, action: int) -> bool:
        nonlocal refused
        if rules.listed:
            return admits(rules, last, k, action, tally)
        if sets.holds(rules, last, k, sensors_of(rules, action)):
            return True
        refused += 1  # These options never run out, so each one that fails is a dead end.
        require_patience()
        return False

    def require_patience() -> None:
        if len(dead) + refused > dead_ends:
            raise _LostError(
                f"no schedule within the constraints was found after {dead_ends} dead ends; "
                "relax a max_gap or a cooldown"
            )

    stack.append((rules.last, iter(preference(0, rules.last, taken))))
    while stack:
        k = len(taken)
        last, options = stack[-1]
        action = next((int(a) for a in options if allowed(last, k, a)), None)
        if action is None:
            dead.add(situation(k, last))
            require_patience()
            stack.pop()
            del taken[-1:]
            continue
        if k + 1 == len(rules.may_idle):
            return [*taken, action]
        after = last.copy()
        for s in sensors_of(rules, action):
            after[s] = k
        if not dead or situation(k + 1, after) not in dead:
            taken.append(action)
            stack.append((after, iter(preference(k + 1, after, taken))))
        elif not rules.listed:
            refused += 1
            require_patience()
    return None


def _name_conflict(problem: Problem, dead_ends: int) -> str:
    """Drop each constraint that the rest conflict without; those that remain are the conflict."""
    rules, needed = problem.rules, []

    def drop(label: str, relaxed: Rules) -> None:
        nonlocal rules
        if rotation(relaxed, dead_ends // 10) == []:
            rules = relaxed
        else:
            needed.append(label)

    if not rules.may_idle.all():
        drop("allow_idle: false", rules._replace(may_idle=np.ones_like(rules.may_idle)))
    for s, name in enumerate(problem.names):
        others = np.arange(len(problem.names)) != s
        if rules.cooldown[s]:
            label = f"{name}.cooldown: {rules.cooldown[s]}"
            drop(label, rules._replace(cooldown=rules.cooldown * others))
        if rules.max_gap[s]:
            label = f"{name}.max_gap: {rules.max_gap[s]}"
            drop(label, rules._replace(gapped=rules.gapped[rules.gapped != s]))
        if not rules.available[:, s].all():
            label = f"the slots in which {name} is unavailable or warming up"
            drop(label, rules._replace(available=rules.available | ~others))
    return (
        f"no schedule, at up to {rules.members.shape[1]} per slot, meets all of: {listing(needed)}"
    )
