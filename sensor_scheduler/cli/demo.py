"""`sensor-scheduler demo`: the live nodes on a simulated rover, beside two simple policies."""

from __future__ import annotations

import argparse
import math
import os
import time
from collections.abc import Callable
from contextlib import closing, nullcontext
from statistics import mean

from sensor_scheduler.arrays import Floats
from sensor_scheduler.cli import output
from sensor_scheduler.cli.board import Board
from sensor_scheduler.cli.screen import Screen, on_terminal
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
from sensor_scheduler.offline.reports import plots
from sensor_scheduler.offline.trials.loop import Tick
from sensor_scheduler.offline.trials.score import Score, states_of_interest
from sensor_scheduler.offline.trials.simulate import simulate
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.slots import nanoseconds
from sensor_scheduler.textfile import refuse_overwriting

_PATIENCE = 60.0


def run(options: argparse.Namespace) -> None:
    require_ros()
    refuse_overwriting([options.output], [])
    model = load_model(shipped_models()["patrol"])
    goal = model.planner.goal.accuracy
    assert goal
    output.load_kernels()
    stop = catch_signals()
    print(
        f"A rover must know its place to {goal:g} m, on as little energy as it can. It drives, passes "
        "two beacons,\nloses one, and parks. Four live ROS 2 nodes do the work.",
        flush=True,
    )
    live = _run_live(model, round(options.duration / model.tick), options.seed, stop)
    if live.rmse is None:
        return
    rivals = {
        policy: _run_baseline(model.with_planner(policy=policy), live.slots, options.seed)
        for policy in ("threshold", "fixed_rate")
    }
    rows = [["policy", "energy (J)", "goal held", "stated error (m)", "true error (m)"]]
    for name, score in ("receding (live)", live), *rivals.items():
        held = mean(point.sigma <= goal for point in score.trace)
        errors = (f"{math.sqrt(score.variance.mean or 0):.3f}", f"{score.rmse:.3f}")
        rows.append([name, f"{score.energy(model) * score.slots:.1f}", f"{held:.1%}", *errors])
    print()
    output.print_table(rows)
    print(
        "\nThe other two are simulated with the same noise, and the fixed rates are tuned for this "
        "route.\nThe saving comes from reading only when the error asks for it, which the threshold "
        "does too."
    )
    plots.save_overview({"planned": live} | rivals, goal, options.output)
    print(f"Wrote {output.printable(str(options.output))}")


def _run_live(model: Model, slots: int, seed: int, stop: Callable[[], bool]) -> Score:
    stay_on_this_host()
    from sensor_scheduler.nodes.observer import Observer

    namespace = f"demo_{os.getpid()}"  # Out of the way of any real robot's topics.
    commands = _commands(model, seed, namespace, autostart=False)
    score, first, heard = _score(model, slots), None, time.monotonic()
    board, note = Board(namespace), ""
    with (
        Screen(board) if on_terminal() else nullcontext() as screen,
        closing(Observer(model, namespace)) as observer,
        NodeGroup(commands) as group,
    ):
        if screen:
            observer.hear_statuses(board.hear_statuses)
        starting = observer.start()
        while score.slots < slots and not stop():
            group.supervise()
            next(starting, None)
            if time.monotonic() - heard > _PATIENCE:
                raise SchedulerError(
                    "the nodes are silent; does a firewall block DDS on localhost?"
                )
            for slot, sensors, estimate, truth in observer.poll():
                if first is None:  # From now on, a node that is restarted waits for nobody.
                    commands.update(_commands(model, seed, namespace, autostart=True))
                    observer.hear_slots(f"/{namespace}", board.hear_slot)
                first, heard = slot if first is None else first, time.monotonic()
                _add(score, slot - first, sensors, estimate, truth)
                note = f"{score.slots * model.tick:5.1f} s  error {score.trace[-1].error:4.2f} m"
                if not screen and score.slots % 10 == 0:
                    _log(score, note, sensors)
            if screen and note:
                screen.draw(note)
    return score


def _commands(model: Model, seed: int, namespace: str, *, autostart: bool) -> dict[str, list[str]]:
    own: dict[str, dict[str, object]] = {
        "scheduler": {"autostart": True},
        "gate": {},
        "filter": {"publish_tf": False},
        "simulator": {"seed": seed},
    }
    common = {"model": model.path, "autostart": autostart}
    return {kind: node_command(kind, common | extra, namespace) for kind, extra in own.items()}


def _run_baseline(model: Model, slots: int, seed: int) -> Score:
    score = _score(model, slots)
    simulate(
        model,
        slots,
        seed,
        watch=lambda t, sample: _add(score, t.slot, t.sensors, t.prior, sample.start),
    )
    return score


def _score(model: Model, slots: int) -> Score:
    return Score(model, states_of_interest(model), 0.0, shown=slots)


def _add(
    score: Score, slot: int, sensors: Names, estimate: tuple[Floats, Floats], truth: Floats
) -> None:
    """Every run is scored on the estimate that the live filter publishes, at the start of a slot."""
    tick = Tick(slot, sensors, estimate, slot * nanoseconds(score.model.tick), *estimate, 0.0)
    score.add(tick, truth[[score.model.states.index(name) for name in score.states]])


def _log(score: Score, note: str, sensors: Names) -> None:
    counts = ", ".join(f"{name} {count}" for name, count in score.granted.items())
    print(f"{note}  active: {','.join(sensors) or '-':12} readings so far: {counts}", flush=True)
