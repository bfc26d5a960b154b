"""`sensor-scheduler check`: validates a model, and says whether it meets its goal in simulation."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import statistics
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.checking.explain import Findings, explain
from sensor_scheduler.runtime.external.odometry import missing_states
from sensor_scheduler.runtime.scheduling.validation import require_feasible
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.periodic import Cycle

_CYCLE_WORDS = 16  # The most of a cycle that is printed.


def run(options: argparse.Namespace) -> None:
    """Load and simulate the model, and print its sensors, the findings and the verdict on its goal."""
    model = model_of(options)
    require_feasible(model)
    output.load_kernels()
    found = explain(model)
    if options.json:
        output.print_json(_json(model, found))
        return
    status = "is not ready: it has TODOs left" if model.todos else "is a valid model"
    print(f"{output.printable(model.path)} {status}.\n")
    output.print_table(_sensor_table(model, found), left=4)
    print()
    output.print_table(_facts(model, found), left=2)
    print(f"\n{found.verdict}")


def _json(model: Model, found: Findings) -> dict[str, Any]:
    cycle, times = None, found.decision_seconds
    if found.cycle:
        schedule = output.slot_names(found.cycle.schedule)
        cycle = dataclasses.asdict(found.cycle) | {"schedule": schedule}
    return {
        "states": model.states,
        "sensors": list(model.sensors),
        "tick": model.tick,
        "unobserved": found.unobserved,
        "never_scheduled": found.never_scheduled,
        "shares": found.shares,
        "simulated_slots": found.slots,
        "accuracy": found.accuracy,
        "power": found.power,
        "goal_met": found.goal_met,
        "verdict": found.verdict,
        "cycle": cycle,
        "decision_seconds": statistics.median(times) if times else None,
        "problems": found.problems,
    }


def _sensor_table(model: Model, found: Findings) -> list[list[str]]:
    """Return a table of what each sensor measures, its topic, and its share of the slots."""
    table = [["sensor", "parts", "topic", "type", "slots"]]
    for name, sensor in model.sensors.items():
        share = f"{found.shares[name]:.1%}" if name in found.shares else "-"
        if sensor.always_on:
            share = "always on"
        parts = ", ".join(sensor.model.parts) or "-"
        table.append([name, parts, sensor.gated.topic, sensor.gated.type, share])
    return table


def _facts(model: Model, found: Findings) -> list[list[str]]:
    """Return the findings about the whole model, each as a label and a text."""
    never = f"{', '.join(found.never_scheduled) or 'none'}, in {found.slots} simulated slots"
    if found.never_scheduled and found.slots * model.planner.per_slot < 4 * len(model.scheduled):
        never += ", which are too few to rule a sensor out"
    facts = [
        ["states", ", ".join(model.states)],
        ["observed by nothing", ", ".join(found.unobserved) or "none"],
        ["never worth a slot", never if found.shares else "-"],
        ["accuracy kept", "-" if found.accuracy is None else f"{found.accuracy:.3g}"],
        ["cost a second", "-" if found.power is None else f"{found.power:.3g}"],
    ]
    if not model.planner.goal:
        facts.append(["steady cycle at x0", _cycle(found.cycle) if found.cycle else "none found"])
    facts += [
        ["decision", _timing(model, found.decision_seconds)],
        ["grants go out", f"{Slots(model).lead * model.tick:g} s before their slot"],
    ]
    if model.external:
        facts += [
            ["estimator", f"{model.external} when live; our filter stands in for it here"],
            ["not in its Odometry", ", ".join(missing_states(model)) or "none"],
        ]
    return facts + [["problem", text] for text in found.problems]


def _cycle(cycle: Cycle) -> str:
    """Describe a cycle and its cost. Repeats are run-length encoded, as in `gps idle*9`."""
    words = []
    for name, repeats in itertools.groupby(output.slot_names(cycle.schedule)):
        count = len(list(repeats))
        words.append((name or "idle") + (f"*{count}" if count > 1 else ""))
    if len(words) > _CYCLE_WORDS:
        words[_CYCLE_WORDS:] = ["..."]
    text = f"{' '.join(words)} ({len(cycle.schedule)} slots), "
    text += f"costing {cycle.cost:.5g} a slot" if cycle.bounded else "whose cost keeps growing"
    if not cycle.settled:
        text += "; the best tried, as the schedule never repeats exactly"
    return text


def _timing(model: Model, times: list[float]) -> str:
    """Say how long the policy's decisions take, and whether the longest fits in a tick."""
    if not times:
        return "not measured"
    verdict = "fits" if max(times) < model.tick else "DOES NOT always fit"
    return (
        f"{model.planner.policy} takes {statistics.median(times) * 1e3:.3g} ms, at most "
        f"{max(times) * 1e3:.3g} ms, which {verdict} the tick of {model.tick * 1e3:g} ms"
    )
