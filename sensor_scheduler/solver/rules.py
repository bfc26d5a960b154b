"""Which sensors a slot may hold, and at what price.

An *action* is a set of sensors that can share a slot, named by a number. From 0 up, that is a row of
`Rules.members`, whose last row is the empty set. Where there are too many sets to list, a negative
number spells one out bit by bit; see `action_of`. All that a schedule's past means for its future
is `last`, the slot in which each sensor was last read.

`admits`, `price` and `handicap` run both as plain Python and inside the kernels, so they keep to
what Numba compiles and do not call each other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints

NEVER = -(10**9)
MAX_ACTIONS = 5000


class Rules(NamedTuple):
    """The constraints, as the kernels take them. Slots count from the start of the plan."""

    members: Ints  # per action its sensors, padded with -1
    prices: Floats  # per action
    available: Bools  # per slot and sensor
    may_idle: Bools  # per slot
    cooldown: Ints
    warmup: Ints
    warmup_cost: Floats
    max_gap: Ints
    last: Ints  # before the plan, so negative
    first_due: Ints  # the latest slot for the first reading
    tracked: Ints  # the sensors whose past matters
    gapped: Ints  # the sensors with a max_gap
    due_before: int  # deadlines from this slot on are not the plan's concern
    groups: Bools  # per exclusive group and sensor
    listed: bool  # if not, `members` has only the single sensors, padded to the size of a slot


def list_actions(sensors: Sequence[int], per_slot: int, groups: Bools) -> tuple[Ints, bool]:
    """Every set of up to `per_slot` sensors with at most one from each group, then the empty set.

    Also whether that is all of them: of more than `MAX_ACTIONS`, only the single sensors are kept.
    """
    rivals: dict[int, set[int]] = {}
    for group in (set(np.flatnonzero(flags).tolist()) for flags in groups):
        for s in group:
            rivals.setdefault(s, set()).update(group)
    actions: list[tuple[int, ...]] = [(s,) for s in sensors]
    for action in actions:  # Grows while it is read: each set is extended by every later sensor.
        if len(action) < per_slot:
            actions += [
                (*action, s)
                for s in sensors
                if s > action[-1] and rivals.get(s, set()).isdisjoint(action)
            ]
        if len(actions) > max(MAX_ACTIONS, len(sensors)):
            return _padded([*actions[: len(sensors)], ()], min(per_slot, len(sensors))), False
    return _padded([*actions, ()], max(map(len, actions), default=1)), True


def _padded(sets: Sequence[Sequence[int]], width: int) -> Ints:
    members = np.full((len(sets), width), -1, dtype=np.int64)
    for row, sensors in zip(members, sets, strict=True):
        row[: len(sensors)] = sensors
    return members


def action_of(sensors: Iterable[int]) -> int:
    """The number that spells out these sensors. It can be larger than any NumPy integer."""
    return ~sum(1 << int(s) for s in sensors)


def sensors_of(rules: Rules, action: int) -> list[int]:
    if action >= 0:
        return [s for s in rules.members[action].tolist() if s >= 0]
    bits, sensors = ~action, []
    while bits:
        sensors.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return sensors


def sensor_prices(rules: Rules) -> Floats:
    """What each sensor adds to the price of an idle slot, then a zero for the padding."""
    first = rules.members[: len(rules.last), 0]
    single = np.flatnonzero((first >= 0) & (rules.members[: len(first), 1:] < 0).all(axis=1))
    prices = np.zeros(len(rules.last) + 1)
    prices[first[single]] = rules.prices[single] - rules.prices[-1]
    return prices


def tabled(rules: Rules, actions: Sequence[int]) -> Rules:
    """Rules whose action i is `actions[i]`, so that code for listed actions can follow any."""
    if min(actions, default=0) >= 0:
        members, prices = rules.members[list(actions)], rules.prices[list(actions)]
    else:
        members = _padded([sensors_of(rules, a) for a in actions], rules.members.shape[1])
        prices = rules.prices[-1] + sensor_prices(rules)[members].sum(axis=1)
    return rules._replace(members=members, prices=prices, listed=True)


def admits(rules: Rules, last: Ints, k: int, action: int, tally: Ints) -> bool:
    """Whether slot k may hold the action, leaving room for the readings that fall due after it.

    The room is a necessary condition only. `tally` is scratch, one longer than `rules.gapped`.
    """
    width = rules.members.shape[1]
    if rules.members[action, 0] < 0 and not rules.may_idle[k]:
        return False
    for j in range(width):
        s = rules.members[action, j]
        if s >= 0 and (not rules.available[k, s] or 0 < rules.cooldown[s] >= k - last[s]):
            return False
    gapped = len(rules.gapped)
    if gapped == 0:
        return True
    for ahead in range(gapped + 1):
        tally[ahead] = 0
    for i in range(gapped):
        s = rules.gapped[i]
        due = rules.first_due[s] if last[s] < 0 else last[s] + rules.max_gap[s]
        for j in range(width):
            if rules.members[action, j] == s:
                due = k + rules.max_gap[s]
        if due < rules.due_before and due - k <= gapped:
            tally[max(due - k, 0)] += 1
    owed = 0
    for ahead in range(gapped + 1):
        owed += tally[ahead]
        if owed > ahead * width:
            return False
    return True


def price(rules: Rules, last: Ints, k: int, action: int) -> float:
    """The action's readings plus their warm-up. A sensor stays powered through a shorter pause."""
    total: float = rules.prices[action]
    for j in range(rules.members.shape[1]):
        s = rules.members[action, j]
        if s >= 0 and rules.warmup[s] > 0:
            total += rules.warmup_cost[s] * min(k - last[s] - 1, rules.warmup[s])
    return total


def handicap(rules: Rules, rival: Ints, own: Ints, k: int) -> float:
    """The most that any continuation from slot k costs after `rival` over what it does after `own`.

    Infinite if the constraints may forbid it there. A branch may only prune another if it is
    cheaper by this much, which keeps the paper's Theorem 2 true under the constraints.
    """
    extra = 0.0
    for i in range(len(rules.tracked)):
        s = rules.tracked[i]
        if rival[s] > own[s]:
            if k - rival[s] <= rules.cooldown[s]:
                return math.inf
        elif rival[s] < own[s]:
            if rules.max_gap[s] > 0:
                due = rules.first_due[s] if rival[s] < 0 else rival[s] + rules.max_gap[s]
                if due < rules.due_before:
                    return math.inf
            slots = rules.warmup[s]
            colder = min(k - rival[s] - 1, slots) - min(k - own[s] - 1, slots)
            extra += rules.warmup_cost[s] * colder
    return extra
