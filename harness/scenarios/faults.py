"""A rover with GPS, wheels and a gyro in closed loop, on seeded drives with one fault each."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.models import model_from
from sensor_scheduler.arrays import wrap
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.runtime.reading import Reading

STEP = 0.1  # Seconds between readings of wheels and gyro. GPS and compass read half as often.


def _during(start, end, value, otherwise=0.0):
    return lambda t: value if start <= t < end else otherwise


def _cruise(speed):
    return lambda t: speed


def _reversing(t):
    """Forwards, and twice backwards for nine seconds."""
    return float(np.interp(t % 45, [0, 30, 31, 39, 40], [1, 1, -0.5, -0.5, 1])) if t > 10 else 1.0


class Drive(NamedTuple):
    """What the robot does, and what its sensors make of it. Functions take the time first."""

    speed: Callable = _cruise(1.0)
    wheels: Callable = lambda t, v, yaw: v
    gyro: Callable = lambda t, wz: wz  # None is no reading.
    gps_error: Callable = lambda t: 0.0  # Metres to the east.
    compass: float | None = None  # Its offset, if there is one.
    moved: Callable = lambda t: (0.0, 0.0, 0.0)  # Added to the pose in each step.
    gps_sigma: float = 0.5
    goal: float = 0.7
    seconds: float = 120.0


def _stuck(seconds, **more):
    return Drive(_during(50, 50 + seconds, 0.0, 0.5), lambda t, v, yaw: 0.5, **more)


DRIVES = {
    "healthy": Drive(),
    "healthy_slow": Drive(_cruise(0.5)),
    "healthy_compass": Drive(compass=0.0),
    "wheels_spin": _stuck(20, gps_sigma=0.02, goal=0.3),
    "wheels_spin_briefly": _stuck(6),
    "unsigned_speed": Drive(_reversing, lambda t, v, yaw: abs(v)),
    "velocity_in_world_axes": Drive(wheels=lambda t, v, yaw: v * math.cos(yaw)),
    "compass_3_degrees": Drive(compass=math.radians(3)),
    "heading_quarter_turn": Drive(compass=math.pi / 2),
    "gyro_bias": Drive(_during(30, 180, 0.0, 1.0), gyro=lambda t, wz: wz + 0.005, seconds=220),
    "gyro_dies": Drive(gyro=lambda t, wz: wz if t < 60 else None),
    "gps_50_m_off": Drive(gps_error=_during(50, 62, 50.0)),
    "gps_4_m_off": Drive(gps_error=_during(50, 62, 4.0)),
    "moved_5_m": Drive(moved=_during(50, 50 + STEP / 2, (3.0, 4.0, 0.0), (0.0, 0.0, 0.0))),
}


class Result(NamedTuple):
    times: np.ndarray  # of the slots
    errors: np.ndarray  # of the position
    stated: np.ndarray
    fixes: np.ndarray  # the times of those that were granted
    warnings: list[str]

    @property
    def rmse(self):
        """After the first five seconds, as `replay` has it."""
        return math.sqrt(np.mean(self.errors[self.times >= 5] ** 2))

    @property
    def worst(self):
        return self.errors[self.times >= 5].max()

    @property
    def named(self):
        """The sensors that are the subject of a warning."""
        return {text.partition(":")[0].partition(".")[0] for text in self.warnings}


def rover(drive, **filtering):
    fast = {"always_on": True, "rate": 1 / STEP}
    sensors = {
        "gps": {"measures": ["x", "y"], "R": drive.gps_sigma**2, "cost": 1},
        "wheels": {"measures": ["vx"], "R": 0.0025, **fast},
        "gyro": {"measures": ["wz"], "R": 1e-4, **fast},
    }
    if drive.compass is not None:
        sensors["heading"] = {"measures": ["yaw"], "R": 1e-4, "always_on": True}
    start = {"x": 4, "y": 4, "yaw": 10}
    return model_from(
        {
            "tick": 2 * STEP,
            "model": {"motion": "unicycle", "process_noise": [0.1, 0.1, 0.005], "P0": start},
            "sensors": sensors,
            "planner": {"state_weights": {"x": 1, "y": 1}, "goal": {"accuracy": drive.goal}},
            "filter": filtering,
        }
    )


def readings(drive, seed):
    """Per step the readings, and the true position. The robot weaves whenever it moves."""
    rng = np.random.default_rng(seed)
    pose, phase = np.array([0.0, 0.0, rng.uniform(-math.pi, math.pi)]), rng.uniform(0, 2 * math.pi)
    for k in range(round(drive.seconds / STEP)):
        t, stamp = k * STEP, round(k * STEP * 1e9)
        pose = pose + drive.moved(round(t, 6))
        v = drive.speed(t)
        wz = 0.3 * math.sin(t / 4 + phase) * (v != 0)
        noise = rng.normal(size=5)
        found = {"wheels": [drive.wheels(t, v, pose[2]) + 0.05 * noise[0]]}
        if (rate := drive.gyro(t, wz)) is not None:
            found["gyro"] = [rate + 0.01 * noise[1]]
        if k % 2 == 0:
            found["gps"] = pose[:2] + drive.gps_sigma * noise[2:4] + (drive.gps_error(t), 0)
            if drive.compass is not None:
                found["heading"] = [wrap(pose[2] + drive.compass + 0.01 * noise[4])]
        yield [Reading(stamp, name, np.array(z)) for name, z in found.items()], pose[:2]
        half = pose[2] + wz * STEP / 2
        pose = pose + STEP * np.array([v * math.cos(half), v * math.sin(half), wz])


def run(drive, seed, model=None):
    ticks, truth = [], {}
    loop = Loop(model or rover(drive), ticks.append)
    for found, place in readings(drive, seed):
        truth[found[0].stamp] = place
        loop.advance(found[0].stamp)
        for reading in found:
            loop.offer(reading)
    times = np.array([tick.time / 1e9 for tick in ticks])
    return Result(
        times,
        np.array([math.dist(tick.mean[:2], truth[tick.time]) for tick in ticks]),
        np.sqrt([tick.covariance[:2, :2].trace() for tick in ticks]),
        times[[bool(tick.sensors) for tick in ticks]],
        loop.estimator.warnings(),
    )
