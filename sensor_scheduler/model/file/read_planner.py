"""The `planner` section."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.planner_settings import (
    MAX_HORIZON,
    TUNABLE,
    Goal,
    PlannerSettings,
    tuned_by,
)
from sensor_scheduler.model.syntax.entry import Entry

# As in `Problem`, which a gate must not import.
OBJECTIVES = ("prediction", "estimate")


def read_planner(
    entry: Entry, tick: float, states: Sequence[str], scheduled: Sequence[str]
) -> PlannerSettings:
    entry.allow(PlannerSettings.__dataclass_fields__)
    weights = entry["state_weights"]
    if weights.is_mapping:
        W = np.diag(weights.by_name(states, np.zeros(len(states)), least=0.0))
    else:
        W = weights.covariance(states) if weights else np.eye(len(states))
    steps = entry["step_weights"].vector(least=0.0) if entry["step_weights"] else None
    if steps is not None:
        horizon = entry["horizon"].integer(len(steps))
        if len(steps) != horizon or not 1 <= horizon <= MAX_HORIZON:
            raise entry["step_weights"].error(
                f"has {len(steps)} numbers, but needs one per slot of the horizon ({horizon}), "
                f"from 1 to {MAX_HORIZON}"
            )
    groups = entry["exclusive"].items() if entry["exclusive"] else []
    if groups and not any(group.is_list for group in groups):
        groups = [entry["exclusive"]]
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
        path=_path(entry["path"], states),
        options={key: child.plain() for key, child in entry["options"].children().items()},
    )
    goal = entry["goal"].allow(Goal._fields)
    if not goal["power"]:
        goal.forbid(["reserve"], "without a power")
    entries = entry.children() | {f"goal.{key}": child for key, child in goal.children().items()}
    return tuned_by(settings, {k: e for k, e in entries.items() if k in TUNABLE and e}, tick)


def _path(entry: Entry, states: Sequence[str]) -> str | None:
    if not entry:
        return None
    if not TOPIC.fullmatch(topic := entry.text()):
        raise entry.error(f"is not a valid ROS topic name: {topic[:200]!r}")
    if not {"x", "y"} <= set(states):
        raise entry.error("needs a model with the states x and y")
    return topic
