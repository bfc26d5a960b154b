"""Follows the robot along its announced path, and predicts its states from that."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.zones import position_sigma
from sensor_scheduler.runtime.preview.path import Announcement, Curve
from sensor_scheduler.runtime.slots import Slots

# The robot is on the path within this many metres, plus a second's travel and three of its sigmas.
CORRIDOR = 1.0
PATIENCE = 10.0  # Seconds after its stamp for which a path holds without any progress along it.
SPEED_MEMORY = 5.0  # Seconds over which the speed is averaged.
_STAMP_WEIGHT = 0.5  # Seconds of driving that the speed in a path's stamps counts for.
_RETURN = 3.0  # Seconds in which a robot is expected to close most of its offset from the path.


class PathTracker:
    """`problem` says why the last path is not used. It is empty for one that has been completed.

    The expected speed is the recent mean over distance, not over time, so a halt does not lower it.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._slots, states = model, Slots(model), model.plant.states
        self._place = [states.index(name) for name in "xy"]
        self._rates = [states.index(name) for name in ("vx", "vy") if name in states]
        self.reset()

    def reset(self) -> None:
        self._curve: Curve | None = None
        self._arc: float | None = None  # the robot's place on it, while the path is used
        self._progress = 0, 0.0  # the time of the stamp or of the last advance, and the place then
        self._stamped_speed = self._metres = self._speed_times_metres = 0.0
        self._slot, self._position, self._velocity = 0, np.full(2, np.nan), np.zeros(2)
        self._sigma = math.nan
        self.problem, self.received = "", 0

    @property
    def following(self) -> bool:
        return self._arc is not None

    @property
    def speed(self) -> float:
        """The speed that the robot has been keeping, or else the one that the stamps give."""
        prior = _STAMP_WEIGHT * self._stamped_speed
        weighted = self._speed_times_metres + prior * self._stamped_speed
        return weighted / (self._metres + prior) if weighted else 0.0

    def offer(self, path: Announcement) -> None:
        """Replace the path."""
        frame, world = path.frame.lstrip("/"), self._model.world_frame
        self._curve, self._arc, self.problem = None, None, ""
        self.received += 1
        if not len(path.points):
            self._refuse("it is empty")
        elif frame not in ("", world):
            self._refuse(f"it is in the frame {frame[:100]!r}, not in the world frame {world!r}")
        elif not (np.abs(path.points) < LARGEST**0.25).all():
            self._refuse("it holds a position that is not a usable number")
        elif (curve := Curve(path.points)).length:
            self._curve, self._progress = curve, (path.stamp, math.nan)
            self._stamped_speed = curve.length / path.seconds if path.seconds >= 1 else 0.0
            self._locate()

    def observe(self, slot: int, mean: Floats, P: Floats) -> None:
        """Take the estimate at the start of a slot."""
        self._measure_speed(slot, mean)
        self._sigma = position_sigma(P, (self._place[0], self._place[1]))
        self._locate()

    def _locate(self) -> None:
        """Find the robot on the path, and judge whether that still holds."""
        if not (curve := self._curve) or math.isnan(self._sigma):
            return
        tolerance = CORRIDOR + math.hypot(*self._velocity) + 3 * self._sigma
        now, (then, before) = self._slots.start(self._slot), self._progress
        arc = self._arc = curve.match(self._position, self._velocity, self._arc, tolerance)
        if arc is None:
            if before >= curve.length - 2 * tolerance:
                self._curve, self.problem = None, ""
            else:
                self._refuse("the robot is not on it, or drives against it")
            return
        if math.isnan(before):
            self._progress = then, arc
        elif arc > before + CORRIDOR:
            self._progress = now, arc
        if now - self._progress[0] <= PATIENCE * 1e9:
            self.problem = ""
        elif arc >= curve.length - tolerance:
            self._curve, self._arc, self.problem = None, None, ""
        else:
            self._refuse(f"it is stale; the robot has not advanced along it for {PATIENCE:g} s")

    def states(self, mean: Floats, slots: Ints) -> Floats | None:
        """The states at the start of these consecutive slots; None unless a path is being followed.

        The robot keeps its present speed through the slots that are granted already. States that
        are not part of its motion stay those of the `mean`.
        """
        if self._curve is None or self._arc is None:
            return None
        curve, tick, names = self._curve, self._model.tick, self._model.plant.states
        seconds = (np.append(slots, slots[-1] + 1) - self._slot) * tick
        granted = np.minimum(seconds, (self._slots.lead + 1) * tick)
        travel = math.hypot(*self._velocity) * granted + self.speed * (seconds - granted)
        arcs = np.clip(self._arc + travel, 0.0, curve.length)
        offset = self._position - curve.positions(np.array([self._arc]))[0]
        headings, speeds = curve.headings(arcs), np.diff(arcs) / tick
        X = np.tile(mean, (len(slots), 1))
        X[:, self._place] = curve.positions(arcs[:-1]) + np.outer(
            np.exp(-np.maximum(seconds[:-1], 0.0) / _RETURN), offset
        )
        values = {"vx": speeds * np.cos(headings[:-1]), "vy": speeds * np.sin(headings[:-1])}
        if "yaw" in names:  # A robot may also drive backwards.
            backwards = math.cos(mean[names.index("yaw")] - headings[0]) < 0
            values["yaw"], values["wz"] = (
                headings[:-1] + math.pi * backwards,
                np.diff(headings) / tick,
            )
            values["v"] = -speeds if backwards else speeds
        for name in values.keys() & set(names):
            X[:, names.index(name)] = values[name]
        return X

    def _measure_speed(self, slot: int, mean: Floats) -> None:
        seconds, position = max(slot - self._slot, 0) * self._model.tick, mean[self._place]
        first, kept = math.isnan(self._position[0]), math.exp(-seconds / SPEED_MEMORY)
        if isinstance(self._model.plant, Unicycle):
            self._velocity = mean[3] * np.array([math.cos(mean[2]), math.sin(mean[2])])
        elif len(self._rates) == 2:
            self._velocity = mean[self._rates]
        elif seconds and not first:  # The model has no velocity, so the positions are differenced.
            step = (position - self._position) / seconds
            self._velocity = kept * self._velocity + (1 - kept) * step
        speed = math.hypot(*self._velocity)
        metres = 0.0 if first else speed * SPEED_MEMORY * (1 - kept)
        self._metres = kept * self._metres + metres
        self._speed_times_metres = kept * self._speed_times_metres + speed * metres
        self._slot, self._position = slot, position

    def _refuse(self, cause: str) -> None:
        self._arc = None
        self.problem = f"Planning without the path on {self._model.planner.path}, because {cause}"
