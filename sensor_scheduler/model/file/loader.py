"""Reads a whole model file into a `Model`. Every node and command loads its model here."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.model.file import shipped
from sensor_scheduler.model.file.read_baseline import read_baseline
from sensor_scheduler.model.file.read_motion import MAX_STATES, read_motion
from sensor_scheduler.model.file.read_planner import read_planner
from sensor_scheduler.model.file.read_sensor import read_sensor
from sensor_scheduler.model.file.read_source import read_topic
from sensor_scheduler.model.file.read_zones import read_zones
from sensor_scheduler.model.motion import Motion, WithDrift
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.model.syntax.document import parse_document, read_document
from sensor_scheduler.model.syntax.entry import Entry
from sensor_scheduler.model.zones import Zone

FORMAT_VERSION = 1
MAX_SENSORS = 1000
SHORTEST_TICK, LONGEST_TICK = 1e-4, 31 * 86_400
MAX_SLOTS_APART = 1000  # How many ticks a delay or a window may span.
_SECTIONS = (
    "version",
    "tick",
    "model",
    "sensors",
    "planner",
    "zones",
    "filter",
    "network",
    "simulation",
)
_FILTER_KEYS = (
    "outlier_sigmas",
    "late_window",
    "world_frame",
    "robot_frame",
    "datum",
    "rate",
    "external",
    "learn",
    "biases",
)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file, or a shipped model by its name.

    Raises:
        ModelError: with the file, the line, the key and the cause.
    """
    return read_model(*open_model(path))


def model_from_text(text: str, name: str) -> Model:
    """Read a model that is not in a file. Its errors call it by this `name`."""
    return read_model(Entry(parse_document(text, name), name), name)


def open_model(path: str | os.PathLike[str]) -> tuple[Entry, str]:
    """Find and parse a model file or a shipped model, and return its root entry and its path."""
    found = shipped.resolve_model(Path(os.path.expanduser(path)))
    return Entry(read_document(found), str(found)), str(found)


def read_model(root: Entry, path: str, *, need_noise: bool = True) -> Model:
    """Check a parsed model file section by section, and return its `Model`.

    With `need_noise` off, a sensor may lack its R, as it does before calibration.
    """
    _check_format(root)
    tick = root["tick"].number(positive=True, least=SHORTEST_TICK, most=LONGEST_TICK)
    plant, x0, P0 = read_motion(root["model"])
    _require_no_overflow(root["model"], plant, x0, tick)
    sensors = _read_sensors(root["sensors"], plant, tick, need_noise)
    baseline = read_baseline(root["model"], plant.states)
    if baseline:
        _require_linear(root["sensors"], sensors)
    motion, x0, P0 = _with_drift(plant, x0, P0, sensors)
    scheduled = [name for name, sensor in sensors.items() if not sensor.always_on]
    planner = read_planner(root["planner"], tick, plant.states, scheduled)
    zones = read_zones(root["zones"], plant.states, sensors, planner.goal)
    filtering = root["filter"].allow(_FILTER_KEYS)
    if baseline:
        filtering.forbid(["external"], "to a model with a mean or cycles")
    network = root["network"].allow(("delay", "guard", "repeats"))
    simulation = root["simulation"].allow(("route", "speed", "park", "outages"))
    route = _route(simulation["route"], plant)
    longest = MAX_SLOTS_APART * tick
    delay = network["delay"].number(min(0.03, 30 * tick), least=0.0, most=longest)
    guard = _guard(network["guard"], tick)
    window = min(max(0.5, 2 * tick + delay), longest)
    return Model(
        path=path,
        tick=tick,
        plant=plant,
        motion=motion,
        x0=x0,
        P0=P0,
        baseline=baseline,
        sensors=_with_blind_zones(sensors, zones),
        planner=planner,
        zones=zones,
        outlier_sigmas=filtering["outlier_sigmas"].number(4.0, least=0.0) or math.inf,
        late_window=filtering["late_window"].number(window, least=0.0, most=longest),
        rate=filtering["rate"].number(positive=True, most=1000) if filtering["rate"] else None,
        external=_external(filtering, plant),
        learn=filtering["learn"].flag(False),
        delay=delay,
        guard=guard,
        repeats=network["repeats"].integer(0, most=20),
        world_frame=filtering["world_frame"].text("map"),
        robot_frame=filtering["robot_frame"].text("base_link"),
        datum=_datum(filtering["datum"]),
        route=route,
        speed=simulation["speed"].number(1.0, positive=True),
        todos=root.todos,
        parking=_parking(simulation["park"], route),
        outages=_outages(simulation["outages"].allow(sensors)),
        biases=filtering["biases"].flag() if filtering["biases"] else None,
    ).with_planner()


def _check_format(root: Entry) -> None:
    """Refuse a ROS parameter file, a later version of the format, and unknown sections."""

    def holds_parameters(entry: Entry) -> bool:
        children = entry.children() if entry.is_mapping else {}
        return "ros__parameters" in children or any(map(holds_parameters, children.values()))

    if holds_parameters(root):
        raise root.error(
            "is a ROS parameter file (it has ros__parameters), not a model file; a node takes the "
            "path of a model file, with tick, model and sensors at its top, as its parameter model"
        )
    version = root["version"].integer(FORMAT_VERSION, least=1)
    if version > FORMAT_VERSION:
        raise root["version"].error(f"is {version}; this release reads up to {FORMAT_VERSION}")
    root.allow(_SECTIONS)


def _require_no_overflow(entry: Entry, plant: Motion, x0: Floats, tick: float) -> None:
    """Refuse a motion whose mean or matrices overflow in the first tick."""
    with np.errstate(all="ignore"):
        if not all((np.abs(part) < LARGEST).all() for part in plant.step(x0, tick)):
            raise entry.error("overflows within one tick")


def _require_linear(entry: Entry, sensors: dict[str, SensorSpec]) -> None:
    """Refuse nonlinear sensors, whose readings a baseline cannot be subtracted from."""
    for name, sensor in sensors.items():
        if not sensor.model.linear:
            raise entry[name].error("must be linear, in a model with a mean or cycles")


def _read_sensors(
    entry: Entry, plant: Motion, tick: float, need_noise: bool
) -> dict[str, SensorSpec]:
    """Read the `sensors` section, and check the limits that hold across sensors."""
    children = entry.children()
    if not 1 <= len(children) <= MAX_SENSORS:
        raise entry.error(f"must name from 1 to {MAX_SENSORS} sensors, not {len(children)}")
    sensors, states = {}, len(plant.states)
    columns: dict[str, str] = {}
    for name, child in children.items():
        sensor = sensors[name] = read_sensor(name, child, plant, tick, states, need_noise)
        states += sensor.size if sensor.drift else 0
        if states > MAX_STATES:
            raise child["drift"].error(f"brings the states above the limit of {MAX_STATES}")
        if sensor.gated.topic == f"gated/{name}":
            raise child["topic"].error("is the gate's own output; give the driver's topic")
        if sensor.column and columns.setdefault(sensor.column, name) != name:
            raise child["column"].error(f"is that of {columns[sensor.column]} already")
    return sensors


def _with_drift(
    plant: Motion, x0: Floats, P0: Floats, sensors: dict[str, SensorSpec]
) -> tuple[Motion, Floats, Floats]:
    """Extend the motion, x0 and P0 by a state for each drifting error, at its steady variance."""
    drifts = {sensor: sensor.drift for sensor in sensors.values() if sensor.drift}
    if not drifts:
        return plant, x0, P0
    names = [
        f"{sensor.name}.drift" + (f".{part}" if sensor.size > 1 else "")
        for sensor in drifts
        for part in sensor.model.parts
    ]
    sigma, tau = map(np.concatenate, zip(*drifts.values(), strict=True))
    P0 = np.pad(P0, (0, len(names))) + np.diag(np.pad(sigma**2, (len(x0), 0)))
    return WithDrift(plant, names, sigma, tau), np.pad(x0, (0, len(names))), P0


def _with_blind_zones(
    sensors: dict[str, SensorSpec], zones: tuple[Zone, ...]
) -> dict[str, SensorSpec]:
    """Return the sensors, each with the zones that list it under `without`."""
    return {
        name: replace(sensor, blind_in=tuple(zone for zone in zones if name in zone.without))
        for name, sensor in sensors.items()
    }


def _guard(entry: Entry, tick: float) -> float:
    """Read `network.guard`, the seconds that are kept free at both ends of a slot."""
    guard = entry.number(0.0, least=0.0)
    if 2 * guard >= tick:
        raise entry.error(f"is kept at both ends of a slot, so it must be below {tick / 2:g}")
    return guard


def _external(filtering: Entry, plant: Motion) -> str | None:
    """Read `filter.external`, the topic of another estimator, and refuse keys that conflict."""
    entry = filtering["external"]
    if not entry:
        return None
    filtering.forbid(["rate"], "beside filter.external, which publishes the estimate itself")
    if filtering["biases"].flag(False):
        raise filtering["biases"].error("cannot be true: the estimator of filter.external has none")
    topic = read_topic(entry)
    if not set(plant.states) & {"x", "y", "z"}:
        raise entry.error("is Odometry, so the model needs a state named x, y or z")
    return topic


def _datum(entry: Entry) -> tuple[float, float, float] | None:
    """Read `filter.datum` as latitude, longitude and altitude. The altitude defaults to 0."""
    if not entry:
        return None
    latitude, longitude, altitude = [*entry.vector(2, 3).tolist(), 0.0][:3]
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise entry.error("must be [latitude, longitude, altitude], in degrees and metres")
    return latitude, longitude, altitude


def _route(entry: Entry, plant: Motion) -> Floats | None:
    """Read `simulation.route` as rows [x, y]."""
    if not entry:
        return None
    route = entry.matrix()
    if route.shape[1] != 2 or not {"x", "y"} <= set(plant.states):
        raise entry.error("must be a list of [x, y] points, for a model with states x and y")
    return route


def _parking(entry: Entry, route: Floats | None) -> tuple[float, ...]:
    """Read `simulation.park` as the seconds to stand still at each point of the route."""
    if route is None:
        if entry:
            raise entry.error("is the time at each point of simulation.route, which is missing")
        return ()
    return tuple(entry.spread(len(route), 0.0, least=0.0).tolist())


def _outages(entry: Entry) -> dict[str, tuple[float, float]]:
    """Read `simulation.outages`: per sensor, from when until when it gives no readings."""
    outages = {}
    for name, child in entry.children().items():
        start, end = outages[name] = tuple(child.vector(2, least=0.0).tolist())
        if start >= end:
            raise child.error("must be [from, until], in seconds since the start")
    return outages
