"""The baseline schedules: greedy, round robin and random. They need no Numba.

Each ranks the actions of a slot in its own way, and takes the first that the constraints admit. All
backtrack when the constraints lead to a dead end, and name the conflict if no schedule exists.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.errors import InfeasibleError, LimitError, listing
from sensor_scheduler.solver import picking, riccati, sets, stacks
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import Rules, action_of, admits, price, sensors_of

MAX_DEAD_ENDS = 20_000  # Backtracking gives up after this many.
_DEAD_ENDS_WHEN_FULL = 500  # After this many with full slots, unlisted actions get fewer sensors.

# A function of the slot, `last` and the schedule so far. It gives the slot's actions, best first.
Preference = Callable[[int, Ints, list[int]], Iterable[int]]


def greedy(problem: Problem, *, dead_ends: int = MAX_DEAD_ENDS) -> list[int]:
    """Return the schedule that takes, in each slot, the action with the lowest one-step cost.

    That cost is the action's price plus the weighted trace of the next covariance. Where the
    actions are too many to list, a slot's sensors are picked one after another.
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
        picked = picker.choose(picking.Branches.single(path[k], last), k, 1)[1]
        return sets.candidate_actions(problem.rules, last, k, [action_of(row) for row in picked])

    with np.errstate(all="ignore"):
        return _schedule(problem, cheapest_first, dead_ends)


def round_robin(problem: Problem, *, dead_ends: int = MAX_DEAD_ENDS) -> list[int]:
    """Return the schedule that gives each slot to the sensors that have waited longest."""
    rules = problem.rules
    unconstrained = not len(rules.tracked) and rules.available.all()
    if unconstrained and rules.listed and rules.slot_size == 1 < len(rules.members):
        order = rules.last[rules.members[:-1, 0]].argsort(kind="stable")
        return [int(action) for action in np.resize(order, problem.horizon)]
    return _schedule(problem, _longest_waiting(rules), dead_ends)


def at_random(problem: Problem, rng: np.random.Generator, *, dead_ends: int) -> list[int]:
    """Return a random schedule that keeps the constraints, backtracking at most `dead_ends` times.

    Each slot's action is drawn uniformly from the admitted ones. If there are too many to list, the
    slot is filled with sensors in a random order instead.
    """
    rules = problem.rules

    def shuffled(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        if rules.listed:
            return rng.permutation(len(rules.members))
        # Where there are so many actions, nearly all of them fill the slot.
        return sets.ranked_actions(rules, last, k, rng.random(len(last)))

    return _schedule(problem, shuffled, dead_ends)


def try_round_robin(rules: Rules, dead_ends: int) -> list[int] | None:
    """Return round robin from the rules alone, without raising an error.

    The list is empty if no schedule meets the rules. The result is None if the limit on dead ends
    was reached before that was known.
    """
    try:
        return _first_feasible(rules, _longest_waiting(rules), dead_ends) or []
    except LimitError:
        return None


def explain_failure(problem: Problem, cause: str, dead_ends: int = MAX_DEAD_ENDS) -> LimitError:
    """Return the error for a search that ended without any schedule.

    Greedy is run and evaluated first, since that raises a more useful error: it names the
    constraints that conflict, or the state that overflows. `cause` is the message if it does not.
    """
    riccati.evaluate(problem, greedy(problem, dead_ends=dead_ends))
    return LimitError(f"{cause}; rescale the model")


def _longest_waiting(rules: Rules) -> Preference:
    """Return round robin's preference, which ranks actions by their sensors' total wait."""

    def preference(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        if not rules.listed:
            return sets.ranked_actions(rules, last, k, rank=last)
        waited = np.where(rules.members < 0, 0, (last - k)[rules.members])
        return waited.sum(axis=1).argsort(kind="stable")

    return preference


def _one_step_costs(problem: Problem, S: Floats, last: Ints, k: int) -> Floats:
    """Return, per action, its price less what it takes off the next step's weighted trace."""
    terms, rules = problem.terms, problem.rules
    S = riccati.measure(terms, S, k, terms.always_on)
    costs = rules.prices.copy()
    if rules.warmup.any():
        costs[:] = [price(rules, last, k, action) for action in range(len(costs))]
    costs -= stacks.trace_reductions(terms, k, S, riccati.measured_weight(terms, k), rules.members)
    if terms.limit < np.inf:
        G, noise = riccati.error_form(terms, k)
        errors = (G * S).sum() + noise - stacks.trace_reductions(terms, k, S, G, rules.members)
        costs += riccati.penalty(terms, k, errors)
    return costs


def _schedule(problem: Problem, preference: Preference, dead_ends: int) -> list[int]:
    """Return the first feasible schedule, or raise an error that names the conflict."""
    actions = _first_feasible(problem.rules, preference, dead_ends)
    if actions is None:
        raise InfeasibleError(_name_conflict(problem, dead_ends))
    return actions


def _first_feasible(rules: Rules, preference: Preference, dead_ends: int) -> list[int] | None:
    """Return the first feasible schedule in order of preference, or None if there is none."""
    if rules.listed:
        return _Backtracking(rules, preference, dead_ends).run()
    with contextlib.suppress(_TooManyDeadEndsError):
        return _Backtracking(rules, preference, min(dead_ends, _DEAD_ENDS_WHEN_FULL)).run()

    # Full slots can use up the sensors so long before a dead end that backtracking never gets back
    # there. So the second try puts as few sensors as possible into each slot.
    def sparing(k: int, last: Ints, taken: list[int]) -> Iterable[int]:
        return sets.ranked_actions(rules, last, k, rank=last, enough=1)

    return _Backtracking(rules, sparing, dead_ends).run()


class _TooManyDeadEndsError(LimitError):
    """Backtracking gave up before it knew whether a schedule exists."""


class _Backtracking:
    """A depth-first search for a feasible schedule, which remembers its dead ends."""

    def __init__(self, rules: Rules, preference: Preference, dead_ends: int) -> None:
        self._rules, self._preference, self._most_dead_ends = rules, preference, dead_ends
        self._tally = np.empty(len(rules.gapped) + 1, dtype=np.int64)
        # A reading that is older than this many slots no longer bears on the constraints.
        self._memory = np.maximum(rules.cooldown + 1, rules.max_gap + rules.warmup)
        self._dead: set[tuple[int, bytes]] = set()
        self._refused = 0

    def run(self) -> list[int] | None:
        """Return the first feasible schedule in order of preference, or None if there is none."""
        rules = self._rules
        taken: list[int] = []
        stack = [(rules.last, iter(self._preference(0, rules.last, taken)))]
        while stack:
            k = len(taken)
            last, options = stack[-1]
            action = next((int(a) for a in options if self._admits(last, k, a)), None)
            if action is None:
                self._dead.add(self._state(k, last))
                self._check_limit()
                stack.pop()
                del taken[-1:]
                continue
            if k + 1 == len(rules.may_idle):
                return [*taken, action]
            after = last.copy()
            for s in sensors_of(rules, action):
                after[s] = k
            if not self._dead or self._state(k + 1, after) not in self._dead:
                taken.append(action)
                stack.append((after, iter(self._preference(k + 1, after, taken))))
            elif not rules.listed:
                self._count_refusal()
        return None

    def _state(self, k: int, last: Ints) -> tuple[int, bytes]:
        """Return a key that is equal for two pasts if they constrain the future alike."""
        ages = np.where(last < 0, -1, np.minimum(k - last, self._memory))
        return k, ages[self._rules.tracked].tobytes()

    def _admits(self, last: Ints, k: int, action: int) -> bool:
        if self._rules.listed:
            return admits(self._rules, last, k, action, self._tally)
        if sets.is_allowed(self._rules, last, k, sensors_of(self._rules, action)):
            return True
        self._count_refusal()
        return False

    def _count_refusal(self) -> None:
        """Count a refused action as a dead end, since unlisted actions may never run out."""
        self._refused += 1
        self._check_limit()

    def _check_limit(self) -> None:
        if len(self._dead) + self._refused > self._most_dead_ends:
            raise _TooManyDeadEndsError(
                f"no schedule within the constraints was found after {self._most_dead_ends} dead "
                "ends; relax a max_gap or a cooldown"
            )


def _name_conflict(problem: Problem, dead_ends: int) -> str:
    """Return a message that names a minimal set of constraints that conflict.

    This is a deletion filter: each constraint is dropped in turn, and stays dropped if the rest
    still conflict.
    """
    rules, needed = problem.rules, []

    def drop(label: str, relaxed: Rules) -> None:
        nonlocal rules
        if try_round_robin(relaxed, dead_ends // 10) == []:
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
    return f"no schedule, at up to {rules.slot_size} per slot, meets all of: {listing(needed)}"
