"""One entry of the `sensors` section."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError, located
from sensor_scheduler.model import messages, plugins
from sensor_scheduler.model.file import read_source
from sensor_scheduler.model.motion import Motion
from sensor_scheduler.model.sensor_models import (
    ANGLES,
    Landmark,
    Linear,
    SensorModel,
    Unfused,
)
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.model.syntax.entry import Entry, entry_of

MAX_PARTS = 64
MAX_WARMUP = 1000
_SHORTHANDS = {
    "C": "linear",
    "measures": "linear",
    "range_to": "range",
    "bearing_to": "bearing",
    "range_bearing_to": "range_bearing",
}
_READING = ("model", "R", "scale", "offset", "drift", "noise", "fuse_from")
_LIMITS = ("cooldown", "warmup", "warmup_cost", "max_gap", "available")
_KEYS = (
    *_READING,
    *_LIMITS,
    *read_source.KEYS,
    "cost",
    "delivery",
    "rate",
    "always_on",
    "fuse",
    "time_offset",
)


def read_sensor(
    name: str, entry: Entry, plant: Motion, tick: float, first_drift_state: int, need_noise: bool
) -> SensorSpec:
    entry.require_name(name)
    model = _model(entry, plant)
    parts, size = model.parts, len(model.parts)
    # A linear model that integrates vx to x has it in the world frame.
    in_world, detections = {"x", "vx"} <= set(plant.states), entry["fuse_from"]
    fuse_from = None
    if detections:
        entry.forbid(["fields"], "beside fuse_from; move it there")
        fuse_from = read_source.read_source(
            detections.allow(read_source.KEYS), None, parts, in_world
        )
    always_on, cost = entry["always_on"].flag(False), entry["cost"].number(0.0, least=0.0)
    if always_on:
        entry.forbid(_LIMITS, "to a sensor that is always_on")
    cooldown, max_gap = entry["cooldown"].integer(0), entry["max_gap"].integer(0, least=1)
    if 0 < max_gap <= cooldown:
        raise entry["max_gap"].error(
            f"of {max_gap} conflicts with the cooldown of {cooldown}, which keeps readings "
            f"{cooldown + 1} slots apart"
        )
    readings = entry["rate"].number(1 / tick, least=1e-9, most=1e6) * tick
    pattern = (
        tuple(item.flag() for item in entry["available"].items()) if entry["available"] else ()
    )
    given_noise = size > 0 and (need_noise or bool(entry["R"]))
    return SensorSpec(
        name=name,
        model=model,
        R=entry["R"].covariance(parts, definite=True) if given_noise else np.eye(size),
        scale=entry["scale"].spread(size, 1.0),
        offset=entry["offset"].spread(size, 0.0),
        time_offset=entry["time_offset"].number(0.0, least=-4e9, most=4e9),
        drift=_drift(entry["drift"], size),
        angular=_angular(model, plant),
        first_drift_state=first_drift_state,
        plant_states=len(plant.states),
        gated=read_source.read_source(entry, f"raw/{name}", () if detections else parts, in_world),
        fuse_from=fuse_from,
        message_noise=entry["noise"].text("message", choices=("message", "model")) == "message",
        cost=cost,
        cooldown=cooldown,
        warmup=entry["warmup"].integer(0, most=MAX_WARMUP),
        warmup_cost=entry["warmup_cost"].number(cost, least=0.0),
        max_gap=max_gap or None,
        delivery=entry["delivery"].number(1.0, least=1e-6, most=1.0)
        * min(round(readings, 12) or 1e-12, 1.0),
        rate=readings / tick if entry["rate"] else None,
        per_slot=max(readings, 1.0) if always_on else 1.0,
        available=pattern,
        always_on=always_on,
    )


def _angular(model: SensorModel, plant: Motion) -> tuple[int, ...]:
    """The parts that are angles: by their name, or because their row of C picks a wrapped state."""
    rows = {i for i, part in enumerate(model.parts) if part in ANGLES}
    if isinstance(model, Linear) and not plant.discrete:
        picked = np.abs(model.C[:, np.isin(plant.states, ANGLES)]).sum(axis=1) == 1
        rows.update(np.flatnonzero(picked & (np.count_nonzero(model.C, axis=1) == 1)).tolist())
    return tuple(sorted(rows))


def _drift(entry: Entry, size: int) -> tuple[Floats, Floats] | None:
    if not entry:
        return None
    entry.allow(("sigma", "tau"))
    return entry["sigma"].spread(size, least=0.0), entry["tau"].spread(size, least=1e-9)


def _model(entry: Entry, plant: Motion) -> SensorModel:
    if not entry["fuse"].flag(True):
        entry.forbid([*_READING, *_SHORTHANDS, "fields"], "with fuse: false; see fuse_from")
        return Unfused(entry.allow(_KEYS), plant.states)
    implied = next((kind for key, kind in _SHORTHANDS.items() if entry[key]), None)
    if implied is None and not entry["model"]:
        return _from_type(entry.allow([*_KEYS, *_SHORTHANDS]), plant)
    kind = entry["model"].text(implied, choices=plugins.registered(plugins.SENSOR_MODELS))
    try:
        factory = plugins.load_plugin(plugins.SENSOR_MODELS, kind, SensorModel)
    except SchedulerError as error:
        raise entry["model"].error(f"cannot be used: {error}") from error
    entry.forbid((key for key in _SHORTHANDS if key not in factory.keys), f"to a {kind} sensor")
    entry.allow([*_KEYS, *factory.keys])
    try:
        model = factory(entry, plant.states)
        # Meet a plugin's mistakes here, not in a node.
        if not isinstance(model, (Linear, Landmark)):
            shape = model.linearise(np.ones((1, len(plant.states))))[1].shape
            if shape != (1, len(model.parts), len(plant.states)):
                raise ValueError(f"it has the parts {model.parts}, but a Jacobian of shape {shape}")
    except SchedulerError:
        raise
    except Exception as error:
        raise entry.error(f"fails in the sensor model {kind}: {located(error)}") from error
    if len(model.parts) > MAX_PARTS:
        raise entry.error(f"has {len(model.parts)} rows, above the limit of {MAX_PARTS}")
    return model


def _from_type(entry: Entry, plant: Motion) -> SensorModel:
    """A sensor that only names its message measures the usual parts that the model has states for."""
    source = entry["fuse_from"] or entry
    usual = messages.usual_parts(read_source.read_type(source) or "")
    names = [part for part in usual if messages.state_for(part, plant.states)]
    if not names or source["fields"]:
        raise entry.error(f"does not say what it measures; give one of {', '.join(_SHORTHANDS)}")
    return Linear(entry_of("", {"measures": names}), plant.states)
