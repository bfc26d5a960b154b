"""Reads the `planner` section."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.file.read_source import read_topic
from sensor_scheduler.model.planner_settings import (
    MAX_HORIZON,
    TUNABLE,
    Goal,
    PlannerSettings,
    with_tunables,
)
from sensor_scheduler.model.syntax.entry import Entry

# A copy of `solver.problem.OBJECTIVES`, since the gate must not import the solver.
OBJECTIVES = ("prediction", "estimate")


def read_planner(
    entry: Entry, tick: float, states: Sequence[str], scheduled: Sequence[str]
) -> PlannerSettings:
    """Read the `planner` section, for a model with these states and scheduled sensors."""
    entry.allow(PlannerSettings.__dataclass_fields__)
    W, steps = _state_weights(entry["state_weights"], states), _step_weights(entry)
    groups = _exclusive_groups(entry["exclusive"])
    settings = PlannerSettings(
        state_weights=W,
        step_weights=steps,
        horizon=PlannerSettings.horizon if steps is None else len(steps),
        work=entry["work"].number(PlannerSettings.work, least=0.0, most=1e12),
        allow_idle=entry["allow_idle"].flag(False),
        per_slot=entry["per_slot"].integer(1, least=1),
        exclusive=tuple(group.names(choices=scheduled) for group in groups),
        seed=entry["seed"].integer(0, most=2**32),
        minimise=entry["minimise"].text(PlannerSettings.minimise, choices=OBJECTIVES),
        path=_path_topic(entry["path"], states),
        options={key: child.plain() for key, child in entry["options"].children().items()},
    )
    return with_tunables(settings, _tunable_entries(entry), tick)


def _state_weights(entry: Entry, states: Sequence[str]) -> Floats:
    """Read W: a covariance, or weights by name with the rest zero. It defaults to the identity."""
    if entry.is_mapping:
        return np.diag(entry.by_name(states, 0.0, least=0.0))
    return entry.covariance(states) if entry else np.eye(len(states))


def _step_weights(planner: Entry) -> Floats | None:
    """Read `step_weights`, which must agree with `horizon` if both are given."""
    if not planner["step_weights"]:
        return None
    weights = planner["step_weights"].vector(least=0.0)
    horizon = planner["horizon"].integer(len(weights))
    if len(weights) != horizon or not 1 <= horizon <= MAX_HORIZON:
        raise planner["step_weights"].error(
            f"has {len(weights)} numbers, but needs one per slot of the horizon ({horizon}), "
            f"from 1 to {MAX_HORIZON}"
        )
    return weights


def _exclusive_groups(entry: Entry) -> list[Entry]:
    """Return the entry of each group in `exclusive`. A flat list of names is one group."""
    groups = entry.items() if entry else []
    if groups and not any(group.is_list for group in groups):
        return [entry]
    return groups


def _tunable_entries(planner: Entry) -> dict[str, Entry]:
    """Return the entries that the file gives for `TUNABLE`, with the goal's keys dotted."""
    goal = planner["goal"].allow(Goal._fields)
    if not goal["power"]:
        goal.forbid(["reserve"], "without a power")
    entries = planner.children() | {f"goal.{key}": child for key, child in goal.children().items()}
    return {key: entry for key, entry in entries.items() if key in TUNABLE and entry}


def _path_topic(entry: Entry, states: Sequence[str]) -> str | None:
    """Read `planner.path`, the topic of the robot's planned path."""
    if not entry:
        return None
    topic = read_topic(entry)
    if not {"x", "y"} <= set(states):
        raise entry.error("needs a model with the states x and y")
    return topic
