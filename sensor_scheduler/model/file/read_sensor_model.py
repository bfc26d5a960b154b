"""Reads what a sensor measures: its measurement model, with its noise and its mount."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError, listing, located
from sensor_scheduler.model import messages, plugins
from sensor_scheduler.model.differential import RATES, Differential
from sensor_scheduler.model.file import read_source
from sensor_scheduler.model.file.sensor_keys import COMMON_KEYS, READING_KEYS, SHORTHANDS
from sensor_scheduler.model.motion import Motion
from sensor_scheduler.model.mount import Mount
from sensor_scheduler.model.mounted import Mounted, MountedLinear, states_read
from sensor_scheduler.model.sensor_models import ANGLES, Landmark, Linear, SensorModel, Unfused
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.syntax.entry import Entry, entry_of


def read_sensor_model(entry: Entry, plant: Motion) -> SensorModel:
    """Return the measurement model that `model`, a shorthand key or the message type selects."""
    if not entry["fuse"].flag(True):
        entry.forbid([*READING_KEYS, *SHORTHANDS, "fields"], "with fuse: false; see fuse_from")
        return Unfused(entry.allow(COMMON_KEYS), plant.states)
    implied = next((kind for key, kind in SHORTHANDS.items() if entry[key]), None)
    if implied is None and not entry["model"]:
        return _model_from_type(entry.allow([*COMMON_KEYS, *SHORTHANDS]), plant)
    kind = entry["model"].text(implied, choices=plugins.registered(plugins.SENSOR_MODELS))
    try:
        factory = plugins.load_plugin(plugins.SENSOR_MODELS, kind, SensorModel)
    except SchedulerError as error:
        raise entry["model"].error(f"cannot be used: {error}") from error
    entry.forbid((key for key in SHORTHANDS if key not in factory.keys), f"to a {kind} sensor")
    return _construct(factory, kind, entry.allow([*COMMON_KEYS, *factory.keys]), plant)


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
    return model


def _model_from_type(entry: Entry, plant: Motion) -> SensorModel:
    """Return the model of a sensor that only names its message type.

    It measures those of the type's usual parts for which the model has a state.
    """
    source = entry["fuse_from"] or entry
    usual = messages.usual_parts(read_source.read_type(source) or "")
    names = [part for part in usual if messages.state_for(part, plant.states)]
    if not names or source["fields"]:
        raise entry.error(f"does not say what it measures; give one of {', '.join(SHORTHANDS)}")
    return model_measuring(names, plant)


def model_measuring(names: Sequence[str], plant: Motion) -> Linear:
    """Return the linear model that `measures` would give for these names."""
    return Linear(entry_of("", {"measures": list(names)}), plant.states)


def read_noise(entry: Entry, parts: Sequence[str], needed: bool) -> Floats:
    """Read R. It is the identity where it is neither `needed` nor given."""
    given = parts and (needed or entry["R"])
    return entry["R"].covariance(parts, definite=True) if given else np.eye(len(parts))


def read_differential(entry: Entry, plant: Motion, need_noise: bool) -> Differential | None:
    """Return the `Differential` of a sensor with `differential: true`, and otherwise None."""
    if not (entry["differential"].flag(False) and entry["fuse"].flag(True)):
        return None
    others = [key for key in SHORTHANDS if key != "measures"]
    entry.forbid(["model", *others], "with differential; use measures")
    entry.allow([*COMMON_KEYS, "measures"])
    known = messages.PARTS.get(read_source.read_type(entry["fuse_from"] or entry) or "", ())
    measured = _differenced_parts(entry, known, plant.states)
    differential = Differential(measured, plant.states, read_noise(entry, measured, need_noise))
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


def with_mount(
    entry: Entry,
    model: SensorModel,
    mount: Mount,
    source: Source,
    plant: Motion,
    *,
    differenced: bool,
) -> SensorModel:
    """Wrap a model so that it allows for its mount, or raise an error if the states cannot.

    A reading with named parts is rotated by the decoder, and any other by the wrapped model.
    """
    key = entry["mount"] or entry["facing"]
    omits_own_frame = source.type in messages.PLACES and source.type != messages.ODOMETRY
    if mount.from_tf and omits_own_frame and isinstance(model, Linear):
        raise key.error(
            f"cannot be tf: a {source.type} names the frame that its position is in, not the "
            "sensor's own; give the numbers"
        )
    named = isinstance(model, Linear) and not source.labels[0].isdigit()
    if (
        named
        and source.separate_numbers
        and (lacking := set(mount.needs(source.labels)) - {*source.labels})
    ):
        raise entry["facing"].error(
            f"needs the sensor's own {listing(sorted(lacking))} too; use a type such as Imu or "
            "TwistStamped without fields, or pick the right field and leave facing out"
        )
    centred = source.centred if source.mount else ()
    reads = states_read(model, plant.states) - set(centred)
    body = named and not differenced
    kind = MountedLinear if isinstance(model, Linear) else Mounted
    mounted = kind(model, plant.states, mount, reads=reads, rotate=not named, body=body)
    if cause := mounted.unmodelled_mount():
        raise key.error(f"cannot be allowed for: {cause}")
    return mounted


def angular_parts(model: SensorModel, plant: Motion) -> tuple[int, ...]:
    """Return the parts that are angles, by their name or because C picks a wrapped state."""
    rows = {i for i, part in enumerate(model.parts) if part in ANGLES}
    if isinstance(model, Linear) and not plant.discrete:
        picked = np.abs(model.C[:, np.isin(plant.states, ANGLES)]).sum(axis=1) == 1
        rows.update(np.flatnonzero(picked & (np.count_nonzero(model.C, axis=1) == 1)).tolist())
    return tuple(sorted(rows))
