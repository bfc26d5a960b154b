"""Checks choices against the constraints, and eases those when faults make them impossible."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from sensor_scheduler.solver import baselines, sets
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import NEVER, Rules

DEAD_ENDS = 200  # The most dead ends from which one decision may backtrack.


def can_hold(problem: Problem, names: Sequence[str]) -> bool:
    """Return whether the problem's first slot may go to exactly these sensors."""
    if not all(name in problem.names for name in names):
        return False
    sensors = [problem.names.index(name) for name in names]
    return sets.is_allowed(problem.rules, problem.rules.last, 0, sensors)


def is_viable(problem: Problem, sensors: list[int]) -> bool:
    """Return whether the first slot may go to these sensors without a dead end in later slots."""
    rules = problem.rules
    return sets.is_allowed(rules, rules.last, 0, sensors) and not _is_dead_end(rules, sensors)


def has_dead_ends(rules: Rules) -> bool:
    """Return whether a choice that is allowed in one slot can leave a later slot without any."""
    return bool(len(rules.gapped) or (rules.cooldown.any() and not rules.may_idle.all()))


def _is_dead_end(rules: Rules, picked: list[int]) -> bool:
    """Return whether later slots must break a constraint if the first goes to these sensors."""
    if len(rules.available) < 2 or not has_dead_ends(rules):
        return False
    last, due = rules.last - 1, rules.first_due - 1
    last[picked], due[picked] = -1, rules.max_gap[picked] - 1
    later = rules._replace(
        available=rules.available[1:], may_idle=rules.may_idle[1:], last=last, first_due=due
    )
    return baselines.try_round_robin(later, DEAD_ENDS // 4) == []


def feasible_version(rules: Rules) -> tuple[Rules, list[int] | None, bool]:
    """Ease the rules just enough to make them feasible, since the slot must be decided in any case.

    Return the rules, a round robin under them if one was needed to prove them feasible, and whether
    they were eased. Cooldown, availability and exclusion protect hardware and are never eased.
    The ban on idling and `max_gap` can be.
    """
    if len(rules.tracked) == 0:
        return rules, None, False
    for version in itertools.chain([rules], _easings(rules)):
        if round_robin := baselines.try_round_robin(version, DEAD_ENDS // 4):
            break
    return version, round_robin or None, version is not rules


def _easings(rules: Rules) -> Iterator[Rules]:
    """Yield ever weaker versions of the rules.

    First the deadlines of `max_gap` are staggered, then slots may idle, then only each sensor's
    next deadline is kept, and at last none is.
    """
    rules = rules._replace(first_due=_staggered(rules))
    yield rules
    rules = rules._replace(may_idle=np.ones_like(rules.may_idle))
    yield rules
    yield rules._replace(max_gap=np.where(rules.max_gap > 0, -NEVER, 0))
    yield rules._replace(gapped=rules.gapped[:0])


def _staggered(rules: Rules) -> np.ndarray:
    """Return the deadlines, put off until each sensor has a slot of its own, the most overdue first."""
    due, taken, horizon = rules.first_due.copy(), set(), len(rules.available)
    for s in sorted(rules.gapped.tolist(), key=lambda s: due[s]):
        slot = max(rules.last[s] + rules.cooldown[s] + 1, 0)
        while slot in taken or (slot < horizon and not rules.available[slot, s]):
            slot += 1
        taken.add(slot)
        due[s] = max(due[s], slot)
    return due
