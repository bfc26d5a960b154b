"""One entry of the `sensors` section."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError, listing, located
from sensor_scheduler.model import messages, plugins
from sensor_scheduler.model import mount as mounting
from sensor_scheduler.model.differential import RATES, Differential
from sensor_scheduler.model.file import read_source
from sensor_scheduler.model.file.read_switch import read_switch
from sensor_scheduler.model.motion import Motion
from sensor_scheduler.model.mount import Mount
from sensor_scheduler.model.mounted import Mounted, MountedLinear, states_read
from sensor_scheduler.model.sensor_models import (
    ANGLES,
    Landmark,
    Linear,
    SensorModel,
    Unfused,
)
from sensor_scheduler.model.spec import SensorSpec, Source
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
_READING = (
    "model",
    "R",
    "relative_noise",
    "scale",
    "offset",
    "drift",
    "noise",
    "fuse_from",
    "differential",
    *mounting.KEYS,
)
# A plugin that has one of these among its own keys gives it its own meaning.
_CLAIMABLE = {
    *mounting.KEYS,
    "scale",
    "time_offset",
    "match",
    "differential",
    "switch",
    "column",
    "relative_noise",
}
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
    "switch",
    "column",
)


def read_sensor(
    name: str, entry: Entry, plant: Motion, tick: float, first_drift_state: int, need_noise: bool
) -> SensorSpec:
    entry.require_name(name)
    chosen = _model(entry, plant) if entry["model"] else None
    if chosen and not isinstance(chosen, Landmark):
        entry = entry.without(set(chosen.keys) & _CLAIMABLE)
    differential = _differential(entry, plant, need_noise)
    model = _by_name(differential.rates, plant) if differential else chosen or _model(entry, plant)
    parts, size = differential.pose if differential else model.parts, len(model.parts)
    mount = model.mount if isinstance(model, Landmark) else mounting.read_mount(entry)
    turning = mount if mount.stated and isinstance(model, Linear) else None
    in_world, detections = messages.in_world(plant.states), entry["fuse_from"]
    metres = _in_metres(entry, size, parts, need_noise)
    if detections:
        entry.forbid(["fields"], "beside fuse_from; move it there")
        detections.allow(read_source.KEYS)
        gated = read_source.read_source(entry, f"raw/{name}", (), in_world, None)
        source = read_source.read_source(
            detections, None, parts, in_world, turning, in_metres=metres
        )
    else:
        source = gated = read_source.read_source(
            entry, f"raw/{name}", parts, in_world, turning, in_metres=metres
        )
    if len(parts) != 1:
        entry.forbid(["column"], f"to a reading of {len(parts)} numbers")
    angular, scale = _angular(model, plant), entry["scale"].spread(size, 1.0)
    if not scale.all():
        raise entry["scale"].error("cannot be 0, or the reading would say nothing")
    if mount.stated:
        model = _mounted(entry, model, mount, source, plant, differenced=bool(differential))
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
    if differential:
        still = np.zeros(len(parts))
        R = differential.velocity(still, still, tick / readings if always_on else tick)[1]
    else:
        R = _noise(entry, parts, need_noise)
    return SensorSpec(
        name=name,
        model=model,
        mount=mount,
        differential=differential,
        R=R,
        scale=scale,
        offset=entry["offset"].spread(size, 0.0),
        relative_noise=entry["relative_noise"].spread(size, least=0.0)
        if entry["relative_noise"]
        else None,
        time_offset=entry["time_offset"].number(0.0, least=-4e9, most=4e9),
        drift=_drift(entry["drift"], size),
        angular=angular,
        first_drift_state=first_drift_state,
        plant_states=len(plant.states),
        gated=gated,
        fuse_from=source if detections else None,
        # The covariance of a pose that drifts grows without end, and says nothing of one step.
        message_noise=entry["noise"].text("message", choices=("message", "model")) == "message"
        and not differential,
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
        switch=read_switch(entry["switch"], always_on=always_on),
        column=entry["column"].text(""),
    )


def _in_metres(entry: Entry, size: int, parts: Sequence[str], need_noise: bool) -> bool:
    """False if the file has its own plan for degrees in x and y: a scale that converts them, or
    a noise below a millimetre, as that of a model whose states are degrees.
    """
    if not {"x", "y"} <= set(parts) or not (entry["fields"] or entry["fuse_from"]):
        return True
    row = parts.index("x")
    scale = entry["scale"].spread(size, 1.0)[min(row, size - 1)]
    return bool(0.5 < abs(scale) < 2 and _noise(entry, parts, need_noise)[row, row] >= 1e-6)


def _noise(entry: Entry, parts: Sequence[str], needed: bool) -> Floats:
    given = parts and (needed or entry["R"])
    return entry["R"].covariance(parts, definite=True) if given else np.eye(len(parts))


def _differential(entry: Entry, plant: Motion, need_noise: bool) -> Differential | None:
    if not (entry["differential"].flag(False) and entry["fuse"].flag(True)):
        return None
    entry.forbid(["model", *(set(_SHORTHANDS) - {"measures"})], "with differential; use measures")
    entry.allow([*_KEYS, "measures"])
    known = messages.PARTS.get(read_source.read_type(entry["fuse_from"] or entry) or "", ())
    possible = [part for part, rate in RATES.items() if messages.state_for(rate, plant.states)]
    if "x" in possible and not messages.in_world(plant.states):
        possible.insert(1, "y")  # A speed along the heading shows in both.
    measured = [part for part in dict.fromkeys(possible) if part in known]
    if entry["measures"]:
        measured = list(entry["measures"].names(choices=RATES))
    if not measured:
        raise entry["differential"].error(
            "needs measures, such as [x, y, yaw], and a model with velocities, such as unicycle"
        )
    for part in measured:
        if part not in possible:
            raise entry["differential"].error(
                f"turns {part} into {RATES[part]}, for which the model has no state"
            )
    differential = Differential(measured, plant.states, _noise(entry, measured, need_noise))
    if not differential.rates:
        raise entry["measures"].error("needs x beside y, for the speed along the robot's heading")
    if differential.body and known and "yaw" not in known:
        raise entry["differential"].error(
            "needs a message with an orientation, to tell the speed along the robot's heading"
        )
    return differential


def _mounted(
    entry: Entry,
    model: SensorModel,
    mount: Mount,
    source: Source,
    plant: Motion,
    *,
    differenced: bool,
) -> SensorModel:
    """The model with the lever arm. Turning a reading with named parts is left to the decoder."""
    key = entry["mount"] or entry["facing"]
    if isinstance(model, Landmark):
        return model
    unnamed = source.type in messages.PLACES and source.type != messages.ODOMETRY
    if mount.from_tf and unnamed and isinstance(model, Linear):
        raise key.error(
            f"cannot be tf: a {source.type} names the frame that its position is in, not the "
            "sensor's own; give the numbers"
        )
    named = isinstance(model, Linear) and not source.labels[0].isdigit()
    if named and source.by_hand and (lacking := set(mount.needs(source.labels)) - {*source.labels}):
        raise entry["facing"].error(
            f"needs the sensor's own {listing(sorted(lacking))} too; use a type such as Imu or "
            "TwistStamped without fields, or pick the right field and leave facing out"
        )
    centred = source.centred if source.mount else ()
    reads = states_read(model, plant.states) - set(centred)
    body = named and not differenced
    kind = MountedLinear if isinstance(model, Linear) else Mounted
    mounted = kind(model, plant.states, mount, reads=reads, turn=not named, body=body)
    if cause := mounted.unhonoured():
        raise key.error(f"cannot be allowed for: {cause}")
    return mounted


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
    return _by_name(names, plant)


def _by_name(names: Sequence[str], plant: Motion) -> Linear:
    return Linear(entry_of("", {"measures": list(names)}), plant.states)
