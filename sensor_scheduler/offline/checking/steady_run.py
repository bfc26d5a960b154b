"""Simulates a model for long enough to judge its goal, and gives its figures after the start-up."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, ZoneFigures
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.score import Score, stated_error
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.simulation.plant import Sample
from sensor_scheduler.runtime.token_bucket import TokenBucket

REQUIRED_SHARE = 0.95  # An accuracy is kept if it is met in this share of the slots.
START_UP = 0.25  # The share of the run that is not judged.
_USUAL_SLOTS, _FEWEST_SLOTS, MOST_SLOTS = 400, 12, 3200
_RUN_WORK = 2e9  # Arithmetic operations for the run, so that it is the same on any host.
_WORK_PER_SENSOR = 30_000  # The operations that simulating and gating a sensor takes per slot.
_PAUSES = 10  # Pauses between readings that the judged part is to hold, for a power to about 10 %.
_RESERVES = 10  # The judged part's power budget, in reserves. A reserve then adds 10 % at most.
_FALLING = 0.8  # An error that is this share of the earlier one has yet to settle.


class SteadyRun(NamedTuple):
    """A simulated run, and its figures without the first quarter."""

    score: Score  # of the whole run
    judged: int  # the slots after the start-up, which the other figures are over
    accuracy: float  # the stated error that was kept in `REQUIRED_SHARE` of them
    goal_met: float | None  # the share that met the accuracy goal
    power: float  # cost per second
    zones: dict[str, ZoneFigures]
    caveat: str  # why the run, which is bounded, was too short; empty if it was not


def steady_run(model: Model) -> SteadyRun:
    """Simulate the model's policy for 400 slots or more, and return its settled figures.

    Under a goal, the judged part covers a lap of the route, and its power budget is ten times the
    reserve. The run is then doubled while it has too few pauses between readings, or misses the
    goal with an error that is still falling. It ends at `MOST_SLOTS`, or sooner for a large model.
    """
    errors: list[float] = []
    ratios: list[float] = []  # each error over its accuracy goal, or 0 without one
    busy: list[bool] = []

    def watch(result: SlotResult, _: Sample) -> None:
        errors.append(stated_error(model, result))
        ratios.append(errors[-1] / (model.accuracy_at(result.mean) or math.inf))
        busy.append(bool(result.sensors))

    usual, goal = max(_USUAL_SLOTS, 4 * len(model.sensors)), model.planner.goal
    most = min(max(usual, MOST_SLOTS) if goal else usual, _affordable_slots(model))
    wanted = max(usual, math.ceil(min(_slots_to_judge(model) / (1 - START_UP), most)))

    def long_enough() -> bool:
        nonlocal wanted
        if len(errors) < wanted:
            return False
        wanted *= 2
        return _has_enough_pauses(busy) and not _is_settling(ratios)

    score = simulate(model, most, 0, watch=watch, until=long_enough)
    late = PolicyRuns.of(score.since(START_UP))
    judged = late.scores[0].costs.spent.count
    caveat = ""
    if goal and _is_settling(ratios):
        caveat = "the error was still falling"
    elif goal and score.slots < _lap_slots(model) / (1 - START_UP):
        caveat = "that is less than a lap of the route"
    # Readings without a cost count as 1 each under a goal, and as free without one.
    power = model.standing_cost / model.tick if model.readings_are_free else late.power
    accuracy = float(np.quantile(errors[-judged:], REQUIRED_SHARE))
    return SteadyRun(score, judged, accuracy, late.goal_met, power, late.zones, caveat)


def _affordable_slots(model: Model) -> int:
    """Return how many slots of this model fit in the fixed amount of work that a run may take."""
    n, rows = len(model.states), sum(sensor.size for sensor in model.sensors.values())
    per_slot = model.planner.horizon * n * n * (n + rows) + _WORK_PER_SENSOR * len(model.sensors)
    return max(int(_RUN_WORK / per_slot), _FEWEST_SLOTS)


def _slots_to_judge(model: Model) -> float:
    """Return the slots that cover a lap of the route, and make a power goal's reserve matter little."""
    bucket = TokenBucket(model)
    saving = bucket.reserve / bucket.income if bucket.limited and bucket.income > 0 else 0.0
    return max(_lap_slots(model), _RESERVES * saving)


def _lap_slots(model: Model) -> float:
    """Return the slots that one lap of the simulated route takes with its stops, or 0 without one."""
    if model.route is None or not model.speed:
        return 0.0
    metres = np.linalg.norm(model.route - np.roll(model.route, 1, axis=0), axis=1).sum()
    return float(metres / model.speed + sum(model.parking)) / model.tick


def _has_enough_pauses(busy: list[bool]) -> bool:
    """Return whether the judged part has enough pauses between readings, or hardly an idle slot."""
    judged = np.array(busy[int(START_UP * len(busy)) :])
    return bool(judged.mean() >= REQUIRED_SHARE or (judged[1:] & ~judged[:-1]).sum() >= _PAUSES)


def _is_settling(ratios: list[float]) -> bool:
    """Return whether the goal is missed, but the errors still fall across the judged part."""
    judged = np.array(ratios[int(START_UP * len(ratios)) :])
    if np.quantile(judged, REQUIRED_SHARE) <= 1:
        return False
    early, late = (np.quantile(half, REQUIRED_SHARE) for half in np.array_split(judged, 2))
    return bool(late < _FALLING * early)
