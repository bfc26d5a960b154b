"""Measures the planner's energy under an accuracy goal against the best simple policy's, in simulation.

Each simple policy is tuned to the cheapest that meets the goal as often as the planner does. The
arguments name the cases, if not all are wanted. The case `faults` has no simple policies and no
target: it shows how well goals hold when sensors fail.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import finish
from benchmarks.comparisons import STARTS, header, line, selected, spread, stated, true
from harness.models import model_from
from harness.scenarios import slow_gps
from harness.scenarios.goals import PARKED, ROVER, overspending, spending, with_faults
from sensor_scheduler import load_model
from sensor_scheduler.offline.comparison.simple_policies import at_equal_accuracy
from sensor_scheduler.offline.comparison.starts import Delays, Seeds
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.runtime.simulation.plant import Plant

SLOTS = 1000  # After the start-up, that leaves a lap of each route; the parked rover's takes 1,240.
RESOLUTION = 0.01  # Of a simple policy's spending, so that it is well within the target.
MOST_ENERGY, MOST_ON_ROVER = 1.02, 0.9  # Times the best simple policy's, and the threshold's.
MOST_POWERED = 0.31  # The share of the time for which the slow GPS may be on.
SETTLED = 20  # Slots after which P0 is forgotten, under faults.

SLOW_GPS = slow_gps.document(26, accuracy=0.7)


def with_goal(model, **goal):
    return model.with_planner(**{f"goal.{key}": value for key, value in goal.items()})


def seeds(model, longer=1.0):
    return Seeds(model, STARTS, round(longer * SLOTS))


def replayed(model, folder):
    """Delayed starts of one simulated drive. Unlike a simulation, a log does not tell the steering."""
    plant, log, truth = Plant(model, 0), ["t,gps.x,gps.y,wheels.vx,wheels.wz"], ["t,x,y"]
    for slot in range(SLOTS):
        sample = plant.step()
        for name, phase, (first, second) in sample.readings:
            t, (x, y) = slot * model.tick + phase / 1e9, sample.states[phase][:2]
            if name == "gps":
                log.append(f"{t:.4f},{first},{second},,")
                truth.append(f"{t:.4f},{x},{y}")
            else:
                log.append(f"{t:.4f},,,{first},{second}")
    for name, rows in ("log.csv", log), ("truth.csv", truth):
        (folder / name).write_text("\n".join(rows))
    return Delays(model, STARTS, Recording(folder / "log.csv", folder / "truth.csv"), skip=0)


# Each takes a scratch folder, and gives the starts.
CASES = {
    "parked": lambda _: seeds(model_from(PARKED), longer=1.6),
    "patrol": lambda _: seeds(load_model("patrol")),
    "gazebo": lambda _: seeds(load_model("gazebo")),
    "rover:0.35": lambda _: seeds(with_goal(model_from(ROVER), accuracy=0.35)),
    "rover:0.7": lambda _: seeds(with_goal(model_from(ROVER), accuracy=0.7)),
    "slow_gps:simulated": lambda _: seeds(model_from(SLOW_GPS)),
    "slow_gps:replayed": lambda folder: replayed(model_from(SLOW_GPS), folder),
}


def measured(case, starts):
    """Prints a line per policy, and returns the targets."""
    matched = at_equal_accuracy(starts, resolution=RESOLUTION)
    planned, best = matched.planned, matched.best
    for runs in matched.all_runs:
        line(
            f"{case}, from {matched.start_up:.0%}" if runs is planned else "",
            f"`{runs.policy}`" + ("" if matched.is_eligible(runs) else " (holds less often)"),
            ", ".join(f"{key}: {value}" for key, value in runs.setting.options.items() if value),
            spread(runs, lambda one: one.power),
            f"{runs.goal_met:.2%}",
            spread(runs, stated),
            spread(runs, true),
            sum(score.errors.diverged for score in starts.runs(runs.setting).scores),
        )

    def at_most(most, simple, target):
        """A simple policy that does not hold the goal as often is no bar."""
        if not (simple and matched.is_eligible(simple)):
            return {f"{case}: {target} (no such policy holds the goal as often)": True}
        ratio = planned.power / simple.power
        return {f"{case}: {target} ({ratio - 1:+.1%} against {simple.policy})": ratio <= most}

    targets = at_most(MOST_ENERGY, best, "at most 2 % more energy than the best simple policy")
    if case.startswith("rover"):
        threshold = matched.simple["threshold"]
        targets |= at_most(MOST_ON_ROVER, threshold, "at least 10 % less than the threshold")
    if case.startswith("slow_gps"):
        targets |= at_most(1.0, matched.simple["fixed_rate"], "on at most as long as a timer")
        target = f"{case}: on at most {MOST_POWERED:.0%} of the time ({planned.power:.1%})"
        targets[target] = planned.power <= MOST_POWERED
    return targets


def faults():
    rover, patrol = model_from(ROVER), load_model("patrol")
    header("Model", "Goal", "Result under faults", "Power", "Stated error", "True error")
    for name, model in (
        ("Rover", with_goal(rover, accuracy=0.35)),
        ("Rover", with_goal(rover, accuracy=0.7)),
        ("`patrol`", patrol),
        ("Rover", with_goal(rover, power=1, reserve=8)),
        ("`patrol`", with_goal(patrol, accuracy="none", power=1, reserve=10)),
    ):
        runs, goal = [with_faults(model, SLOTS, seed) for seed in range(STARTS)], model.planner.goal
        errors = np.array([(run.stated, run.errors) for run in runs])[:, :, SETTLED:]
        if goal.accuracy:
            wanted, held = f"accuracy {goal.accuracy:g}", (errors[:, 0] <= goal.accuracy).mean(1)
            result = f"held {held.mean():.1%}, worst seed {held.min():.1%}"
        else:
            wanted, most = (
                f"power {goal.power:g}",
                max(overspending(model, r.holders) for r in runs),
            )
            result = f"at most {most:.2f} of the reserve of {goal.reserve:g} used"
        power = np.mean([spending(model, run.holders) for run in runs]) / model.tick
        roots = np.sqrt(np.square(errors).mean(axis=(0, 2)))
        line(name, wanted, result, f"{power:.2f}", *(f"{root:.3f}" for root in roots))


def main() -> None:
    cases, targets = selected(sys.argv[1:], [*CASES, "faults"], "goals"), {}
    if compared := [case for case in cases if case in CASES]:
        print(
            f"Means and standard deviations over {STARTS} starts, from that share of each run on."
        )
        figures = "Power", "Goal held", "Stated error", "True error", "Lost starts"
        header("Case", "Policy", "Options", *figures)
    for case in compared:
        with tempfile.TemporaryDirectory() as scratch:
            targets |= measured(case, CASES[case](Path(scratch)))
    if "faults" in cases:
        faults()
    print()
    finish(targets)


if __name__ == "__main__":
    main()
