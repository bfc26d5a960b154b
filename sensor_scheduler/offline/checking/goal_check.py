"""Whether a model meets its goal in simulation, in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.checking.steady_run import KEPT, SteadyRun, steady_run
from sensor_scheduler.offline.runs.score import percent
from sensor_scheduler.runtime.token_bucket import TokenBucket, dearest

_ROUNDING = 1.005  # A power above the goal by less than this factor needs no explanation.


class GoalCheck(NamedTuple):
    verdict: str
    problems: list[str]  # why the goal is not met; empty if it is


def check_goal(model: Model, run: SteadyRun) -> GoalCheck:
    """Judges a run of the model's own policy."""
    goal = model.planner.goal
    if goal.accuracy:
        zoned = ", or the accuracy of its zone," * any(zone.accuracy for zone in model.zones)
        kept = f"the stated error is within {goal.accuracy:g}{zoned} in {percent(run.held or 0.0)}"
    else:
        kept = f"the stated error is within {run.accuracy:.3g} in {percent(KEPT)}"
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
        f"{f', but {run.doubt}' * bool(run.doubt)}."
    )
    return GoalCheck(" ".join([text, *_zone_sentences(run)]), problems)


def _zone_sentences(run: SteadyRun) -> Iterator[str]:
    held = {name: zone.held for name, zone in run.zones.items() if zone.held is not None}
    if held:
        shares = ", ".join(f"{percent(share)} for {name}" for name, share in held.items())
        yield f"The share of a zone's slots that meet the goal is {shares}."
    if missed := [name for name, zone in run.zones.items() if zone.error is None]:
        yield f"That run does not pass through {listing(missed)}; lead simulation.route there."


def _accuracy_problems(model: Model, run: SteadyRun) -> Iterator[str]:
    """A goal is out of reach only if it is missed even when reading as much as is allowed."""
    goal = model.planner.goal
    zones = {
        name: held for name, (held, _) in run.zones.items() if held is not None and held < KEPT
    }
    if not goal.accuracy or ((run.held or 0.0) >= KEPT and not zones):
        return
    utmost = replace(model, planner=replace(model.planner, policy="paced"))
    best = run if model.planner.policy == "paced" else steady_run(utmost)
    for name, held in zones.items():
        most = best.zones[name].held or 0.0
        reach = "is within reach" if most >= KEPT else "cannot be met"
        yield (
            f"the accuracy goal {reach} in the zone {name}: {model.planner.policy} meets it in "
            f"{percent(held)} of the slots there, and reading as much as is allowed in {percent(most)}"
        )
    if zones:
        return
    if (best.held or 0.0) >= KEPT:
        yield (
            f"the accuracy goal of {goal.accuracy:g} is within reach, but {model.planner.policy} "
            f"meets it in only {percent(run.held or 0.0)} of the slots; paced meets it in "
            f"{percent(best.held or 0.0)}, at a cost of {best.power:.3g} a second"
        )
    else:
        within = " within the power goal" * bool(goal.power)
        yield (
            f"the accuracy goal of {goal.accuracy:g} cannot be met; the best that can be had"
            f"{within} is about {min(run.accuracy, best.accuracy):.3g}"
        )


def _power_problems(model: Model, run: SteadyRun) -> Iterator[str]:
    power, bucket = model.planner.goal.power, TokenBucket(model)
    if not power:
        return
    if bucket.income <= 0:
        least = power - bucket.income / model.tick
        yield f"the power goal of {power:g} cannot be met; what is always on takes {least:.3g}"
    elif dear := [name for name in model.scheduled if not bucket.could_ever_afford(name)]:
        yield f"the reserve cannot pay for a reading of {listing(dear)}; it takes {dearest(model):g}"
    elif run.power > _ROUNDING * (power + bucket.reserve / (run.judged * model.tick)):
        yield f"{model.planner.policy} spends {run.power:.3g} a second, beyond the power goal of {power:g}"
