"""Runs one drive of the rover in Gazebo: it waits for the drive's events, and records its topics."""

from __future__ import annotations

import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.gazebo_recording import LoggedWarning, Recording, pose_of, seconds_of
from harness.gazebo import launched
from sensor_scheduler.model.spec import Model

if TYPE_CHECKING:
    from harness.rig import Rig

STALL = 60  # Seconds without an estimate after which a run is given up.
LAP = 180  # Simulated seconds that an event may take to come. A lap of the route takes about 80.
NEAR = 1.0  # Metres from the site of the faults within which the rover is passing it.
# The launch's own warnings have neither a time nor a node.
_WARNING = re.compile(r"\[(?:WARN|WARNING|ERROR)\] (?:\[([\d.]+)\] )?(?:\[(.*?)\]: )?(.*)")


def fault_site(model: Model) -> tuple[float, float, float]:
    """The x, y and heading of the middle of the route's second leg.

    The rover drives straight there, with a settled estimate and two beacons in reach.
    """
    start, end = model.route[:2]
    (x, y), (east, north) = (start + end) / 2, end - start
    return x, y, math.atan2(north, east)


class Drive:
    """A running launch. Its times are simulated seconds, as far as the truth has been heard."""

    def __init__(self, model: Model, rig: Rig, launch: subprocess.Popen, log: Path) -> None:
        from nav_msgs.msg import Odometry
        from sensor_msgs.msg import Imu
        from std_msgs.msg import Header

        from sensor_scheduler.nodes.conversion.message_types import message_class

        self.model, self._rig, self._launch, self._log = model, rig, launch, log
        topics = dict.fromkeys(("ground_truth", "odom", "odometry/filtered"), Odometry)
        topics |= {"imu": Imu, "grants": Header}
        for name, sensor in model.sensors.items():
            if not sensor.always_on:
                topics[f"gated/{name}"] = message_class(model, name, sensor.gated)
        self._heard = {topic: rig.record(kind, topic) for topic, kind in topics.items()}
        self._truth, self._estimates = self._heard["ground_truth"], self._heard["odometry/filtered"]
        self._clocks: list[tuple[float, float]] = []  # Pairs of wall time and simulated time.
        while not (self._truth and self._estimates):
            self._next_estimate()

    @property
    def now(self) -> float:
        return seconds_of(self._truth[-1].header.stamp)

    @property
    def pose(self) -> tuple[float, float, float]:
        """The rover's true x, y and heading."""
        return pose_of(self._truth[-1])

    @property
    def speed(self) -> float:
        """The rover's true speed over the last four steps of the truth, which smooths any jitter."""
        earlier = self._truth[-5:][0]
        seconds = self.now - seconds_of(earlier.header.stamp)
        return math.dist(self.pose[:2], pose_of(earlier)[:2]) / seconds

    @property
    def from_site(self) -> float:
        """The rover's true distance from the site of the faults."""
        return math.dist(self.pose[:2], fault_site(self.model)[:2])

    def wait(self, seconds: float) -> None:
        end = self.now + seconds
        while self.now < end:
            self._next_estimate()

    def until(self, condition: Callable[[], bool], event: str) -> None:
        """Drive on until the condition holds. `event` names it, for the error if it never does."""
        end = self.now + LAP
        while not condition():
            if self.now > end:
                sys.exit(f"Gave up after {LAP} simulated seconds of waiting for {event}.")
            self._next_estimate()

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        """Call a slow function in a thread, since a backlog of messages would misdate warnings."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(function, *arguments)
            self.until(future.done, "Gazebo to answer")
        return future.result()

    def pass_site(self, times: int) -> None:
        """Drive on until the rover has passed the site of the faults so often, and is clear of it."""
        for _ in range(times):
            self.until(lambda: self.from_site < NEAR, "the rover to reach the site of the faults")
            self.until(
                lambda: self.from_site > 3 * NEAR, "the rover to leave the site of the faults"
            )

    def recording(self) -> Recording:
        """All that has been heard so far. The log's wall times become simulated ones."""
        wall, simulated = np.transpose(self._clocks)
        warnings = [
            LoggedWarning(
                np.interp(float(stamp), wall, simulated) if stamp else math.nan, node, text
            )
            for stamp, node, text in _WARNING.findall(self._log.read_text())
        ]
        return Recording(self.model, self._heard, warnings)

    def _next_estimate(self) -> None:
        count = len(self._estimates)
        with suppress(TimeoutError):
            self._rig.until(
                lambda: len(self._estimates) > count or self._launch.poll() is not None, STALL
            )
        log = self._log.read_text()
        # The launch would restart a node, and a filter that starts afresh forgets the fault.
        if "process has died" in log:
            sys.exit(f"A process has died. The launch printed:\n{log}")
        if len(self._estimates) == count:
            sys.exit(f"No estimate arrives. The launch printed:\n{log}")
        if self._truth:
            self._clocks.append((time.time(), self.now))
        elif count > STALL / self.model.tick:
            sys.exit(f"No ground truth arrives. The launch printed:\n{log}")


@contextmanager
def driving(model: Model, arguments: list[str], log: Path) -> Iterator[Drive]:
    """Launch with these arguments, and yield the drive once it has an estimate."""
    from harness.rig import Rig

    with Rig(int(os.environ.get("ROS_DOMAIN_ID") or 0)) as rig, launched(arguments, log) as launch:
        yield Drive(model, rig, launch, log)
