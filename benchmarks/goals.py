"""Whether goals hold under faults, and what they cost against fixed rates, on simulated plants.

The arguments name the tables, if not all are wanted.
"""

from __future__ import annotations

import sys
from dataclasses import replace

import numpy as np

from benchmarks.common import finish, table
from harness.models import PAPER, model_from, random_document
from harness.scenarios.goals import PARKED, ROVER, calm, overspending, spending, with_faults
from sensor_scheduler import load_model
from sensor_scheduler.offline.trials.rivals import at_equal_spending, with_spending
from sensor_scheduler.offline.trials.simulate import simulate
from sensor_scheduler.runtime.scheduling.tuning import tune

SEEDS, SLOTS = range(6), 2500
HELD = 0.98
SETTLED = 20  # Slots after which P0 is forgotten.


def aimed(model, **goal):
    return model.with_planner(**{f"goal.{key}": value for key, value in goal.items()})


def fixed(model, options, seed):
    planner = replace(model.planner, policy="fixed_rate", options=options, seed=seed)
    return replace(model, planner=planner)


def held(model, runs):
    return np.mean([run.stated[SETTLED:] <= model.planner.goal.accuracy for run in runs], axis=1)


def errors(runs):
    """The root mean squares of the stated and the true error."""
    squares = np.square([(run.stated[SETTLED:], run.errors[SETTLED:]) for run in runs])
    return [f"{error:.3f}" for error in np.sqrt(squares.mean(axis=(0, 2)))]


def power(model, runs):
    return np.mean([spending(model, run.holders) for run in runs]) / model.tick


def faults():
    rover, patrol, rows, targets = model_from(ROVER), load_model("patrol"), [], {}
    for name, model in (
        ("Rover", aimed(rover, accuracy=0.35)),
        ("Rover", aimed(rover, accuracy=0.7)),
        ("`patrol`", patrol),
        ("Rover", aimed(rover, power=1, reserve=8)),
        ("`patrol`", aimed(patrol, accuracy="none", power=1, reserve=10)),
    ):
        runs, goal = [with_faults(model, SLOTS, seed) for seed in SEEDS], model.planner.goal
        if goal.accuracy:
            shares, wanted = held(model, runs), f"accuracy {goal.accuracy:g}"
            ceiling = [with_faults(model.with_planner(policy="all"), SLOTS, s) for s in SEEDS]
            kept = (
                np.array([[r.stated[SETTLED:] for r in each] for each in (runs, ceiling)])
                <= goal.accuracy
            )
            reachable = kept[0][kept[1]].mean()
            result = f"held {shares.mean():.1%}, worst seed {shares.min():.1%}; "
            result += f"{reachable:.1%} where `all` did"
            targets[f"{name} keeps its {wanted}"] = reachable >= HELD
        else:
            most, wanted = (
                max(overspending(model, r.holders) for r in runs),
                f"power {goal.power:g}",
            )
            result = f"at most {most:.2f} of the reserve of {goal.reserve:g} used"
            targets[f"{name} keeps its {wanted}"] = most <= goal.reserve + 1e-6
        rows.append([name, wanted, result, f"{power(model, runs):.2f}", *errors(runs)])
    table(["Model", "Goal", "Result", "Power", "Stated error", "True error"], rows)
    return targets


def accuracy():
    """Fixed rates are tuned, and then stretched by trial to the slowest that holds the goal."""
    rover, rows, targets = model_from(ROVER), [], {}
    for name, model, most in (
        ("Parked rover", model_from(PARKED), 0.6),
        ("`patrol`", load_model("patrol"), 1.0),
        ("Rover, accuracy 0.35", aimed(rover, accuracy=0.35), 1.02),
        ("Rover, accuracy 0.7", aimed(rover, accuracy=0.7), 1.02),
    ):
        ours, theirs = [calm(model, SLOTS, seed) for seed in SEEDS], slowest_that_holds(model)
        for policy, runs in ("`receding`", ours), ("`fixed_rate`", theirs):
            share = f"{held(model, runs).mean():.1%}"
            rows.append([name, policy, f"{power(model, runs):.3f}", share, *errors(runs)])
        ratio = power(model, ours) / power(model, theirs)
        target = f"{name} holds its goal on at most {most:g} of the power ({ratio:.2f})"
        targets[target] = ratio <= most and held(model, ours).mean() >= HELD
    table(["Model", "Policy", "Power", "Goal held", "Stated error", "True error"], rows)
    return targets


def slowest_that_holds(model):
    """Or the fastest tried, where none does."""
    periods, even = tune(model)

    def stretched(step):
        options = {"periods": {n: max(p * 1.07**step, 1) for n, p in periods.items()}, "even": even}
        return [calm(fixed(model, options, seed), SLOTS, seed) for seed in SEEDS]

    step, runs = 0, stretched(0)
    while held(model, runs).mean() < HELD and step > -12:
        runs = stretched(step := step - 1)
    while step >= 0 and held(model, slower := stretched(step := step + 1)).mean() >= HELD:
        runs = slower
    return runs


def unchanging():
    """Fixed rates get what the planner spent. Without a goal, it is the objective that counts."""
    rover, rooms = model_from(ROVER), load_model("temperature_network")
    rows, targets = [], {}
    for name, model in (
        ("The paper's example", load_model(PAPER)),
        ("8 states, 16 sensors", model_from(random_document(8, 16))),
        ("`temperature_network`, prices", rooms),
        ("`temperature_network`, power", with_spending(rooms, 0.05)),
        ("Rover, power 0.3", aimed(rover, power=0.3)),
        ("Rover, power 2", aimed(rover, power=2)),
        ("The paper's example, power", with_spending(load_model(PAPER), 0.5)),
    ):

        def trial(variant):
            phases = (replace(variant, planner=replace(variant.planner, seed=s)) for s in SEEDS[:3])
            return [simulate(m, 1200, s, skip=100 * m.tick) for s, m in enumerate(phases)]

        contest = at_equal_spending(model, trial, phases=1)
        ours, theirs = contest.planned, contest.rivals["fixed_rate"]
        spent = ours.energy(model) / theirs.energy(model) - 1
        stated = (ours.mean("variance") / theirs.mean("variance")) ** 0.5 - 1
        priced = (
            None if model.planner.goal else ours.mean("objective") / theirs.mean("objective") - 1
        )
        true = f"{-contest.gain(theirs):+.1%} ± {contest.scatter(theirs)[0]:.1%}"
        rows.append(
            [
                name,
                f"{spent:+.1%}",
                "" if priced is None else f"{priced:+.1%}",
                f"{stated:+.1%}",
                true,
            ]
        )
        print(*rows[-1], sep="; ", file=sys.stderr)
        targets[f"{name} is at most 2 % worse than fixed rates"] = (priced or stated) <= 0.02
    table(
        ["Planning against fixed rates", "Spending", "Objective", "Stated error", "True error"],
        rows,
    )
    return targets


def main() -> None:
    tables = {function.__name__: function for function in (faults, accuracy, unchanging)}
    if set(sys.argv[1:]) - set(tables):
        sys.exit(f"usage: python -m benchmarks.goals [{' | '.join(tables)}]...")
    finish({k: met for name in sys.argv[1:] or tables for k, met in tables[name]().items()})


if __name__ == "__main__":
    main()
