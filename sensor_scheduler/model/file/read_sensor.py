"""Reads one entry of the `sensors` section into a `SensorSpec`."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import messages
from sensor_scheduler.model.differential import Differential
from sensor_scheduler.model.file import read_source
from sensor_scheduler.model.file.read_sensor_model import (
    angular_parts,
    model_measuring,
    read_differential,
    read_noise,
    read_sensor_model,
    with_mount,
)
from sensor_scheduler.model.file.read_switch import read_switch
from sensor_scheduler.model.file.sensor_keys import CONSTRAINT_KEYS, PLUGIN_OVERRIDABLE_KEYS
from sensor_scheduler.model.motion import Motion
from sensor_scheduler.model.mount import Mount, read_mount
from sensor_scheduler.model.sensor_models import Landmark, Linear, SensorModel
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.spec import SensorSpec, converts_unit
from sensor_scheduler.model.syntax.entry import Entry

MAX_PARTS = 64
MAX_WARMUP = 1000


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
    mount = model.mount if isinstance(model, Landmark) else read_mount(entry)
    gated, fuse_from = _read_sources(name, entry, model, parts, mount, plant, need_noise)
    angular, scale = angular_parts(model, plant), _read_scale(entry["scale"], size)
    if mount.stated and not isinstance(model, Landmark):  # A landmark model applies it itself.
        source = fuse_from or gated
        model = with_mount(entry, model, mount, source, plant, differenced=bool(differential))
    always_on, cost = entry["always_on"].flag(False), entry["cost"].number(0.0, least=0.0)
    cooldown, max_gap = _read_spacing(entry, always_on)
    readings = entry["rate"].number(1 / tick, least=1e-9, most=1e6) * tick  # In one slot.
    pattern, relative = entry["available"], entry["relative_noise"]
    available = tuple(item.flag() for item in pattern.items()) if pattern else ()
    if differential:
        R = differential.noise_at_rest(tick / readings if always_on else tick)
    else:
        R = read_noise(entry, parts, need_noise)
    return SensorSpec(
        name=name,
        model=model,
        mount=mount,
        differential=differential,
        R=R,
        scale=scale,
        offset=entry["offset"].spread(size, 0.0),
        relative_noise=relative.spread(size, least=0.0) if relative else None,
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

    The entry comes back without the keys to which a plugin gives its own meaning.
    """
    named = _read_model(entry, plant) if entry["model"] else None
    if named and not isinstance(named, Landmark):
        entry = entry.without(set(named.keys) & PLUGIN_OVERRIDABLE_KEYS)
    if differential := read_differential(entry, plant, need_noise):
        return entry, model_measuring(differential.rates, plant), differential
    return entry, named or _read_model(entry, plant), None


def _read_model(entry: Entry, plant: Motion) -> SensorModel:
    """Read the sensor's measurement model, whose reading may have up to `MAX_PARTS` parts."""
    model = read_sensor_model(entry, plant)
    if len(model.parts) > MAX_PARTS:
        raise entry.error(f"has {len(model.parts)} rows, above the limit of {MAX_PARTS}")
    return model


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
        return gated, read_fused(entry["fuse_from"], None)
    return read_fused(entry, f"raw/{name}"), None


def _read_scale(entry: Entry, size: int) -> Floats:
    scale = entry.spread(size, 1.0)
    if not scale.all():
        raise entry.error("cannot be 0, or the reading would say nothing")
    return scale


def _read_spacing(entry: Entry, always_on: bool) -> tuple[int, int | None]:
    """Read `cooldown` and `max_gap`. An always-on sensor must not have any constraint."""
    if always_on:
        entry.forbid(CONSTRAINT_KEYS, "to a sensor that is always_on")
    cooldown, max_gap = entry["cooldown"].integer(0), entry["max_gap"].integer(0, least=1)
    if 0 < max_gap <= cooldown:
        raise entry["max_gap"].error(
            f"of {max_gap} conflicts with the cooldown of {cooldown}, which keeps readings "
            f"{cooldown + 1} slots apart"
        )
    return cooldown, max_gap or None


def _read_delivery(entry: Entry, readings: float) -> float:
    """Return the chance of a reading in a granted slot, for so many `readings` a slot.

    A driver that is slower than the tick lowers it in proportion.
    """
    # The rounding makes a rate of one reading a tick count as exactly that.
    return entry.number(1.0, least=1e-6, most=1.0) * min(round(readings, 12) or 1e-12, 1.0)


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
    return bool(read_noise(entry, parts, need_noise)[row, row] >= 1e-6)


def _read_drift(entry: Entry, size: int) -> tuple[Floats, Floats] | None:
    """Read `drift` as the sigma and the tau of each part."""
    if not entry:
        return None
    entry.allow(("sigma", "tau"))
    return entry["sigma"].spread(size, least=0.0), entry["tau"].spread(size, least=1e-9)
