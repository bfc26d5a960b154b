"""The Gazebo scenario in which the rover is moved sideways at once: the kidnapped robot problem."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.gazebo_drive import NEAR, Drive
from benchmarks.gazebo_recording import ASTRAY, LoggedWarning, Recording, seconds_of
from harness.gazebo_world import World
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable

SECONDS = 40  # The default length of the drive after the move.
MOVE = 5.0  # Metres by which the rover is moved to its left, where it is still among the beacons.
DEADLINE = 5.0  # Seconds from the first reading that shows the move until the rover must be found.
SIGMAS = 3.0  # The Mahalanobis distance, in a sensor's own noise, from which a reading shows it.
GRACE = 2.0  # Seconds after the rover is found in which a warning counts. They come once a second.


class Run(NamedTuple):
    moved: float  # the time of the move
    jump: float  # its true length in metres
    shown: float  # the stamp of the first gated reading that shows it
    sensor: str  # whose reading that is
    found: float  # the time from which the error is under ASTRAY for good
    warning: LoggedWarning | None  # the filter's first one between the move and being found
    warnings: list[LoggedWarning]

    @property
    def delay(self) -> float:
        """Seconds from the first reading that shows the move until the rover is found."""
        return self.found - self.shown if max(self.found, self.shown) < math.inf else math.inf

    def row(self) -> dict[str, object]:
        shown, warning = f"{self.shown - self.moved:.1f}, by {self.sensor}", self.warning
        return {
            "Moved (m)": f"{self.jump:.2f}",
            "Shown after (s)": shown if self.sensor else "never",
            "Found after that (s)": f"{self.delay:.1f}" if self.delay < math.inf else "never",
            "Warned after that (s)": (
                f"{warning.time - self.shown:.1f}, of {warning.subject}" if warning else "never"
            ),
            "Warnings": len(self.warnings),
        }

    def summary(self) -> str:
        found = f"at {self.found:.1f} s" if self.found < math.inf else "never"
        return f"moved at {self.moved:.1f} s, and within {ASTRAY:g} m for good {found}"


def measure(drive: Drive, world: World, seconds: float) -> Run:
    drive.until(lambda: drive.from_site < NEAR / 2, "the rover to reach the site of the move")
    # The rover drives straight, so the time that the call takes leaves its heading as it is.
    x, y, yaw = drive.pose
    place = x - MOVE * math.sin(yaw), y + MOVE * math.cos(yaw)
    drive.call(world.place_rover, *place, yaw)
    drive.until(lambda: math.dist(drive.pose[:2], place) < MOVE / 2, "the rover to be moved")
    drive.wait(seconds)
    return score(drive.recording())


def disagreeing(
    recording: Recording, moved: float, jump: np.ndarray
) -> Iterator[tuple[float, str]]:
    """The stamps and sensors of the gated readings that rule out the unmoved position.

    That is the true position less the jump, where perfect dead reckoning would put the rover.
    """
    model = recording.model
    decoder, x = Decoder(model.datum), np.zeros((1, len(model.states)))
    pose = [model.states.index(name) for name in ("x", "y", "yaw")]
    for name, sensor in model.sensors.items():
        for message in recording.heard.get(f"gated/{name}", ()):
            if (time := seconds_of(message.header.stamp)) < moved:
                continue
            try:
                z, _ = decoder.read(sensor.gated, message, noise=False)
            except Unusable:
                continue
            x[:, pose] = recording.true_poses(time) - [*jump, 0]
            innovation = z - sensor.observe(x)[0][0]
            if innovation @ np.linalg.solve(sensor.R, innovation) > SIGMAS**2:
                yield time, name


def score(recording: Recording) -> Run:
    """The figures of a recording in which the truth's longest step is the move."""
    steps = np.diff(recording.truth[:, 1:3], axis=0)
    longest = np.hypot(*steps.T).argmax()
    moved, jump = recording.truth[longest + 1, 0], steps[longest]
    shown, sensor = min(disagreeing(recording, moved, jump), default=(math.inf, ""))
    found = recording.found(moved)
    return Run(
        moved=moved,
        jump=math.hypot(*jump),
        shown=shown,
        sensor=sensor,
        found=found,
        warning=next(iter(recording.filter_warnings(moved, found + GRACE)), None),
        warnings=recording.warnings,
    )


def targets(model: Model, runs: list[Run]) -> dict[str, bool]:
    return {
        f"the rover is moved by {MOVE:g} m": all(abs(run.jump - MOVE) < MOVE / 10 for run in runs),
        f"it is found within {DEADLINE:g} s of the first reading that shows the move": all(
            run.delay <= DEADLINE for run in runs
        ),
        "the filter warns": all(run.warning for run in runs),
    }
