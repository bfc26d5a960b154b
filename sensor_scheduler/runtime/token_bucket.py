"""The token bucket that keeps the power limit, which is `planner.goal.power`.

No stretch of T seconds spends more than `power T + reserve`. Always-on sensors, warm-ups, probes
and warm-up trials all count. The scheduler and each gate have a bucket of their own, so the limit
also holds under a gate's fallback and through a restart of the scheduler.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.grants import Names

# The default reserve covers so many of the most expensive readings, and so many slots of income.
_RESERVE_READINGS, _RESERVE_SLOTS = 3, 20
_ROUNDING = 1e-9  # The share of the capacity by which rounding errors may overdraw the bucket.


def highest_cost(model: Model) -> float:
    """Return the cost of the most expensive scheduled reading, including its warm-up."""
    return max((model.sensors[name].cost_from_sleep for name in model.scheduled), default=0.0)


class TokenBucket:
    """Accounts for the energy of the scheduled sensors, and refuses what would break the power limit.

    The bucket starts full. Each slot adds `income`, which is what the power allows less the cost of
    the always-on sensors, up to `capacity`. Call `advance_to` for each slot in order, and then pay for
    that slot. Without a power goal, `limited` is false and everything is affordable.

    A warm-up draws its power in the slots before its reading, which have been paid for already. So
    the last few slots are kept *open* for further charges. A reading must fit both with its warm-up
    charged in those slots, and with all of it charged at once.
    """

    def __init__(self, model: Model) -> None:
        self._powered: dict[str, range] = {}  # Per sensor, its latest unbroken slots of power.
        self._slot: int | None = None  # The present slot.
        self._spent = [0.0] * _open_slots(model)  # Per open slot, the last being the present one.
        self._old_balance = math.inf  # The balance before the open slots.
        self.balance = math.inf  # The balance now, with each warm-up charged with its reading.
        self.total = 0.0  # All that has been spent, with or without a limit.
        self._unswitched_cost = 0.0  # What the drivers that do not switch off cost in a slot.
        self.configure(model)

    def configure(self, model: Model) -> None:
        """Set the income and the capacity from a model's goal and costs.

        The balance is kept, as far as the new capacity allows.
        """
        self._model, goal, standing = model, model.planner.goal, model.standing_cost
        self.limited = goal.power is not None
        self.income = (goal.power or 0.0) * model.tick - standing
        default = max(_RESERVE_READINGS * highest_cost(model), _RESERVE_SLOTS * self.income)
        self.reserve = default if goal.reserve is None else goal.reserve
        self.capacity = max(self.reserve - standing, self.income, 0.0) if self.limited else math.inf
        self._old_balance = min(self._old_balance, self.capacity)
        self.balance = min(self.balance, self.capacity)

    def use_warm_ups_of(self, model: Model) -> None:
        """Charge for the warm-ups of this model from now on. The capacity stays as it is.

        Slots that a longer warm-up opens again are taken to have spent exactly their income.
        """
        if model is not self._model:
            more = _open_slots(model) - len(self._spent)
            self._model, self._spent = model, [self.income] * more + self._spent

    def slots_to_earn(self, name: str) -> float:
        """Return how many slots of income a reading and its warm-up take, or 0 without a limit."""
        limited = self.limited and self.income > 0
        return self._model.sensors[name].cost_from_sleep / self.income if limited else 0.0

    def is_powered(self, name: str, slot: int) -> bool:
        """Return whether the sensor's power in that slot has been paid for."""
        return slot in self._powered.get(name, ())

    @property
    def fill(self) -> float:
        """The balance as a share of the capacity. It is 1 without a power goal."""
        return max(self.balance, 0.0) / self.capacity if self.limited and self.capacity else 1.0

    def advance_to(self, slot: int) -> bool:
        """Move on to a slot and collect the income until then. Return False if it is in the past."""
        passed = 0 if self._slot is None else slot - self._slot
        if passed < 0:
            return False
        self._slot = slot
        if self.limited:
            self.balance = min(self.balance + passed * self.income, self.capacity)
            for spent in self._spent[:passed]:
                self._old_balance = min(self._old_balance + self.income, self.capacity) - spent
            never_open = max(passed - len(self._spent), 0)
            self._old_balance = min(self._old_balance + never_open * self.income, self.capacity)
        self._spent = self._spent[passed:] + [0.0] * min(passed, len(self._spent))
        return True

    def affords(self, name: str) -> bool:
        """Return whether a reading of this sensor in the present slot could be paid for."""
        return self._fits(self._bill(name))

    def could_ever_afford(self, name: str) -> bool:
        """Return whether a full bucket could pay for a reading of this sensor and its warm-up."""
        return self._model.sensors[name].cost_from_sleep <= self.capacity * (1 + _ROUNDING)

    def buy(self, names: Iterable[str], *, unlimited: bool = False) -> Names:
        """Pay for readings in the present slot, and return the sensors that could be paid for.

        With `unlimited`, which is for the policy `all`, none is refused, and only `total` changes.
        """
        if unlimited:
            self.total += sum(self._model.sensors[name].cost for name in names)
            return tuple(names)
        return tuple(name for name in names if self._pay(name, self._bill(name)))

    def keep_awake(self, names: Iterable[str]) -> Names:
        """Pay to keep sensors powered in the present slot, and return those that then are.

        A sensor whose reading in this slot is paid for costs nothing more.
        """
        sensors = self._model.sensors
        return tuple(
            name
            for name in names
            if self._slot in self._powered.get(name, ())
            or self._pay(name, [sensors[name].warmup_cost])
        )

    def charge_unswitched(self, names: Iterable[str]) -> None:
        """Charge one slot of power for drivers that keep running although they are switched off.

        The charge is for the slot just before each sensor's warm-up would begin. No later reading
        can pay for that slot, so none is paid twice. If these drivers alone exceed the power goal,
        the balance is left alone, since refusing the other sensors would not meet the goal either.
        """
        assert self._slot is not None
        sensors = [self._model.sensors[name] for name in names]
        draws = {sensor: max(sensor.cost, sensor.warmup_cost) for sensor in sensors}
        self._unswitched_cost = sum(draws.values())
        unpaid = sum(
            draw
            for s, draw in draws.items()
            if not self.is_powered(s.name, self._slot - s.warmup - 1)
        )
        self.total += unpaid
        if not self.overdrawn:
            self.balance -= unpaid
            self._spent[-1] += unpaid

    @property
    def overdrawn(self) -> bool:
        """Whether the sensors that cannot be switched off cost more than the power goal."""
        return self.limited and self.income < self._unswitched_cost * (1 + _ROUNDING)

    def _bill(self, name: str) -> list[float]:
        """Return the charges for a reading in the present slot: one per warm-up slot, then its own."""
        assert self._slot is not None
        sensor, paid = self._model.sensors[name], self._powered.get(name, ())
        warming = range(self._slot - sensor.warmup, self._slot)
        return [*(0.0 if slot in paid else sensor.warmup_cost for slot in warming), sensor.cost]

    def _spent_with(self, bill: list[float]) -> list[float]:
        """Return the spending per open slot with a bill added, which ends in the present slot."""
        padded = [0.0] * (len(self._spent) - len(bill)) + bill
        return [spent + more for spent, more in zip(self._spent, padded, strict=True)]

    def _fits(self, bill: list[float]) -> bool:
        """Return whether a bill leaves no open slot overdrawn, and the balance covers its sum."""
        if not (self.limited and any(bill)):
            return True
        level, least = self._old_balance, -_ROUNDING * self.capacity
        for spent in self._spent_with(bill):
            level = min(level + self.income, self.capacity) - spent
            if level < least:
                return False
        return self.balance - sum(bill) >= least

    def _pay(self, name: str, bill: list[float]) -> bool:
        """Pay a bill if it fits, and mark the sensor as powered in its slots. Return whether it did."""
        if not self._fits(bill):
            return False
        assert self._slot is not None
        self._spent, slot = self._spent_with(bill), self._slot
        first, earlier = slot + 1 - len(bill), self._powered.get(name)
        if earlier and earlier.stop >= first:
            first = min(first, earlier.start)
        self._powered[name] = range(first, slot + 1)
        self.balance, self.total = self.balance - sum(bill), self.total + sum(bill)
        return True


def _open_slots(model: Model) -> int:
    """Return how many slots one reading can be charged in: its own and the longest warm-up."""
    return 1 + max(sensor.warmup for sensor in model.sensors.values())
