"""The prices by which policies' spending is compared, and the power goal for a given spending."""

from __future__ import annotations

from dataclasses import replace

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model


def is_priced(model: Model) -> bool:
    return any(sensor.cost or sensor.warmup_cost for sensor in model.sensors.values())


def metered(model: Model) -> Model:
    """The model with the costs that a goal goes by: if readings have none, each costs 1."""
    return replace(model, planner=replace(model.planner, goal=Goal(power=1.0))).priced()


def with_spending(model: Model, amount: float) -> Model:
    """The model with a power goal of so much per slot for its scheduled sensors."""
    watts = max(amount + model.standing_cost, 1e-300) / model.tick
    goal = Goal(power=watts, reserve=model.planner.goal.reserve)
    return replace(model, planner=replace(model.planner, goal=goal)).priced()
