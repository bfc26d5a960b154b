"""The constraints and prices of a problem: which sensors a slot may hold, and at what price.

An *action* is a set of sensors that can share a slot, named by a number. From 0 up, that is a row
of `Rules.members`, whose last row is the empty set. Where there are too many sets to list, a
negative number encodes one bit by bit; see `action_of`. A schedule's past constrains its future
only through `last`, the slot in which each sensor was last read.

`admits`, `price` and `dominance_margin` run both as plain Python and inside the kernels, so they
keep to what Numba compiles and do not call each other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints

NEVER = -(10**9)  # The value of `last` for a sensor that has not been read.
MAX_ACTIONS = 5000  # With more combinations, a slot's sensors are picked one after another.


class Rules(NamedTuple):
    """The constraints and prices, as the kernels take them. Slots count from the plan's start."""

    members: Ints  # per action its sensors, padded with -1
    prices: Floats  # per action
    available: Bools  # per slot and sensor
    may_idle: Bools  # per slot
    cooldown: Ints  # per sensor, the slots that it must sit out after a reading
    warmup: Ints  # per sensor, the slots of power that it needs before a reading
    warmup_cost: Floats  # per sensor, the price of each such slot
    max_gap: Ints  # per sensor, the most slots from one reading to the next; 0 for no limit
    last: Ints  # per sensor, the slot of its last reading before the plan, so negative
    first_due: Ints  # per sensor, the latest slot for its first reading
    tracked: (
        Ints  # the sensors whose last reading matters: those with a cooldown, warm-up or max_gap
    )
    gapped: Ints  # the sensors with a max_gap
    due_before: int  # a max_gap that runs out in this slot or later is ignored
    groups: Bools  # per exclusive group and sensor
    listed: bool  # whether `members` has every action, or only the single sensors and the empty set

    @property
    def slot_size(self) -> int:
        """The most sensors that one slot can hold."""
        return self.members.shape[1]


def list_actions(sensors: Sequence[int], per_slot: int, groups: Bools) -> tuple[Ints, bool]:
    """Return `Rules.members`, and whether it lists every action.

    The actions are the sets of up to `per_slot` sensors with at most one from each exclusive group,
    and then the empty set. Of more than `MAX_ACTIONS`, only the single sensors and the empty set
    are kept.
    """
    excluded: dict[int, set[int]] = {}
    for group in (set(np.flatnonzero(flags).tolist()) for flags in groups):
        for s in group:
            excluded.setdefault(s, set()).update(group)
    actions: list[tuple[int, ...]] = [(s,) for s in sensors]
    for action in actions:  # Grows while it is read: each set is extended by every later sensor.
        if len(action) < per_slot:
            actions += [
                (*action, s)
                for s in sensors
                if s > action[-1] and excluded.get(s, set()).isdisjoint(action)
            ]
        if len(actions) > max(MAX_ACTIONS, len(sensors)):
            return _padded([*actions[: len(sensors)], ()], min(per_slot, len(sensors))), False
    return _padded([*actions, ()], max(map(len, actions), default=1)), True


def _padded(sets: Sequence[Sequence[int]], width: int) -> Ints:
    """Return a row of `width` numbers per set of sensors, padded with -1."""
    members = np.full((len(sets), width), -1, dtype=np.int64)
    for row, sensors in zip(members, sets, strict=True):
        row[: len(sensors)] = sensors
    return members


def action_of(sensors: Iterable[int]) -> int:
    """Encode a set of sensors as a negative action, the complement of its bit mask.

    A padding of -1 is skipped. The number can be larger than any NumPy integer.
    """
    return ~sum(1 << int(s) for s in sensors if s >= 0)


def sensors_of(rules: Rules, action: int) -> list[int]:
    """Return the indices of the sensors in an action, whether it is listed or encoded."""
    if action >= 0:
        return [s for s in rules.members[action].tolist() if s >= 0]
    bits, sensors = ~action, []
    while bits:
        sensors.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return sensors


def sensor_prices(rules: Rules) -> Floats:
    """Return what each sensor adds to the price of an idle slot, then a zero for the padding."""
    first = rules.members[: len(rules.last), 0]
    single = np.flatnonzero((first >= 0) & (rules.members[: len(first), 1:] < 0).all(axis=1))
    prices = np.zeros(len(rules.last) + 1)
    prices[first[single]] = rules.prices[single] - rules.prices[-1]
    return prices


def warmup_prices(rules: Rules, last: Ints, k: int) -> Floats:
    """Return, per sensor, the price of the warm-up that a reading in slot k would need.

    `last` holds the slot of each sensor's latest reading, as one row or a stack of them. After a
    pause that is shorter than the warm-up, only that pause is paid for.
    """
    return rules.warmup_cost * np.minimum(k - last - 1, rules.warmup)


def with_actions(rules: Rules, actions: Sequence[int]) -> Rules:
    """Return a copy of the rules that lists just these actions, so that action i is `actions[i]`.

    This lets code that handles only listed actions evaluate a schedule of encoded ones.
    """
    if min(actions, default=0) >= 0:
        members, prices = rules.members[list(actions)], rules.prices[list(actions)]
    else:
        members = _padded([sensors_of(rules, a) for a in actions], rules.slot_size)
        prices = rules.prices[-1] + sensor_prices(rules)[members].sum(axis=1)
    return rules._replace(members=members, prices=prices, listed=True)


def admits(rules: Rules, last: Ints, k: int, action: int, tally: Ints) -> bool:
    """Return whether slot k may hold a listed action, and leave room for readings due later.

    Having room is necessary for a schedule to exist, but not sufficient. `tally` is scratch, one
    longer than `rules.gapped`. It counts the readings that fall due so many slots ahead.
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
    """Return the price of a listed action in slot k: its readings plus their warm-up.

    A sensor stays powered through a pause that is shorter than its warm-up.
    """
    total: float = rules.prices[action]
    for j in range(rules.members.shape[1]):
        s = rules.members[action, j]
        if s >= 0 and rules.warmup[s] > 0:
            total += rules.warmup_cost[s] * min(k - last[s] - 1, rules.warmup[s])
    return total


def dominance_margin(rules: Rules, other: Ints, own: Ints, k: int) -> float:
    """Return how much cheaper a branch must be to prune another, given the `last` of each.

    `other` is the `last` of the branch that prunes, and `own` that of the one to be pruned. The
    margin is the most extra warm-up that any continuation from slot k pays after `other`. It is
    infinite if `other` has a longer cooldown or an earlier deadline. Every continuation of a pruned
    branch is thus open to the one that pruned it, which keeps the paper's Theorem 2 true under the
    constraints.
    """
    extra = 0.0
    for i in range(len(rules.tracked)):
        s = rules.tracked[i]
        if other[s] > own[s]:
            if k - other[s] <= rules.cooldown[s]:
                return math.inf
        elif other[s] < own[s]:
            if rules.max_gap[s] > 0:
                due = rules.first_due[s] if other[s] < 0 else other[s] + rules.max_gap[s]
                if due < rules.due_before:
                    return math.inf
            slots = rules.warmup[s]
            more_slots = min(k - other[s] - 1, slots) - min(k - own[s] - 1, slots)
            extra += rules.warmup_cost[s] * more_slots
    return extra
