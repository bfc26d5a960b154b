"""Holds the messages of one live drive, and compares every estimate in them with the truth."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.model.spec import Model

ASTRAY = 1.0  # Metres of true error from which an estimate counts as wrong.


def seconds_of(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def pose_of(odometry: Any) -> tuple[float, float, float]:
    """The x, y and heading of a level robot."""
    position, q = odometry.pose.pose.position, odometry.pose.pose.orientation
    return position.x, position.y, 2 * math.atan2(q.z, q.w)


class LoggedWarning(NamedTuple):
    time: float  # in simulated seconds; NaN if the log gives none
    node: str
    text: str

    @property
    def subject(self) -> str:
        """The first word of the text. In a warning of the filter, that is the sensor's name."""
        return re.match(r"\w*", self.text)[0]

    def __str__(self) -> str:
        when = "" if math.isnan(self.time) else f"at {self.time:.1f} s "
        return f"{when}[{self.node}] {self.text}"


class Recording:
    """The messages by topic and the warnings, and arrays with one row for each estimate.

    Attributes:
        truth: Rows of seconds, x, y and an unwrapped heading, at the truth's own rate.
        times: The stamps of the estimates, in seconds.
        error: The estimated position less the true one.
        distance: The length of that error.
        P: The stated covariance of the position.
        goal: The accuracy that is asked for at the true position.
        met: Whether that covariance is within it.
        zones: For each zone, whether the rover truly is in it.
    """

    def __init__(self, model: Model, heard: dict[str, list], warnings: list[LoggedWarning]) -> None:
        self.model, self.heard, self.warnings = model, heard, warnings
        self.truth = np.array(
            [[seconds_of(m.header.stamp), *pose_of(m)] for m in heard["ground_truth"]]
        )
        self.truth[:, 3] = np.unwrap(self.truth[:, 3])
        first, last = self.truth[[0, -1], 0]
        estimates = [
            m for m in heard["odometry/filtered"] if first <= seconds_of(m.header.stamp) <= last
        ]
        self.times = np.array([seconds_of(m.header.stamp) for m in estimates])
        self.error = (
            np.array([pose_of(m)[:2] for m in estimates]) - self.true_poses(self.times)[:, :2]
        )
        self.distance = np.hypot(*self.error.T)
        self.P = np.array([m.pose.covariance[[0, 1, 6, 7]] for m in estimates]).reshape(-1, 2, 2)
        states = np.zeros((len(self.times), len(model.states)))
        states[:, :3] = self.true_poses(self.times)
        self.goal = np.array([model.accuracy_at(state) for state in states])
        self.met = np.trace(self.P, axis1=1, axis2=2) <= self.goal**2
        self.zones = {zone.name: zone.contains(states) for zone in model.zones}

    def true_poses(self, times: Any) -> np.ndarray:
        """Rows of x, y and heading, interpolated to these times."""
        return np.column_stack([np.interp(times, self.truth[:, 0], v) for v in self.truth.T[1:]])

    def sampled(self, topic: str, value: Any, times: np.ndarray) -> np.ndarray:
        """A number that the function `value` takes from a topic's messages, at these times."""
        messages = self.heard[topic]
        stamps = [seconds_of(m.header.stamp) for m in messages]
        return np.interp(times, stamps, [*map(value, messages)])

    def found(self, after: float) -> float:
        """The first time from `after` on at which the error is under ASTRAY for good, or infinity."""
        wrong = np.flatnonzero((self.times >= after) & ~(self.distance < ASTRAY))
        return np.append(self.times, math.inf)[wrong[-1] + 1] if len(wrong) else after

    def filter_warnings(self, start: float, end: float) -> list[LoggedWarning]:
        return [w for w in self.warnings if w.node == "filter" and start <= w.time <= end]
