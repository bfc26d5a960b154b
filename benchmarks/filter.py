"""Measures the filter's time per odometry reading, against FilterPy's bare predict and update."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable

import numpy as np
from filterpy.kalman import KalmanFilter

from benchmarks.common import finish, table
from harness.models import model_from
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading

MODEL = model_from(
    {
        "tick": 0.1,
        "model": {"motion": "unicycle", "process_noise": 0.1, "P0": 0.1},
        "sensors": {
            "odom": {"measures": ["vx", "wz"], "R": 0.0025, "always_on": True, "rate": 50},
            "gps": {"measures": ["x", "y"], "R": 0.25},
        },
    }
)
WITH_GOAL = MODEL.with_planner(**{"goal.accuracy": 0.7})  # It adds the biases and the slip.
STEP, TICK, LATE, COUNT, ROUNDS = 20_000_000, 100_000_000, 300_000_000, 2000, 15
RNG = np.random.default_rng(0)
TWISTS, NOISE = RNG.normal([1, 0], 0.05, (COUNT, 2)), RNG.normal(0, 0.5, (COUNT, 2))


def filterpy() -> Callable[[], None]:
    bare = KalmanFilter(5, 2)
    _, bare.F, bare.Q = MODEL.motion.step(np.array([0, 0, 0, 1.0, 0]), STEP / 1e9)
    bare.H, bare.R = np.eye(5)[3:], MODEL.sensors["odom"].R

    def run() -> None:
        for twist in TWISTS:
            bare.predict()
            bare.update(twist)

    return run


def ours(model: Model, every: int) -> Callable[[], None]:
    """With a late fix after `every` so many readings, if any. Fixes and ticks are in the time."""
    estimator, events = Estimator(model, 0), []
    for k, twist in enumerate(TWISTS):
        readings, taken = [Reading(k * STEP, "odom", twist)], k * STEP - LATE + 1
        if every and k % every == 0 and taken > 0:
            readings.append(Reading(taken, "gps", NOISE[k] + (taken / 1e9, 0)))
        events.append((k * STEP, readings))

    def run() -> None:
        for now, readings in events:
            if now % TICK == 0:
                estimator.advance(now)
            for reading in readings:
                estimator.fuse(reading, now)
        assert all(counts.used > 0.99 * counts.received - 1 for counts in estimator.counts.values())

    return run


def microseconds(run: Callable[[], None]) -> float:
    started = time.process_time()
    run()
    return (time.process_time() - started) / COUNT * 1e6


def main() -> None:
    backend.load()
    gc.freeze()  # As the nodes do.
    beside = {"alone": 0, "beside a late GPS at 5 Hz": 10, "beside a late GPS at 10 Hz": 5}
    cases = {
        f"{kind}, {gps}": (model, every)
        for kind, model in {"Without a goal": MODEL, "With a goal": WITH_GOAL}.items()
        for gps, every in beside.items()
    }
    rounds = ([filterpy(), *(ours(*case) for case in cases.values())] for _ in range(ROUNDS))
    times = np.array([[microseconds(run) for run in runs] for runs in rounds])
    ratios = np.median(times / times[:, :1], axis=0)
    rows = zip(["FilterPy", *cases], np.median(times, axis=0), ratios, strict=True)
    table(["Odometry at 50 Hz", "us", "Ratio"], [[n, f"{t:.0f}", f"{r:.2f}"] for n, t, r in rows])
    finish(
        {
            "without a goal, no slower than FilterPy": ratios[1] <= 1,
            "and at most twice that beside a late GPS": ratios[2:4].max() <= 2,
        }
    )


if __name__ == "__main__":
    main()
