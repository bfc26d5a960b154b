"""What a run spends: the use of its sensors, their prices, and the matching power goal."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import replace

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.batch_means import BatchMeans, Metrics
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.runtime.grants import Names


class SensorUsage:
    """Counts each sensor's grants, and the slots in which it is powered without being read.

    A warm-up is paid for with the reading that ends it. A sensor that is kept awake pays slot by slot,
    and those slots are not paid for again.
    """

    def __init__(self, model: Model) -> None:
        self.granted: Counter[str] = Counter()
        self.warming: Counter[str] = Counter()
        self._warmup = {name: sensor.warmup for name, sensor in model.sensors.items()}
        self._last_read: dict[str, int] = {}
        self._awake: dict[str, deque[int]] = {}  # per sensor, its latest slots of being kept awake

    def add(self, result: SlotResult) -> Counter[str]:
        """Record the next slot, and return how many slots of warm-up each sensor pays for in it.

        A slot in which a sensor is kept awake without being read counts as one.
        """
        warm: Counter[str] = Counter()
        for name in result.sensors:
            warming = self._warmup[name]
            if name in self._last_read:
                warming = min(warming, result.slot - self._last_read[name] - 1)
            paid = sum(slot >= result.slot - warming for slot in self._awake.pop(name, ()))
            warm[name], self._last_read[name] = warming - paid, result.slot
        for name in result.awake:
            if name not in result.sensors:
                self._awake.setdefault(name, deque(maxlen=self._warmup[name])).append(result.slot)
                warm[name] = 1
        if warm:  # Most slots are idle, and updating a counter is slow.
            self.granted.update(result.sensors)
            self.warming.update(warm)
        return warm


class Prices:
    """What each sensor of a model costs, for a reading and for a slot of warm-up."""

    def __init__(self, model: Model) -> None:
        self._reading = {name: sensor.cost for name, sensor in model.sensors.items()}
        self._warm_up = {name: sensor.warmup_cost for name, sensor in model.sensors.items()}

    def of_slot(self, read: Names, warm: Counter[str]) -> float:
        """Return the cost of reading these sensors, and of so many slots of warm-up for each."""
        warming = sum(self._warm_up[name] * slots for name, slots in warm.items())
        return sum(self._reading[name] for name in read) + warming


class CostMetrics(Metrics):
    """The means of the planner's objective, and of the two things that it trades off."""

    def __init__(self, model: Model) -> None:
        self.weighted_variance = BatchMeans()  # trace(W S), the square of the stated error
        self.objective = BatchMeans()  # that plus the cost of all sensors
        self.spent = BatchMeans()  # on the scheduled sensors, at 1 a reading if they have no cost
        self._standing = model.standing_cost
        self._prices, self._default_prices = Prices(model), Prices(with_default_costs(model))

    def add(self, weighted_variance: float, read: Names, warm: Counter[str]) -> None:
        """Add the next slot, with the sensors that it read and the slots of warm-up that it paid."""
        cost = self._standing + self._prices.of_slot(read, warm)
        self.weighted_variance.add(weighted_variance)
        self.objective.add(weighted_variance + cost)
        self.spent.add(self._default_prices.of_slot(read, warm))


def is_priced(model: Model) -> bool:
    """Return whether any sensor has a cost, for its readings or its warm-up."""
    return any(sensor.cost or sensor.warmup_cost for sensor in model.sensors.values())


def with_default_costs(model: Model) -> Model:
    """Return the model with the costs that apply under a goal: if readings have none, each costs 1."""
    return replace(model, planner=replace(model.planner, goal=Goal(power=1.0))).priced()


def with_spending(model: Model, amount: float) -> Model:
    """Return the model with only a power goal, which allows its scheduled sensors `amount` a slot."""
    watts = max(amount + model.standing_cost, 1e-300) / model.tick
    goal = Goal(power=watts, reserve=model.planner.goal.reserve)
    return replace(model, planner=replace(model.planner, goal=goal)).priced()
