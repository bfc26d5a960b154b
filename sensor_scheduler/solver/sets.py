"""The constraints on a slot whose sensors are picked one after another.

`last` holds the slot of each sensor's last reading, and may be one row or a stack of them. A sensor
that is already picked for slot k has k there.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.solver.rules import Rules, action_of

_NO_DEADLINE = 2**40


def free(rules: Rules, last: Ints, k: int) -> Bools:
    """Flag the sensors that may join slot k: available, past their cooldown and not excluded."""
    scheduled = np.zeros(len(rules.last) + 1, dtype=bool)
    scheduled[rules.members[: len(rules.last), 0]] = True
    allowed: Bools = scheduled[:-1] & rules.available[k] & (k - last > rules.cooldown)
    if len(rules.groups):
        allowed &= ~((last == k) @ rules.groups.T @ rules.groups)
    return allowed


def urgent(rules: Rules, last: Ints, k: int) -> Bools:
    """Flag the sensors of which slot k must take one more, to keep every `max_gap`.

    This is the test of earliest-deadline-first scheduling: without one of them, more readings would
    fall due by some slot than there is room for. The sensors of an exclusive group are also tested
    by themselves, with room for one in a slot. No sensor is flagged if the slot needs no more.
    """
    found = np.zeros(last.shape, dtype=bool)
    if not len(rules.gapped):
        return found
    slack = _slack(rules, last, k)
    shared = rules.groups[:, rules.gapped]
    pools = [(rules.gapped, rules.slot_size)]
    pools += [(rules.gapped[group], 1) for group in shared[shared.sum(axis=1) > 1]]
    for pool, room in pools:
        ordered = np.sort(slack[..., pool], axis=-1)
        crowded = np.arange(len(pool)) >= ordered * room
        soonest = np.where(crowded, ordered, _NO_DEADLINE).min(axis=-1, keepdims=True)
        first = (soonest < _NO_DEADLINE) & ~found.any(axis=-1, keepdims=True)
        found[..., pool] |= first & (slack[..., pool] <= soonest)
    return found


def _slack(rules: Rules, last: Ints, k: int) -> Ints:
    """Return the slots by which each sensor with a `max_gap` could still be put off."""
    due = np.where(last < 0, rules.first_due, last + rules.max_gap)
    return np.where(due < rules.due_before, np.maximum(due - k, 0), _NO_DEADLINE)


def is_allowed(rules: Rules, last: Ints, k: int, sensors: Sequence[int]) -> bool:
    """Return whether the constraints let slot k go to exactly these sensors."""
    sensors = list(sensors)
    if not len(set(sensors)) == len(sensors) <= rules.slot_size:
        return False
    if not (all(free(rules, last, k)[sensors].tolist()) if sensors else rules.may_idle[k]):
        return False
    if len(rules.groups) and rules.groups[:, sensors].sum(axis=1).max() > 1:
        return False
    if not len(rules.gapped):
        return True
    after = last.copy()
    after[sensors] = k
    return not urgent(rules, after, k).any()


def _fill_slot(
    rules: Rules, last: Ints, k: int, rank: Floats | Ints, enough: int | None = None
) -> list[int]:
    """Fill slot k with the urgent sensors, then with those of the lowest `rank`.

    It stops at `enough` sensors, by default a full slot. The result is a list of that one action,
    or an empty list if the urgent sensors do not fit.
    """
    last, width = last.copy(), rules.slot_size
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


def ranked_actions(
    rules: Rules, last: Ints, k: int, rank: Floats | Ints, enough: int | None = None
) -> Iterator[int]:
    """Return `candidate_actions`, with a slot filled in the order of `rank` as the preferred one."""
    return candidate_actions(rules, last, k, _fill_slot(rules, last, k, rank, enough))


def candidate_actions(rules: Rules, last: Ints, k: int, preferred: Sequence[int]) -> Iterator[int]:
    """Yield the preferred actions, then one for each way in which slot k can affect later ones.

    Only the sensors in `rules.tracked` have such an effect, so these are their subsets. Any other
    sensor is used only to keep a slot from being idle.
    """
    yield from preferred
    allowed, width = free(rules, last, k), rules.slot_size
    slack = np.full(len(last), _NO_DEADLINE)
    slack[rules.gapped] = _slack(rules, last, k)[rules.gapped]
    overbooked = (np.arange(len(slack)) >= (np.sort(slack) + 1) * width).any()
    due = np.flatnonzero(slack == 0).tolist()
    if overbooked or not allowed[due].all() or (rules.groups[:, due].sum(axis=1) > 1).any():
        return
    yield from _fill_slot(rules, last, k, slack)
    others = [s for s in rules.tracked.tolist() if allowed[s] and slack[s] > 0]
    others.sort(key=lambda s: slack[s])
    allowed[rules.tracked] = False
    for size in range(min(width - len(due), len(others)) + 1):
        for more in itertools.combinations(others, size):
            yield action_of([*due, *more] or np.flatnonzero(allowed)[:1].tolist())
