"""Judges whether a model meets its goal in simulation, and puts that into words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.checking.steady_run import REQUIRED_SHARE, SteadyRun, steady_run
from sensor_scheduler.offline.runs.score import percent
from sensor_scheduler.runtime.token_bucket import TokenBucket, highest_cost

_ROUNDING = 1.005  # A power above the goal by less than this factor needs no explanation.


class GoalCheck(NamedTuple):
    """The verdict on a model's goal in sentences, and the reasons for a negative one."""

    verdict: str
    problems: list[str]  # why the goal is not met; empty if it is


def check_goal(model: Model, run: SteadyRun) -> GoalCheck:
    """Judge a run of the model's own policy against the model's goal.

    An accuracy is met if the stated error is within it in 95 % of the judged slots, and of those in
    each zone. A power is met if the run spends no more than it and the reserve allow.
    """
    goal = model.planner.goal
    if goal.accuracy:
        zoned = ", or the accuracy of its zone," if any(z.accuracy for z in model.zones) else ""
        kept = (
            f"the stated error is within {goal.accuracy:g}{zoned} in {percent(run.goal_met or 0.0)}"
        )
    else:
        kept = f"the stated error is within {run.accuracy:.3g} in {percent(REQUIRED_SHARE)}"
    problems = [*_accuracy_problems(model, run), *_power_problems(model, run)]
    opening = f"The goal is {'not met' if problems else 'met'}" if goal else "There is no goal"
    spending = f"at a cost of {run.power:.3g} a second"
    if goal.power:
        spending += f" where the power goal is {goal.power:g}"
        if run.power > _ROUNDING * goal.power and not problems:
            spending += (
                f" (the rest is drawn once, from the reserve of {TokenBucket(model).reserve:.3g})"
            )
    text = (
        f"{opening}: {kept} of the slots, {spending}. That is over the last "
        f"{run.judged * model.tick:.10g} s of a simulated run of {run.score.slots * model.tick:.10g} s"
    )
    text += f", but {run.caveat}." if run.caveat else "."
    return GoalCheck(" ".join([text, *_zone_sentences(run)]), problems)


def _zone_sentences(run: SteadyRun) -> Iterator[str]:
    """Say how often the goal is met in each zone, and which zones the run never entered."""
    met = {name: zone.goal_met for name, zone in run.zones.items() if zone.goal_met is not None}
    if met:
        shares = ", ".join(
            f"{percent(share)} of the slots in the zone {name}" for name, share in met.items()
        )
        yield f"The accuracy is kept in {shares}."
    if missed := [name for name, zone in run.zones.items() if zone.error is None]:
        yield f"That run does not pass through {listing(missed)}; lead simulation.route there."


def _accuracy_problems(model: Model, run: SteadyRun) -> Iterator[str]:
    """Yield why the accuracy goal is missed, if it is.

    A second run with `paced` reads as much as the constraints and the power allow. It tells a goal
    that is out of reach from one that only this policy misses.
    """
    goal = model.planner.goal
    zones = {
        name: met
        for name, (met, _) in run.zones.items()
        if met is not None and met < REQUIRED_SHARE
    }
    if not goal.accuracy or ((run.goal_met or 0.0) >= REQUIRED_SHARE and not zones):
        return
    paced = replace(model, planner=replace(model.planner, policy="paced"))
    best = run if model.planner.policy == "paced" else steady_run(paced)
    for name, met in zones.items():
        most = best.zones[name].goal_met or 0.0
        reach = "is within reach" if most >= REQUIRED_SHARE else "cannot be met"
        yield (
            f"the accuracy goal {reach} in the zone {name}: {model.planner.policy} meets it in "
            f"{percent(met)} of the slots there, and reading as much as is allowed in {percent(most)}"
        )
    if zones:
        return
    if (best.goal_met or 0.0) >= REQUIRED_SHARE:
        yield (
            f"the accuracy goal of {goal.accuracy:g} is within reach, but {model.planner.policy} "
            f"meets it in only {percent(run.goal_met or 0.0)} of the slots; paced meets it in "
            f"{percent(best.goal_met or 0.0)}, at a cost of {best.power:.3g} a second"
        )
    else:
        within = " within the power goal" if goal.power else ""
        yield (
            f"the accuracy goal of {goal.accuracy:g} cannot be met; the best that can be had"
            f"{within} is about {min(run.accuracy, best.accuracy):.3g}"
        )


def _power_problems(model: Model, run: SteadyRun) -> Iterator[str]:
    """Yield why the power goal cannot be met or is exceeded, if either is so."""
    power, bucket = model.planner.goal.power, TokenBucket(model)
    if not power:
        return
    if bucket.income <= 0:
        least = power - bucket.income / model.tick
        yield f"the power goal of {power:g} cannot be met; what is always on takes {least:.3g}"
    elif unaffordable := [name for name in model.scheduled if not bucket.could_ever_afford(name)]:
        names, cost = listing(unaffordable), highest_cost(model)
        yield f"the reserve cannot pay for a reading of {names}; it takes {cost:g}"
    elif run.power > _ROUNDING * (power + bucket.reserve / (run.judged * model.tick)):
        yield f"{model.planner.policy} spends {run.power:.3g} a second, beyond the power goal of {power:g}"
