"""The Gazebo scenario without a fault: whether the rover truly keeps its goal, and at what cost."""

from __future__ import annotations

from collections import Counter
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from benchmarks.gazebo_drive import Drive
from benchmarks.gazebo_recording import Recording, seconds_of
from sensor_scheduler.model.spec import Model

SECONDS = 180  # The default length of a run.
ELLIPSE = -2 * np.log(0.05)  # The 95 % point of chi-squared with two degrees of freedom.
SETTLED = 10  # Seconds after the first estimate by which position and heading should be found.


class Run(NamedTuple):
    driven: float
    rmse: float
    worst: float
    inside: float
    nees: float
    met: float
    met_later: float
    watts: float
    readings: Counter[str]
    drift: float
    warnings: list
    zones: dict[str, tuple[float, float]]  # the share that met the goal, and the RMSE

    def row(self) -> dict[str, object]:
        return {
            "Driven (m)": f"{self.driven:.0f}",
            "Dead reckoning (m)": f"{self.drift:.1f}",
            "Goal met": f"{100 * self.met:.1f} %",
            f"After {SETTLED} s": f"{100 * self.met_later:.1f} %",
            "RMSE (m)": f"{self.rmse:.2f}",
            "Worst (m)": f"{self.worst:.2f}",
            "In the ellipse": f"{100 * self.inside:.1f} %",
            "Mean NEES": f"{self.nees:.2f}",
            "Power (W)": f"{self.watts:.3f}",
            "Warnings": len(self.warnings),
            **{name: f"{met:.1%}, {rmse:.2f} m" for name, (met, rmse) in self.zones.items()},
        }

    def summary(self) -> str:
        return "granted " + ", ".join(f"{name} {n}" for name, n in sorted(self.readings.items()))


def measure(drive: Drive, seconds: float) -> Run:
    drive.wait(seconds)
    return score(drive.recording())


def dead_reckoning(recording: Recording, times: np.ndarray) -> np.ndarray:
    """The path by wheels and gyro alone, from the true pose at the first of these times."""
    upward = recording.model.sensors["gyro"].mount.rotation[2]
    xyz = attrgetter("x", "y", "z")
    wz = recording.sampled("imu", lambda m: upward @ xyz(m.angular_velocity), times)
    v = recording.sampled("odom", lambda m: m.twist.twist.linear.x, times)
    start = recording.true_poses(times[0])[0]
    yaw = start[2] + cumulative_trapezoid(wz, times, initial=0)
    steps = cumulative_trapezoid([v * np.cos(yaw), v * np.sin(yaw)], times, initial=0)
    return steps.T + start[:2]


def score(recording: Recording) -> Run:
    """Every estimate counts, the first ones too. A grant costs, whether or not a reading comes."""
    error, times, sensors = recording.error, recording.times, recording.model.sensors
    nees = np.einsum("ki,kij,kj->k", error, np.linalg.inv(recording.P), error)
    first, last = times[[0, -1]]
    grants = recording.heard["grants"]
    readings = Counter(
        m.frame_id for m in grants if m.frame_id and first <= seconds_of(m.stamp) < last
    )
    truth = recording.truth[recording.truth[:, 0] >= first]
    return Run(
        driven=np.hypot(*np.diff(recording.true_poses(times)[:, :2], axis=0).T).sum(),
        rmse=np.sqrt(np.mean(recording.distance**2)),
        worst=recording.distance.max(),
        inside=np.mean(nees <= ELLIPSE),
        nees=nees.mean(),
        met=recording.met.mean(),
        met_later=recording.met[times >= first + SETTLED].mean(),
        watts=sum(sensors[name].cost * n for name, n in readings.items()) / (last - first),
        readings=readings,
        drift=np.hypot(*(dead_reckoning(recording, truth[:, 0]) - truth[:, 1:3]).T).max(),
        warnings=recording.warnings,
        zones={
            name: (recording.met[inside].mean(), np.sqrt(np.mean(recording.distance[inside] ** 2)))
            for name, inside in recording.zones.items()
            if inside.any()
        },
    )


def targets(model: Model, runs: list[Run]) -> dict[str, bool]:
    accuracy, rmse = model.planner.goal.accuracy, np.sqrt(np.mean([run.rmse**2 for run in runs]))
    zones = {}
    for zone in model.zones:
        if visits := [run.zones[zone.name] for run in runs if zone.name in run.zones]:
            (met, errors), goal = np.transpose(visits), zone.accuracy or accuracy
            zones[f"the goal holds in 98 % of the slots in {zone.name}"] = met.mean() >= 0.98
            zones[f"the true RMSE in {zone.name} is within its goal"] = (
                np.mean(errors**2) <= goal**2
            )
    return zones | {
        "the rover drives": all(run.driven > 1 for run in runs),
        "dead reckoning misses the goal": all(r.drift > accuracy for r in runs),
        "the true RMSE of all runs together is within the goal": rmse <= accuracy,
        "the 95 % ellipse holds the truth 90 % of the time": all(r.inside >= 0.9 for r in runs),
        "nothing is warned of": not any(run.warnings for run in runs),
    }
