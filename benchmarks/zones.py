"""Measures the energy of planning along a path through zones, against the best simple policy's.

Each simple policy is tuned to the cheapest that meets the goal as often as the planner, overall and
in each zone. The arguments name the layouts, if not all are wanted.
"""

from __future__ import annotations

import itertools
import sys
from dataclasses import replace

from benchmarks.common import finish
from benchmarks.comparisons import STARTS, header, line, selected, spread
from harness.models import model_from
from harness.scenarios.zones import LAYOUTS, Approaching, Surprised
from sensor_scheduler.offline.comparison.matching import Matcher
from sensor_scheduler.offline.comparison.policy_runs import Setting
from sensor_scheduler.offline.comparison.simple_policies import RESOLUTION, at_equal_accuracy
from sensor_scheduler.offline.comparison.starts import Seeds

SLOTS = 1200  # Two laps or more, of which the first fifth at least is left out.
HELD, MOST_ENERGY = 0.98, 0.5
APPROACH_SECONDS, BEFORE_BLIND = (2, 3, 4, 6, 8), (1.0, 0.6, 0.4, 0.25)


def show(label, runs):
    zones = [f"{n}: {z.goal_met:.1%}, {z.error:.2f} m" for n, z in runs.zones.items()]
    line(
        label,
        spread(runs, lambda one: one.power),
        f"{runs.goal_met:.2%}",
        f"{runs.error:.2f}",
        *zones,
    )


def cheapest_approach_zones(model, matched):
    """The cheapest approach zones with which the threshold holds the goal as often, and its runs."""
    setting = Setting.of(model, "threshold")
    matchers = {
        approach: Matcher(
            Approaching(model, STARTS, SLOTS, approach), STARTS, matched.start_up, RESOLUTION
        )
        for approach in itertools.product(APPROACH_SECONDS, BEFORE_BLIND)
    }
    for approach in sorted(matchers, key=lambda one: matchers[one].runs(setting, 1).spending):
        if runs := matchers[approach].if_it_meets_goal(matched.planned, setting):
            return approach, runs
    return None


def measured(name):
    """Prints a line per policy, and returns the targets."""
    model = model_from(LAYOUTS[name])
    starts = Seeds(model, STARTS, SLOTS)
    matched = at_equal_accuracy(starts)
    planned, best = matched.planned, matched.best

    def settled(starts, policy="receding"):
        return starts.runs(Setting.of(model, policy)).since(matched.start_up)

    show(f"{name}, from {matched.start_up:.0%}: `receding`", planned)
    for factor in 1.3, 0.7:
        show(f"`receding`, speed times {factor}", settled(Surprised(model, STARTS, SLOTS, factor)))
    pathless = replace(model, planner=replace(model.planner, path=None))
    show("`receding` without the path", settled(Seeds(pathless, STARTS, SLOTS)))
    show("`threshold`, untuned", settled(starts, "threshold"))
    for runs in matched.simple.values():
        options = ", ".join(
            f"{key}: {value}" for key, value in runs.setting.options.items() if value
        )
        remark = "" if matched.is_eligible(runs) else " (holds less often)"
        show(f"`{runs.policy}` {options}{remark}", runs)
    if found := cheapest_approach_zones(model, matched):
        show("`threshold` with approach zones of {} s, {} of the goal".format(*found[0]), found[1])
    else:
        line("No approach zones let `threshold` hold the goal as often")

    targets = {
        f"the goal holds in 98 % of the slots ({planned.goal_met:.1%})": planned.goal_met >= HELD
    }
    for zone in model.zones:
        (held, error), goal = planned.zones[zone.name], zone.accuracy or model.planner.goal.accuracy
        targets[f"the true error in {zone.name} is within {goal:g} ({error:.2f})"] = error <= goal
        if zone.accuracy:
            targets[f"the goal holds in 98 % of {zone.name}'s slots ({held:.1%})"] = held >= HELD
    ratio = planned.power / best.power if best else 0.0
    against = f"{ratio:.2f} of {best.policy}'s" if best else "no simple policy holds it as often"
    targets[f"at most half the energy of the best simple policy ({against})"] = ratio <= MOST_ENERGY
    return {f"{name}: {target}": met for target, met in targets.items()}


def main() -> None:
    names, targets = selected(sys.argv[1:], LAYOUTS, "zones"), {}
    print(f"Means and standard deviations over {STARTS} seeds, from that share of each run on.")
    header("Policy", "Power", "Goal held", "True error", "Strict zone", "Blind zone")
    for name in names:
        targets |= measured(name)
    print()
    finish(targets)


if __name__ == "__main__":
    main()
