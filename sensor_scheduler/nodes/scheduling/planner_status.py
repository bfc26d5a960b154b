"""The values and the problems that the scheduler shows in its status `planner`."""

from __future__ import annotations

import statistics

from sensor_scheduler.errors import listing
from sensor_scheduler.nodes.scheduling.decisions import Decisions
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler

# The kinds of problem that need a person. The others may pass, and have the level WARN.
ERRORS = ("steps", "gate", "filter", "policy", "switches", "still on")
_STALE_BELIEF = "Nothing comes from the filter; planning on from the last belief"


def planner_values(scheduler: Scheduler, decisions: Decisions) -> dict[str, object]:
    """Return the planner's settings, how well it meets its goal, and how long its decisions take."""
    model, variance, epsilon = scheduler.model, scheduler.goals.variance, scheduler.policy.epsilon
    accuracy = scheduler.goals.accuracy.local_goal  # Inside a zone, this is the zone's.
    goals = {"accuracy goal": accuracy, "power goal": model.planner.goal.power}
    seconds = sorted(decisions.durations) or [0.0]
    return {
        "policy": model.planner.policy,
        "tick": f"{model.tick:g}",
        "sensors": ",".join(model.scheduled),
        "accuracy": "" if variance is None else f"{abs(variance) ** 0.5:.4g}",
        "spending": f"{scheduler.goals.power:.4g}",
        **{key: f"{goal:g}" for key, goal in goals.items() if goal},
        "budget": f"{model.planner.seconds(model.tick):.6f}",
        "time, median": f"{statistics.median(seconds):.6f}",
        "time, 99th percentile": f"{seconds[int(0.99 * len(seconds))]:.6f}",
        "epsilon reached": "" if epsilon is None else f"{epsilon:.3g}",
        **decisions.counts,
        "slots with eased constraints": scheduler.eased,
        "benched": ",".join(scheduler.quarantined),
    }


def planner_problems(
    scheduler: Scheduler, decisions: Decisions, *, stale_belief: bool
) -> dict[str, str]:
    """Return a sentence for each kind of problem with the plan, or empty text where there is none."""
    still_on, quarantined = listing(scheduler.still_on), ", ".join(scheduler.quarantined)
    return {
        "filter": _STALE_BELIEF if stale_belief else "",
        "still on": still_on and f"Counting the power of drivers that stay on: {still_on}",
        "policy": decisions.failure and f"Greedy stands in, because {decisions.failure}",
        "quarantined": quarantined
        and f"Planning around sensors that miss their slots: {quarantined}",
        "goal": scheduler.goals.warning,
        "goal ahead": scheduler.policy.anticipated.warning,
        "warm-up": "; ".join(scheduler.warm_up_warnings),
        "draft": next(iter(scheduler.model.todos), ""),
    }
