"""The constraints on a slot whose sensors are picked one after another.

`last` may be one row or a stack of them. A sensor that is already picked for slot k has k there.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.solver.rules import Rules, action_of

_FAR = 2**40


def free(rules: Rules, last: Ints, k: int) -> Bools:
    """The sensors that may join those picked so far."""
    scheduled = np.zeros(len(rules.last) + 1, dtype=bool)
    scheduled[rules.members[: len(rules.last), 0]] = True
    allowed: Bools = scheduled[:-1] & rules.available[k] & (k - last > rules.cooldown)
    if len(rules.groups):
        allowed &= ~((last == k) @ rules.groups.T @ rules.groups)
    return allowed


def urgent(rules: Rules, last: Ints, k: int) -> Bools:
    """Sensors of which the slot needs one more, or later slots could not hold all that fall due.

    There are none if it needs no more. A slot has room for one sensor of an exclusive group.
    """
    found = np.zeros(last.shape, dtype=bool)
    if not len(rules.gapped):
        return found
    slack = _slack(rules, last, k)
    shared = rules.groups[:, rules.gapped]
    pools = [(rules.gapped, rules.members.shape[1])]
    pools += [(rules.gapped[group], 1) for group in shared[shared.sum(axis=1) > 1]]
    for pool, room in pools:
        ordered = np.sort(slack[..., pool], axis=-1)
        crowded = np.arange(len(pool)) >= ordered * room
        soonest = np.where(crowded, ordered, _FAR).min(axis=-1, keepdims=True)
        first = (soonest < _FAR) & ~found.any(axis=-1, keepdims=True)
        found[..., pool] |= first & (slack[..., pool] <= soonest)
    return found


def _slack(rules: Rules, last: Ints, k: int) -> Ints:
    """The slots by which each sensor with a max_gap could still be put off."""
    due = np.where(last < 0, rules.first_due, last + rules.max_gap)
    return np.where(due < rules.due_before, np.maximum(due - k, 0), _FAR)


def holds(rules: Rules, last: Ints, k: int, sensors: Sequence[int]) -> bool:
    """Whether slot k may go to exactly these sensors."""
    sensors = list(sensors)
    if not len(set(sensors)) == len(sensors) <= rules.members.shape[1]:
        return False
    if not (free(rules, last, k)[sensors].all() if sensors else rules.may_idle[k]):
        return False
    if len(rules.groups) and rules.groups[:, sensors].sum(axis=1).max() > 1:
        return False
    after = last.copy()
    after[sensors] = k
    return not urgent(rules, after, k).any()


def filled(
    rules: Rules, last: Ints, k: int, rank: Floats | Ints, enough: int | None = None
) -> list[int]:
    """The action that takes the urgent sensors, then those of the lowest rank until it has `enough`.

    The list is empty if that fails.
    """
    last, width = last.copy(), rules.members.shape[1]
    picked: list[int] = []
    while len(picked) < width:
        allowed, needed = free(rules, last, k), urgent(rules, last, k)
        if needed.any():
            allowed &= needed
        elif len(picked) >= (enough or width):
            break
        if not allowed.any():
            break
        picked.append(int(np.flatnonzero(allowed)[rank[allowed].argmin()]))
        last[picked[-1]] = k
    return [] if urgent(rules, last, k).any() else [action_of(picked)]


def options(rules: Rules, last: Ints, k: int, preferred: Sequence[int]) -> Iterator[int]:
    """The preferred actions, then one for each way in which the slot can bear on later ones.

    Only the tracked sensors do, so the others just keep a slot from being idle.
    """
    yield from preferred
    allowed, width = free(rules, last, k), rules.members.shape[1]
    slack = np.full(len(last), _FAR)
    slack[rules.gapped] = _slack(rules, last, k)[rules.gapped]
    overbooked = (np.arange(len(slack)) >= (np.sort(slack) + 1) * width).any()
    due = np.flatnonzero(slack == 0).tolist()
    if overbooked or not allowed[due].all() or (rules.groups[:, due].sum(axis=1) > 1).any():
        return
    yield from filled(rules, last, k, slack)
    others = [s for s in rules.tracked.tolist() if allowed[s] and slack[s] > 0]
    others.sort(key=lambda s: slack[s])
    allowed[rules.tracked] = False
    for size in range(min(width - len(due), len(others)) + 1):
        for more in itertools.combinations(others, size):
            yield action_of([*due, *more] or np.flatnonzero(allowed)[:1].tolist())
