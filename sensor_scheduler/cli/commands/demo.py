"""`sensor-scheduler demo`: runs the live nodes on a simulated rover, beside simple policies."""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

from sensor_scheduler.arrays import Floats
from sensor_scheduler.cli import output
from sensor_scheduler.cli.dashboard.node_states import NodeStates
from sensor_scheduler.cli.dashboard.screen import Screen, on_terminal
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import load_model
from sensor_scheduler.model.file.shipped import shipped_models
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.starting.process import (
    NodeGroup,
    node_command,
    require_ros,
    stay_on_this_host,
)
from sensor_scheduler.nodes.starting.signals import catch_signals
from sensor_scheduler.offline.comparison.matched_comparison import meets_goal_as_often
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.reports import plots
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.score import Score, percent, states_of_interest
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.simulation.plant import Sample
from sensor_scheduler.runtime.slots import nanoseconds
from sensor_scheduler.textfile import refuse_overwriting

_LONGEST_SILENCE = 60.0  # Seconds without a slot from the nodes, after which the demo gives up.
_BISECTIONS = 6  # They find the threshold's level to 1/64 of the goal.


def run(options: argparse.Namespace) -> None:
    """Drive the shipped model `yard` on live nodes, and then compare that run with simple policies."""
    require_ros()
    refuse_overwriting([options.output], [])
    model = load_model(shipped_models()["yard"])
    output.load_kernels()
    stop = catch_signals()
    print(
        f"A rover drives round a yard. It must know its place to {model.planner.goal.accuracy:g} m, "
        f"and to {model.zones[0].accuracy:g} m at the dock.\nIts GPS needs two seconds to wake, and "
        "is blind in the shed. Four live ROS 2 nodes do the work.",
        flush=True,
    )
    live = _run_live(model, round(options.duration / model.tick), options.seed, stop)
    if live.rmse is not None:  # Otherwise it was stopped before the first slot.
        _compare_with_simple_policies(model, live, options.seed, options.output)


def _compare_with_simple_policies(model: Model, live: Score, seed: int, picture: Path) -> None:
    """Simulate the simple policies on the drive of the live run, print a table and save a picture."""
    print("Simulating the simple policies on the same drive.", flush=True)
    scores = {
        "receding (live)": live,
        "threshold": _simulate(model.with_planner(policy="threshold"), live, seed),
        "threshold, tuned": _tuned_threshold(model, live, seed),
    }
    fixed = _simulate(model.with_planner(policy="fixed_rate"), live, seed)
    table = [["policy", "energy (J)", "goal held", "at the dock", "true error (m)"]]
    table += [[name, *_figures(score)] for name, score in (scores | {"fixed_rate": fixed}).items()]
    print()
    output.print_table(table)
    print(
        "\nThe others are simulated with the same noise. A threshold reacts only once it is in a "
        "zone, so to be\nready there it must be tuned to stay accurate everywhere. The planner sees "
        "the zones coming on its path.\nThe goal limits the error that the filter states, which is a "
        "standard deviation, so the true error\nexceeds it now and then. More energy buys a lower one."
    )
    titles = {
        "{}: {} J, goal held {}, at the dock {}".format(name, *_figures(score)): score
        for name, score in scores.items()
    }
    plots.save_overview(titles, picture)
    print(f"Wrote {output.printable(str(picture))}")


def _figures(score: Score) -> list[str]:
    """Format a run's energy, how often it met the goal overall and at the dock, and its RMSE."""
    shares = score.met.mean, score.zones["dock"].met.mean
    return [
        f"{score.energy(score.model) * score.slots:.1f}",
        *("-" if share is None else percent(share) for share in shares),
        f"{score.rmse:.3f}",
    ]


def _tuned_threshold(model: Model, planned: Score, seed: int) -> Score:
    """Bisect for the highest level that meets the goal as often as the planner, and return its run."""
    meets, fails, best = 0.0, 1.0, None
    for _ in range(_BISECTIONS):
        level = (meets + fails) / 2
        planner = replace(model.planner, policy="threshold", options={"level": level})
        score = _simulate(replace(model, planner=planner), planned, seed)
        if meets_goal_as_often(PolicyRuns.of(score), PolicyRuns.of(planned)):
            meets, best = level, score
        else:
            fails = level
    return best or score


def _run_live(model: Model, slots: int, seed: int, stop: Callable[[], bool]) -> Score:
    """Run the four nodes for so many slots, or until `stop` is true, and score what they publish.

    Meanwhile a terminal shows the screen of `watch`, and a pipe gets a line for every ten slots.
    """
    stay_on_this_host()
    from sensor_scheduler.nodes.observer import Observer

    namespace = f"demo_{os.getpid()}"  # Out of the way of any real robot's topics.
    commands = _node_commands(model, seed, namespace, autostart=False)
    score, last_heard = _empty_score(model, slots), time.monotonic()
    states, note = NodeStates(namespace), ""
    with (
        Screen(states) if on_terminal() else nullcontext() as screen,
        closing(Observer(model, namespace)) as observer,
        NodeGroup(commands) as group,
    ):
        if screen:
            observer.hear_statuses(states.hear_statuses)
        starting = observer.start()
        while score.slots < slots and not stop():
            group.supervise()
            next(starting, None)
            if time.monotonic() - last_heard > _LONGEST_SILENCE:
                raise SchedulerError(
                    "the nodes are silent; does a firewall block DDS on localhost?"
                )
            for slot, sensors, estimate, truth in observer.poll():
                if not score.slots:  # From now on, a node that is restarted waits for nobody.
                    commands.update(_node_commands(model, seed, namespace, autostart=True))
                    observer.hear_slots(f"/{namespace}", states.hear_slot)
                last_heard = time.monotonic()
                _score_slot(score, slot - (observer.first_slot or slot), sensors, estimate, truth)
                error = score.plot_data.trace[-1].error
                note = f"{score.slots * model.tick:5.1f} s  true error {error:4.2f} m"
                if not screen and score.slots % 10 == 0:
                    _print_progress(score, note, sensors)
            if screen and note:
                screen.draw(note)
    return score


def _node_commands(
    model: Model, seed: int, namespace: str, *, autostart: bool
) -> dict[str, list[str]]:
    """Return each node's command line. Without `autostart`, only the scheduler activates itself."""
    own: dict[str, dict[str, object]] = {
        "scheduler": {"autostart": True},
        "gate": {},
        "filter": {"publish_tf": False},
        "simulator": {"seed": seed},
    }
    common = {"model": model.path, "autostart": autostart}
    return {kind: node_command(kind, common | extra, namespace) for kind, extra in own.items()}


def _simulate(model: Model, live: Score, seed: int) -> Score:
    """Simulate a policy, and score it on the slots of the live run, which begin at its first grant."""
    score, first = (
        _empty_score(model, live.slots),
        round(live.plot_data.trace[0].seconds / model.tick),
    )

    def watch(result: SlotResult, sample: Sample) -> None:
        if result.slot >= first:
            _score_slot(score, result.slot, result.sensors, result.prior, sample.start)

    simulate(model, first + live.slots, seed, watch=watch)
    return score


def _empty_score(model: Model, slots: int) -> Score:
    """Return a score that skips nothing, and keeps the schedule of so many slots for the picture."""
    score = Score(model, states_of_interest(model), 0.0)
    score.plot_data.most_slots = slots
    return score


def _score_slot(
    score: Score, slot: int, sensors: Names, estimate: tuple[Floats, Floats], truth: Floats
) -> None:
    """Score a slot on the estimate at its start, since that is what the live filter publishes."""
    result = SlotResult(
        slot, sensors, estimate, slot * nanoseconds(score.model.tick), *estimate, 0.0
    )
    score.add(result, truth[score.columns])


def _print_progress(score: Score, note: str, sensors: Names) -> None:
    counts = ", ".join(f"{name} {count}" for name, count in score.usage.granted.items())
    print(f"{note}  active: {','.join(sensors) or '-':12} readings so far: {counts}", flush=True)
