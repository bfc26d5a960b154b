"""`sensor-scheduler check`."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import statistics

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.checking.explain import Explanation, explain
from sensor_scheduler.runtime.external.odometry import missing_states
from sensor_scheduler.runtime.scheduling.validation import require_feasible
from sensor_scheduler.runtime.slots import Slots


def run(options: argparse.Namespace) -> None:
    model = model_of(options)
    require_feasible(model)
    output.load_kernels()
    found = explain(model)
    unused = [name for name, share in found.shares.items() if not share]
    times = found.decision_seconds
    if options.json:
        cycle = found.cycle and {
            **dataclasses.asdict(found.cycle),
            "schedule": output.slot_names(found.cycle.schedule),
        }
        result = {"states": model.states, "sensors": list(model.sensors), "tick": model.tick}
        result |= {
            "unobserved": found.unobserved,
            "never_scheduled": unused,
            "shares": found.shares,
            "simulated_slots": found.slots,
            "accuracy": found.accuracy,
            "power": found.power,
            "goal_met": found.held,
            "verdict": found.verdict,
        }
        median = statistics.median(times) if times else None
        output.print_json(
            result | {"cycle": cycle, "decision_seconds": median, "problems": found.problems}
        )
        return
    verdict = "is not ready: it has TODOs left" if model.todos else "is a valid model"
    print(f"{output.printable(model.path)} {verdict}.\n")
    sensors = [
        [name, ", ".join(s.model.parts) or "-", s.gated.topic, s.gated.type, _share(s, found)]
        for name, s in model.sensors.items()
    ]
    output.print_table([["sensor", "parts", "topic", "type", "slots"], *sensors], left=4)
    print()
    never = f"{', '.join(unused) or 'none'}, in {found.slots} simulated slots"
    if unused and found.slots * model.planner.per_slot < 4 * len(model.scheduled):
        never += ", which are too few to rule a sensor out"
    facts = [
        ["states", ", ".join(model.states)],
        ["observed by nothing", ", ".join(found.unobserved) or "none"],
        ["never worth a slot", never if found.shares else "-"],
        ["accuracy kept", "-" if found.accuracy is None else f"{found.accuracy:.3g}"],
        ["cost a second", "-" if found.power is None else f"{found.power:.3g}"],
        *([] if model.planner.goal else [["steady cycle at x0", _cycle(found)]]),
        ["decision", _timing(model, times)],
        ["grants go out", f"{Slots(model).lead * model.tick:g} s before their slot"],
    ]
    if model.external:
        facts += [
            ["estimator", f"{model.external} when live; our filter stands in for it here"],
            ["not in its Odometry", ", ".join(missing_states(model)) or "none"],
        ]
    output.print_table(facts + [["problem", text] for text in found.problems], left=2)
    print(f"\n{found.verdict}")


def _share(sensor: SensorSpec, found: Explanation) -> str:
    if sensor.always_on:
        return "always on"
    return f"{found.shares[sensor.name]:.1%}" if found.shares else "-"


def _cycle(found: Explanation) -> str:
    cycle = found.cycle
    if cycle is None:
        return "none found"
    runs = [
        (name, len(list(run))) for name, run in itertools.groupby(output.slot_names(cycle.schedule))
    ]
    text = " ".join(
        (name or "idle") + (f"*{count}" if count > 1 else "") for name, count in runs[:16]
    )
    text += f"{' ...' * (len(runs) > 16)} ({len(cycle.schedule)} slots), "
    text += f"costing {cycle.cost:.5g} a slot" if cycle.bounded else "whose cost keeps growing"
    return text + (
        "" if cycle.settled else "; the best tried, as the schedule never repeats exactly"
    )


def _timing(model: Model, times: list[float]) -> str:
    if not times:
        return "not measured"
    verdict = "fits" if max(times) < model.tick else "DOES NOT always fit"
    return (
        f"{model.planner.policy} takes {statistics.median(times) * 1e3:.3g} ms, at most "
        f"{max(times) * 1e3:.3g} ms, which {verdict} the tick of {model.tick * 1e3:g} ms"
    )
