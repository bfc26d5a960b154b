"""The Gazebo scenario in which a wall holds the rover with its wheels turning, and is then removed."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from benchmarks.gazebo_drive import NEAR, Drive, fault_site
from benchmarks.gazebo_recording import ASTRAY, LoggedWarning, Recording
from harness.gazebo_world import World
from sensor_scheduler.model.spec import Model

SECONDS = 40  # The default length of the drive after the release.
HOLD = 30  # Seconds for which the rover is held.
WORST = 3.0  # Metres of true error that the target allows.
STILL = 0.1  # Metres a second under which the rover counts as held. It drives at 0.8.
# These warnings name a sensor too, but as one to trust, which is the opposite of the fault.
_TRUSTING = re.compile("R is too large|gave way to it")


class Run(NamedTuple):
    start: float
    end: float
    crept: float  # the farthest that the held rover truly got, in metres
    counted: float  # the metres that its wheels counted meanwhile
    worst: float  # the largest true error from the start of the hold to the end of the run
    misleading: float  # the share of held slots that state the goal as met, and are astray
    named: float  # seconds from the start of the hold until the filter warns of the wheels
    found: float  # seconds from the release until the error is under ASTRAY for good
    subjects: list[str]  # of the filter's warnings from the start of the hold on
    warnings: list[LoggedWarning]

    def row(self) -> dict[str, object]:
        return {
            "Crept (m)": f"{self.crept:.2f}",
            "Wheels counted (m)": f"{self.counted:.1f}",
            "Worst (m)": f"{self.worst:.2f}",
            f"Goal met, but over {ASTRAY:g} m off": f"{100 * self.misleading:.1f} %",
            "Wheels named after (s)": f"{self.named:.1f}" if self.named < math.inf else "never",
            "Found after release (s)": f"{self.found:.1f}" if self.found < math.inf else "never",
            "The filter warns of": ", ".join(self.subjects) or "nothing",
            "Warnings": len(self.warnings),
        }

    def summary(self) -> str:
        return f"held from {self.start:.1f} s to {self.end:.1f} s"


def measure(drive: Drive, world: World, seconds: float) -> Run:
    drive.call(world.add_wall, *fault_site(drive.model))
    drive.until(lambda: drive.from_site < NEAR, "the rover to reach the wall")
    drive.until(lambda: drive.speed < STILL, "the wall to stop the rover")
    start = drive.now
    drive.wait(HOLD)
    drive.call(world.remove_wall)
    drive.until(lambda: drive.speed > 2 * STILL, "the rover to drive on")
    end = drive.now
    drive.wait(seconds)
    return score(drive.recording(), start, end)


def score(recording: Recording, start: float, end: float) -> Run:
    """The figures of a recording in which the rover was held between these two times."""
    times = recording.times
    held = (times >= start) & (times < end)
    places = recording.true_poses(times[held])[:, :2]
    speeds = recording.sampled("odom", lambda m: m.twist.twist.linear.x, times[held])
    named = [
        warning.time
        for warning in recording.filter_warnings(start, end)
        if warning.subject == "wheels" and not _TRUSTING.search(warning.text)
    ]
    return Run(
        start=start,
        end=end,
        crept=np.hypot(*(places - places[0]).T).max(),
        counted=speeds.mean() * (end - start),
        worst=recording.distance[times >= start].max(),
        misleading=np.mean((recording.met & (recording.distance > ASTRAY))[held]),
        named=min(named, default=math.inf) - start,
        found=recording.found(end) - end,
        subjects=[*dict.fromkeys(w.subject for w in recording.filter_warnings(start, math.inf))],
        warnings=recording.warnings,
    )


def targets(model: Model, runs: list[Run]) -> dict[str, bool]:
    turning = model.speed * HOLD / 2
    return {
        "the rover is held with its wheels turning": all(
            run.crept < ASTRAY and run.counted > turning for run in runs
        ),
        "the filter names the wheels during the hold": all(run.named < math.inf for run in runs),
        f"the true error stays within {WORST:g} m": all(run.worst <= WORST for run in runs),
    }
