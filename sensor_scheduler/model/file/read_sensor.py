"""Reads one entry of the `sensors` section."""

from __future__ import annotations

import functools
from collections.abc import Collection, Sequence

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
from sensor_scheduler.model.spec import SensorSpec, Source, converts_unit
from sensor_scheduler.model.syntax.entry import Entry, entry_of

MAX_PARTS = 64
MAX_WARMUP = 1000
# The keys that imply a built-in sensor model, and its name.
_SHORTHANDS = {
    "C": "linear",
    "measures": "linear",
    "range_to": "range",
    "bearing_to": "bearing",
    "range_bearing_to": "range_bearing",
}
_READING_KEYS = (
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
_CONSTRAINT_KEYS = ("cooldown", "warmup", "warmup_cost", "max_gap", "available")
_KEYS = (
    *_READING_KEYS,
    *_CONSTRAINT_KEYS,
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
    """Read and check one sensor of a model whose motion is `plant`.

    `first_drift_state` is the index that its drift states get, if it has any. Without `need_noise`,
    R may be missing.
    """
    entry.require_name(name)
    entry, model, differential = _choose_model(entry, plant, need_noise)
    # A differential sensor's messages hold a pose, while its model gives a velocity.
    parts, size = differential.pose if differential else model.parts, len(model.parts)
    mount = model.mount if isinstance(model, Landmark) else mounting.read_mount(entry)
    gated, fuse_from = _read_sources(name, entry, model, parts, mount, plant, need_noise)
    angular, scale = _angular_parts(model, plant), _read_scale(entry["scale"], size)
    if mount.stated:
        source = fuse_from or gated
        model = _with_mount(entry, model, mount, source, plant, differenced=bool(differential))
    always_on, cost = entry["always_on"].flag(False), entry["cost"].number(0.0, least=0.0)
    cooldown, max_gap = _read_spacing(entry, always_on)
    readings = entry["rate"].number(1 / tick, least=1e-9, most=1e6) * tick  # In one slot.
    available = _read_flags(entry["available"])
    if differential:
        R = differential.noise_at_rest(tick / readings if always_on else tick)
    else:
        R = _read_noise(entry, parts, need_noise)
    return SensorSpec(
        name=name,
        model=model,
        mount=mount,
        differential=differential,
        R=R,
        scale=scale,
        offset=entry["offset"].spread(size, 0.0),
        relative_noise=_read_relative_noise(entry["relative_noise"], size),
        time_offset=entry["time_offset"].number(0.0, least=-4e9, most=4e9),
        drift=_read_drift(entry["drift"], size),
        angular=angular,
        first_drift_state=first_drift_state,
        plant_states=len(plant.states),
        gated=gated,
        fuse_from=fuse_from,
        message_noise=_uses_message_noise(entry["noise"], differential),
        cost=cost,
        cooldown=cooldown,
        warmup=entry["warmup"].integer(0, most=MAX_WARMUP),
        warmup_cost=entry["warmup_cost"].number(cost, least=0.0),
        max_gap=max_gap,
        delivery=_read_delivery(entry["delivery"], readings),
        rate=readings / tick if entry["rate"] else None,
        per_slot=max(readings, 1.0) if always_on else 1.0,
        available=available,
        always_on=always_on,
        switch=read_switch(entry["switch"], always_on=always_on),
        column=entry["column"].text(""),
    )


def _choose_model(
    entry: Entry, plant: Motion, need_noise: bool
) -> tuple[Entry, SensorModel, Differential | None]:
    """Return the sensor's entry, its measurement model, and its `Differential` if it has one.

    The entry comes back without the keys that a plugin has claimed for itself.
    """
    named = _read_model(entry, plant) if entry["model"] else None
    if named and not isinstance(named, Landmark):
        entry = entry.without(set(named.keys) & _CLAIMABLE)
    if differential := _read_differential(entry, plant, need_noise):
        return entry, _model_measuring(differential.rates, plant), differential
    return entry, named or _read_model(entry, plant), None


def _read_sources(
    name: str,
    entry: Entry,
    model: SensorModel,
    parts: Sequence[str],
    mount: Mount,
    plant: Motion,
    need_noise: bool,
) -> tuple[Source, Source | None]:
    """Return the source that the gate reads, and that of `fuse_from` if there is one.

    `parts` are the numbers that a fused message must hold.
    """
    in_world = messages.in_world(plant.states)
    read_fused = functools.partial(
        read_source.read_source,
        parts=parts,
        in_world=in_world,
        mount=mount if mount.stated and isinstance(model, Linear) else None,
        in_metres=_in_metres(entry, len(model.parts), parts, need_noise),
    )
    if entry["fuse_from"]:
        entry.forbid(["fields"], "beside fuse_from; move it there")
        entry["fuse_from"].allow(read_source.KEYS)
        gated = read_source.read_source(entry, f"raw/{name}", (), in_world, None)
        fuse_from = read_fused(entry["fuse_from"], None)
    else:
        gated, fuse_from = read_fused(entry, f"raw/{name}"), None
    return gated, fuse_from


def _read_scale(entry: Entry, size: int) -> Floats:
    scale = entry.spread(size, 1.0)
    if not scale.all():
        raise entry.error("cannot be 0, or the reading would say nothing")
    return scale


def _read_spacing(entry: Entry, always_on: bool) -> tuple[int, int | None]:
    """Read `cooldown` and `max_gap`. An always-on sensor may have no constraint at all."""
    if always_on:
        entry.forbid(_CONSTRAINT_KEYS, "to a sensor that is always_on")
    cooldown, max_gap = entry["cooldown"].integer(0), entry["max_gap"].integer(0, least=1)
    if 0 < max_gap <= cooldown:
        raise entry["max_gap"].error(
            f"of {max_gap} conflicts with the cooldown of {cooldown}, which keeps readings "
            f"{cooldown + 1} slots apart"
        )
    return cooldown, max_gap or None


def _read_flags(entry: Entry) -> tuple[bool, ...]:
    return tuple(item.flag() for item in entry.items()) if entry else ()


def _read_delivery(entry: Entry, readings: float) -> float:
    """Return the chance of a reading in a granted slot, for so many `readings` a slot.

    A driver that is slower than the tick lowers it in proportion.
    """
    # The rounding makes a rate of one reading a tick count as exactly that.
    return entry.number(1.0, least=1e-6, most=1.0) * min(round(readings, 12) or 1e-12, 1.0)


def _read_relative_noise(entry: Entry, size: int) -> Floats | None:
    return entry.spread(size, least=0.0) if entry else None


def _uses_message_noise(entry: Entry, differential: Differential | None) -> bool:
    """Read `noise`: whether a covariance in the message takes the place of R."""
    # The covariance of a pose that drifts grows without end, and says nothing of one step.
    return entry.text("message", choices=("message", "model")) == "message" and not differential


def _in_metres(entry: Entry, size: int, parts: Sequence[str], need_noise: bool) -> bool:
    """Return whether a latitude and a longitude in `fields` are to be converted to metres.

    They are not if the file deals with degrees itself: by a scale that converts them, or by a noise
    below a millimetre, as that of a model whose states are degrees.
    """
    if not {"x", "y"} <= set(parts) or not (entry["fields"] or entry["fuse_from"]):
        return True
    row = parts.index("x")
    scale = entry["scale"].spread(size, 1.0)[min(row, size - 1)]
    if converts_unit(scale):
        return False
    return bool(_read_noise(entry, parts, need_noise)[row, row] >= 1e-6)


def _read_noise(entry: Entry, parts: Sequence[str], needed: bool) -> Floats:
    """Read R. It is the identity where it is neither `needed` nor given."""
    given = parts and (needed or entry["R"])
    return entry["R"].covariance(parts, definite=True) if given else np.eye(len(parts))


def _read_differential(entry: Entry, plant: Motion, need_noise: bool) -> Differential | None:
    """Return the `Differential` of a sensor with `differential: true`, and otherwise None."""
    if not (entry["differential"].flag(False) and entry["fuse"].flag(True)):
        return None
    entry.forbid(["model", *(set(_SHORTHANDS) - {"measures"})], "with differential; use measures")
    entry.allow([*_KEYS, "measures"])
    known = messages.PARTS.get(read_source.read_type(entry["fuse_from"] or entry) or "", ())
    measured = _differenced_parts(entry, known, plant.states)
    differential = Differential(measured, plant.states, _read_noise(entry, measured, need_noise))
    if not differential.rates:
        raise entry["measures"].error("needs x beside y, for the speed along the robot's heading")
    if differential.body and known and "yaw" not in known:
        raise entry["differential"].error(
            "needs a message with an orientation, to tell the speed along the robot's heading"
        )
    return differential


def _differenced_parts(entry: Entry, known: Collection[str], states: Sequence[str]) -> list[str]:
    """Return the parts of a pose to difference, each of which needs a velocity state.

    They are those in `measures`, or else all that are `known` in the message type.
    """
    possible = [part for part, rate in RATES.items() if messages.state_for(rate, states)]
    if "x" in possible and not messages.in_world(states):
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
    return measured


def _with_mount(
    entry: Entry,
    model: SensorModel,
    mount: Mount,
    source: Source,
    plant: Motion,
    *,
    differenced: bool,
) -> SensorModel:
    """Wrap a model so that it allows for the lever arm, or refuse a mount that it cannot.

    A landmark model allows for its own mount. Turning a reading with named parts is left to the
    decoder.
    """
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
    if cause := mounted.unmodelled_mount():
        raise key.error(f"cannot be allowed for: {cause}")
    return mounted


def _angular_parts(model: SensorModel, plant: Motion) -> tuple[int, ...]:
    """Return the parts that are angles, by their name or because C picks a wrapped state."""
    rows = {i for i, part in enumerate(model.parts) if part in ANGLES}
    if isinstance(model, Linear) and not plant.discrete:
        picked = np.abs(model.C[:, np.isin(plant.states, ANGLES)]).sum(axis=1) == 1
        rows.update(np.flatnonzero(picked & (np.count_nonzero(model.C, axis=1) == 1)).tolist())
    return tuple(sorted(rows))


def _read_drift(entry: Entry, size: int) -> tuple[Floats, Floats] | None:
    """Read `drift` as the sigma and the tau of each part."""
    if not entry:
        return None
    entry.allow(("sigma", "tau"))
    return entry["sigma"].spread(size, least=0.0), entry["tau"].spread(size, least=1e-9)


def _read_model(entry: Entry, plant: Motion) -> SensorModel:
    """Return the measurement model that `model`, a shorthand key or the message type selects."""
    if not entry["fuse"].flag(True):
        entry.forbid([*_READING_KEYS, *_SHORTHANDS, "fields"], "with fuse: false; see fuse_from")
        return Unfused(entry.allow(_KEYS), plant.states)
    implied = next((kind for key, kind in _SHORTHANDS.items() if entry[key]), None)
    if implied is None and not entry["model"]:
        return _model_from_type(entry.allow([*_KEYS, *_SHORTHANDS]), plant)
    kind = entry["model"].text(implied, choices=plugins.registered(plugins.SENSOR_MODELS))
    try:
        factory = plugins.load_plugin(plugins.SENSOR_MODELS, kind, SensorModel)
    except SchedulerError as error:
        raise entry["model"].error(f"cannot be used: {error}") from error
    entry.forbid((key for key in _SHORTHANDS if key not in factory.keys), f"to a {kind} sensor")
    return _construct(factory, kind, entry.allow([*_KEYS, *factory.keys]), plant)


def _construct(factory: type[SensorModel], kind: str, entry: Entry, plant: Motion) -> SensorModel:
    """Construct a measurement model and try it once, so that a plugin fails now, not in a node."""
    try:
        model = factory(entry, plant.states)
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


def _model_from_type(entry: Entry, plant: Motion) -> SensorModel:
    """Return the model of a sensor that only names its message type.

    It measures those of the type's usual parts for which the model has a state.
    """
    source = entry["fuse_from"] or entry
    usual = messages.usual_parts(read_source.read_type(source) or "")
    names = [part for part in usual if messages.state_for(part, plant.states)]
    if not names or source["fields"]:
        raise entry.error(f"does not say what it measures; give one of {', '.join(_SHORTHANDS)}")
    return _model_measuring(names, plant)


def _model_measuring(names: Sequence[str], plant: Motion) -> Linear:
    """Return the linear model that `measures` would give for these names."""
    return Linear(entry_of("", {"measures": list(names)}), plant.states)
