"""A power goal as a token bucket: no stretch of T seconds spends more than power T + reserve."""

from __future__ import annotations

from collections.abc import Iterable

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.grants import Names

_READINGS, _SLOTS = 3, 20  # A reserve that is not given covers so many of each.
_ROUNDING = 1e-9


def dearest(model: Model) -> float:
    """The cost of a reading from sleep."""
    return max((model.sensors[name].cost_from_sleep for name in model.scheduled), default=0.0)


class TokenBucket:
    """Slots are paid for in their order. Without a power goal, everything is affordable.

    A warm-up must fit both when it is paid with its reading and when it is paid in the slots that it
    takes, which the grant already lies behind. So the last few slots are kept open.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._powered: dict[str, range] = {}  # Per sensor, its latest unbroken slots of power.
        self._slot: int | None = None
        self._open = 1 + max(sensor.warmup for sensor in model.sensors.values())
        self._spent = [0.0] * self._open  # In the open slots, the last being the present one.
        self._before = self.balance = float("inf")  # What was left before those; and now, in lumps.
        self.total = 0.0
        self._unswitched = 0.0  # What the drivers that do not switch off cost in a slot.
        self.aim_at(model.planner.goal)

    def aim_at(self, goal: Goal, model: Model | None = None) -> None:
        model = self._model = model or self._model
        standing = model.standing_cost
        self.limited = goal.power is not None
        self.income = (goal.power or 0.0) * model.tick - standing  # A slot's, for the scheduled.
        usual = max(_READINGS * dearest(model), _SLOTS * self.income)
        self.reserve = usual if goal.reserve is None else goal.reserve
        self.capacity = (
            max(self.reserve - standing, self.income, 0.0) if self.limited else float("inf")
        )
        self._before, self.balance = (
            min(self._before, self.capacity),
            min(self.balance, self.capacity),
        )

    def bill_as(self, model: Model) -> None:
        """Pay for the warm-ups of this model from now on. The reserve stays as it is."""
        if model is not self._model:
            more = 1 + max(sensor.warmup for sensor in model.sensors.values()) - self._open
            self._model, self._spent = model, [self.income] * more + self._spent
            self._open = len(self._spent)

    def slots_to_earn(self, name: str) -> float:
        """The slots whose income pays for a reading from sleep; 0 without a power goal."""
        limited = self.limited and self.income > 0
        return self._model.sensors[name].cost_from_sleep / self.income if limited else 0.0

    def is_powered(self, name: str, slot: int) -> bool:
        """Whether the sensor's power in that slot is paid for."""
        return slot in self._powered.get(name, ())

    @property
    def fill(self) -> float:
        """The share of the reserve that is left."""
        return max(self.balance, 0.0) / self.capacity if self.limited and self.capacity else 1.0

    def turn_to(self, slot: int) -> bool:
        """Make this the present slot. False if a later one already is."""
        passed = 0 if self._slot is None else slot - self._slot
        if passed < 0:
            return False
        self._slot = slot
        if self.limited:
            self.balance = min(self.balance + passed * self.income, self.capacity)
            for spent in self._spent[:passed]:
                self._before = min(self._before + self.income, self.capacity) - spent
            self._before = min(
                self._before + max(passed - self._open, 0) * self.income, self.capacity
            )
        self._spent = self._spent[passed:] + [0.0] * min(passed, self._open)
        return True

    def affords(self, name: str) -> bool:
        return self._fits(self._bill(name, self._model.sensors[name].cost))

    def could_ever_afford(self, name: str) -> bool:
        return self._model.sensors[name].cost_from_sleep <= self.capacity * (1 + _ROUNDING)

    def buy(self, names: Iterable[str], *, free: bool = False) -> Names:
        """Pay for readings in the present slot. Returns those that could be paid for.

        If `free`, as the policy `all` is, they are only counted.
        """
        sensors = self._model.sensors
        if free:
            self.total += sum(sensors[name].cost for name in names)
            return tuple(names)
        return tuple(
            name for name in names if self._pay(name, self._bill(name, sensors[name].cost))
        )

    def keep_awake(self, names: Iterable[str]) -> Names:
        """Pay for power in the present slot, unless a reading has. Returns who has it."""
        sensors = self._model.sensors
        return tuple(
            name
            for name in names
            if self._slot in self._powered.get(name, ())
            or self._pay(name, [sensors[name].warmup_cost])
        )

    def charge_unswitched(self, names: Iterable[str]) -> None:
        """Count a slot's power of drivers that run on although they are switched off.

        That slot is the last which no warm-up can be billed for any more. If they alone exceed a
        power goal, the bucket is left alone: to starve the other sensors would not meet it.
        """
        assert self._slot is not None
        sensors = [self._model.sensors[name] for name in names]
        draws = {sensor: max(sensor.cost, sensor.warmup_cost) for sensor in sensors}
        self._unswitched = sum(draws.values())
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
        return self.limited and self.income < self._unswitched * (1 + _ROUNDING)

    def _bill(self, name: str, cost: float) -> list[float]:
        """Per slot, up to the present one."""
        assert self._slot is not None
        sensor, paid = self._model.sensors[name], self._powered.get(name, ())
        warming = range(self._slot - sensor.warmup, self._slot)
        return [*(sensor.warmup_cost * (slot not in paid) for slot in warming), cost]

    def _with(self, bill: list[float]) -> list[float]:
        padded = [0.0] * (self._open - len(bill)) + bill
        return [spent + more for spent, more in zip(self._spent, padded, strict=True)]

    def _fits(self, bill: list[float]) -> bool:
        if not (self.limited and any(bill)):
            return True
        level, least = self._before, -_ROUNDING * self.capacity
        for spent in self._with(bill):
            if (level := min(level + self.income, self.capacity) - spent) < least:
                return False
        return self.balance - sum(bill) >= least

    def _pay(self, name: str, bill: list[float]) -> bool:
        if not self._fits(bill):
            return False
        assert self._slot is not None
        self._spent, slot = self._with(bill), self._slot
        first, earlier = slot + 1 - len(bill), self._powered.get(name)
        if earlier and earlier.stop >= first:
            first = min(first, earlier.start)
        self._powered[name] = range(first, slot + 1)
        self.balance, self.total = self.balance - sum(bill), self.total + sum(bill)
        return True
