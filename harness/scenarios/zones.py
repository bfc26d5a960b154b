"""Layouts with zones, approach zones that a user might draw for a threshold, and uneven speeds."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
import yaml

from harness import ROOT
from sensor_scheduler.model.zones import Zone
from sensor_scheduler.offline.comparison.starts import Seeds
from sensor_scheduler.offline.runs.score import Score, states_of_interest
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.preview.path import Announcement, Curve
from sensor_scheduler.runtime.simulation.plant import Plant

_STRIP = 2.0  # Metres by which an approach zone extends to each side of the route.


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


YARD = yaml.safe_load((ROOT / "config" / "yard.yaml").read_text())

# Rows of an orchard, at walking pace. The rover has a gyro, and stops for 10 s at a charger.
ORCHARD = {
    "tick": 0.2,
    "model": {
        "motion": "unicycle",
        "process_noise": [0.05, 0.05],
        "P0": {"x": 0.02, "y": 0.02, "yaw": 0.001},
    },
    "sensors": {
        "gps": {"measures": ["x", "y"], "R": 0.04, "cost": 0.2, "warmup": 15},
        "wheels": {"measures": ["v"], "R": 0.0025, "always_on": True},
        "gyro": {"measures": ["wz"], "R": 0.0001, "always_on": True},
    },
    "planner": {"goal": {"accuracy": 0.8}, "path": "plan", "state_weights": {"x": 1, "y": 1}},
    "zones": {
        "charger": {"polygon": box(-2, 14, 2, 18), "accuracy": 0.2},
        "trees": {"polygon": box(10, 6, 17, 10), "without": ["gps"]},
    },
    "simulation": {
        "route": [[30, 0], [30, 8], [4, 8], [4, 12], [0, 16], [-6, 8], [0, 0]],
        "park": [0, 0, 0, 0, 10, 0, 0],
        "speed": 1,
    },
}

# A hall with four radio beacons, which wake within a second. Racks block all of them in one aisle.
_BEACONS = {"a": [-2, -2, 2], "b": [26, -2, 2], "c": [26, 14, 2], "d": [-2, 14, 2]}
HALL = {
    "tick": 0.2,
    "model": ORCHARD["model"],
    "sensors": {
        **{
            name: {"range_to": place, "R": 0.01, "reach": 35, "cost": 0.02, "warmup": 5}
            for name, place in _BEACONS.items()
        },
        "wheels": {"measures": ["v", "wz"], "R": [0.0025, 0.0001], "always_on": True},
    },
    "planner": {"goal": {"accuracy": 0.7}, "path": "plan", "state_weights": {"x": 1, "y": 1}},
    "zones": {
        "conveyor": {"polygon": box(22, 4, 26, 8), "accuracy": 0.15},
        "racks": {"polygon": box(8, 10, 15, 14), "without": list(_BEACONS)},
    },
    "simulation": {"route": [[24, 0], [24, 12], [0, 12], [0, 0]], "speed": 1},
}

LAYOUTS = {"yard": YARD, "orchard": ORCHARD, "hall": HALL}


def with_approaches(model, seconds, before_blind):
    """The model with a further zone over the last so many seconds of the route into each zone.

    It asks for a strict zone's own accuracy, and before a blind zone for that share of the goal.
    """
    route = Curve(np.vstack([model.route[-1], model.route, model.route]))
    arcs, added = np.arange(0, route.length, 0.1), []
    states = np.zeros((len(arcs), len(model.states)))
    states[:, model.zones[0].columns] = route.positions(arcs)
    for zone in model.zones:
        inside = zone.contains(states)
        entry = arcs[np.flatnonzero(inside[1:] & ~inside[:-1])[-1]]
        accuracy = zone.accuracy or before_blind * model.planner.goal.accuracy
        marks = route.positions(np.linspace(entry - seconds * model.speed, entry, 4))
        for i, (start, end) in enumerate(itertools.pairwise(marks)):
            side = _STRIP * np.array([[0, -1], [1, 0]]) @ (end - start) / np.hypot(*(end - start))
            strip = np.array([start - side, end - side, end + side, start + side])
            added.append(Zone(f"{zone.name}_{i}", strip, zone.columns, accuracy))
    return replace(model, zones=(*model.zones, *added))


class Approaching(Seeds):
    """Runs that are scheduled with approach zones, and scored without them."""

    def __init__(self, model, count, slots, approach):
        super().__init__(model, count, slots)
        self._approach = approach

    def _run(self, model, start):
        score = Score(model, states_of_interest(model), 0.0)
        columns = [model.states.index(name) for name in score.states]

        def watch(tick, sample):
            score.add(tick, sample.nearest(tick.time % round(model.tick * 1e9))[columns])

        simulate(with_approaches(model, *self._approach), self._slots, start, watch=watch)
        return score


class SurprisingPlant(Plant):
    """Its speed changes by a factor five seconds before each zone, until it is as far beyond."""

    def __init__(self, model, seed, factor):
        super().__init__(model, seed)
        self._factor = factor

    def step(self):
        sample, model = super().step(), self._model
        near = any(zone.contains(sample.start[None], 5 * model.speed)[0] for zone in model.zones)
        self.route.speed = model.speed * (self._factor if near else 1.0)
        return sample


class Surprised(Seeds):
    def __init__(self, model, count, slots, factor):
        super().__init__(model, count, slots)
        self._factor = factor

    def _run(self, model, start):
        plant = SurprisingPlant(model, start, self._factor)
        return simulate(model, self._slots, start, plant=plant)


def relay_paths(rig, source, topic, change=lambda points: points):
    """Repeats each path as Nav2's grid planners would give it, after a `change` to its points.

    That is with a pose every 5 cm, of which each has the path's own stamp. It ends after 120 m.
    """
    from nav_msgs.msg import Path

    from sensor_scheduler.nodes.conversion.paths import to_path

    publisher = rig.node.create_publisher(Path, topic, 1)

    def repeat(message):
        path = Announcement.of(message)
        curve = Curve(change(path.points))
        points = curve.positions(np.arange(0, min(curve.length, 120), 0.05))
        publisher.publish(to_path(points, path.stamp, path.frame))

    rig.node.create_subscription(Path, source, repeat, 1)


def replanned(points):
    """The yard's path, but straight on past the turn to the dock until that is 4 m away."""
    (x, y), ahead = points[:2]
    return np.array([[x, y], [160, 0]]) if tuple(ahead) == (40, 0) and x < 36 else points
