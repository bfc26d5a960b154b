"""Follows the robot along its announced path, and predicts its states from that."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.zones import position_sigma
from sensor_scheduler.runtime.decoding.transforms import frame_name
from sensor_scheduler.runtime.preview.path import Announcement, Curve
from sensor_scheduler.runtime.preview.speed import SpeedEstimate
from sensor_scheduler.runtime.slots import SECOND, Slots

# The robot is on the path within this many metres, plus a second's travel and three of its sigmas.
CORRIDOR = 1.0
STALE_AFTER = 10.0  # Seconds after its stamp for which a path holds without any progress along it.
_RETURN = 3.0  # Seconds in which a robot is expected to close most of its offset from the path.


class PathTracker:
    """Locates the robot on its newest path, and predicts its states along the rest of it.

    A path is not used if it is empty, is not finite, is in another frame than the world's, has been
    left, or is stale. `problem` then gives the cause. A path that the robot has completed ends
    without one. `received` counts the paths.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._slots = model, Slots(model)
        self.reset()

    def reset(self) -> None:
        """Forget the path and the robot's motion."""
        self._curve: Curve | None = None
        self._arc: float | None = None  # the robot's place on it, while the path is used
        self._progress = 0, 0.0  # the time of the stamp or of the last advance, and the place then
        self._robot = SpeedEstimate(self._model)
        self._sigma = math.nan  # of the position, in metres
        self.warning, self.received = "", 0

    @property
    def following(self) -> bool:
        """Whether the robot is on a usable path."""
        return self._arc is not None

    @property
    def speed(self) -> float:
        """The speed in metres a second at which the robot is expected to follow the path."""
        return self._robot.cruising_speed

    def offer(self, path: Announcement) -> None:
        """Replace the path with a new one. If that is unusable, there is no path."""
        frame, world = frame_name(path.frame), self._model.world_frame
        self._drop_path()
        self.received += 1
        if not len(path.points):
            self._refuse("it is empty")
        elif frame not in ("", world):
            self._refuse(f"it is in the frame {frame[:100]!r}, not in the world frame {world!r}")
        elif not (np.abs(path.points) < LARGEST**0.25).all():
            self._refuse("it holds a position that is not a usable number")
        elif (curve := Curve(path.points)).length:
            self._curve, self._progress = curve, (path.stamp, math.nan)
            self._robot.announced_speed = curve.length / path.seconds if path.seconds >= 1 else 0.0
            self._locate()

    def observe(self, slot: int, mean: Floats, P: Floats) -> None:
        """Locate the robot on its path, from the filter's mean and covariance at the start of a slot."""
        self._robot.observe(slot, mean)
        self._sigma = position_sigma(P, (self._robot.xy[0], self._robot.xy[1]))
        self._locate()

    def states(self, mean: Floats, slots: Ints) -> Floats | None:
        """Predict the state at the start of each of these consecutive slots, or None without a path.

        The robot keeps its present speed through the slots that are granted already, then its
        cruising speed, and stops at the end of the path. States that are not part of its motion
        keep their values in `mean`.
        """
        if self._curve is None or self._arc is None:
            return None
        curve, tick, names = self._curve, self._model.tick, self._model.plant.states
        robot = self._robot
        seconds = (np.append(slots, slots[-1] + 1) - robot.slot) * tick
        granted = np.minimum(seconds, (self._slots.lead + 1) * tick)
        travel = robot.present_speed * granted + robot.cruising_speed * (seconds - granted)
        arcs = np.clip(self._arc + travel, 0.0, curve.length)
        offset = robot.position - curve.positions(np.array([self._arc]))[0]
        headings, speeds = curve.headings(arcs), np.diff(arcs) / tick
        X = np.tile(mean, (len(slots), 1))
        fading = np.exp(-np.maximum(seconds[:-1], 0.0) / _RETURN)
        X[:, robot.xy] = curve.positions(arcs[:-1]) + np.outer(fading, offset)
        values = {"vx": speeds * np.cos(headings[:-1]), "vy": speeds * np.sin(headings[:-1])}
        if "yaw" in names:  # A robot may also drive backwards.
            backwards = math.cos(mean[names.index("yaw")] - headings[0]) < 0
            values["yaw"] = headings[:-1] + (math.pi if backwards else 0.0)
            values["wz"] = np.diff(headings) / tick
            values["v"] = -speeds if backwards else speeds
        for name in values.keys() & set(names):
            X[:, names.index(name)] = values[name]
        return X

    def _locate(self) -> None:
        """Find the robot on the path, and give the path up if it is left, stale or completed."""
        if not (curve := self._curve) or math.isnan(self._sigma):
            return
        robot = self._robot
        tolerance = CORRIDOR + robot.present_speed + 3 * self._sigma
        arc = self._arc = curve.match(robot.position, robot.velocity, self._arc, tolerance)
        if arc is None:
            if self._progress[1] >= curve.length - 2 * tolerance:  # It has driven on past the end.
                self._drop_path()
            else:
                self._refuse("the robot is not on it, or drives against it")
        elif self._is_progressing(arc):
            self.warning = ""
        elif arc >= curve.length - tolerance:  # It stands at the end.
            self._drop_path()
        else:
            self._refuse(f"it is stale; the robot has not advanced along it for {STALE_AFTER:g} s")

    def _is_progressing(self, arc: float) -> bool:
        """Record the robot's place on the path, and return whether it has advanced lately."""
        now, (then, before) = self._slots.start(self._robot.slot), self._progress
        if math.isnan(before):
            self._progress = then, arc
        elif arc > before + CORRIDOR:
            self._progress = now, arc
        return now - self._progress[0] <= STALE_AFTER * SECOND

    def _drop_path(self) -> None:
        """Forget the path, and any warning about it."""
        self._curve, self._arc, self.warning = None, None, ""

    def _refuse(self, cause: str) -> None:
        """Stop following the path, and set `problem` to a warning with this cause."""
        self._arc = None
        self.warning = f"Planning without the path on {self._model.planner.path}, because {cause}"
