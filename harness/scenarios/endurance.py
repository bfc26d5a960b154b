"""The runtime under random faults."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import psutil

from harness.models import model_from
from harness.progress import with_progress
from sensor_scheduler.offline.runs.loop import Loop, SlotResult
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.simulation.plant import Plant

MODEL = {
    "tick": 0.1,
    "model": {"motion": "constant_velocity", "process_noise": 0.05, "P0": 1},
    "sensors": {
        "gps": {"measures": ["x", "y"], "R": 0.1, "cost": 0.05, "cooldown": 3, "warmup": 1},
        "odometry": {"measures": ["vx", "vy"], "R": 0.01, "delivery": 0.9, "max_gap": 8},
        "beacon": {"range_to": [9, 0, 1], "R": 0.01, "drift": {"sigma": 0.1, "tau": 3}},
    },
    "planner": {"horizon": 4, "work": 0, "terminal_cost": False, "allow_idle": True},
    "simulation": {"route": [[5, 0], [5, 5], [0, 0]]},
}
# Each reset and each recovery makes its heading unknown again.
UNICYCLE = MODEL | {
    "model": MODEL["model"] | {"motion": "unicycle", "process_noise": [0.05, 0.05, 0.01]},
    "sensors": MODEL["sensors"]
    | {"odometry": MODEL["sensors"]["odometry"] | {"measures": ["vx", "wz"]}},
}
POLICIES = ("receding", "greedy", "round_robin", "random")
FAULTS = ("lost", "late", "future", "duplicate", "outlier", "huge", "unusable")


class Checker:
    """Counts what must never happen."""

    def __init__(self) -> None:
        self.violations: Counter[str] = Counter()
        self.slot, self.gps, self.last = -1, -10, None

    def __call__(self, tick: SlotResult) -> None:
        P, self.last = tick.covariance, tick
        self.violations.update({
            "not finite": int(not (np.isfinite(P).all() and np.isfinite(tick.mean).all())),
            "asymmetric": int((P != P.T).any()),
            "not positive": int(np.linalg.eigvalsh(P)[0] <= 0),
            "slot skipped or repeated": int(tick.slot != self.slot + 1),
            "two sensors in a slot": int(len(tick.sensors) > 1),
            "cooldown broken": int("gps" in tick.sensors and tick.slot - self.gps <= 3),
        })  # fmt: skip
        self.slot, self.gps = tick.slot, tick.slot if "gps" in tick.sensors else self.gps


def spoil(reading: Reading, fault: str) -> list[Reading]:
    stamp, value = reading.stamp, reading.value
    return {
        "lost": [],
        "late": [
            reading._replace(stamp=stamp - 300_000_000),
            reading._replace(stamp=stamp - 10**11),
        ],
        "future": [reading._replace(stamp=stamp + 10**12)],
        "duplicate": [reading, reading],
        "outlier": [reading._replace(value=value + 30)],
        "huge": [reading._replace(value=value + 1e12)],
        "unusable": [reading._replace(value="no fix")],
    }[fault]


def run(ticks: int, document: dict[str, Any] = MODEL, seed: int = 0) -> dict[str, Any]:
    model, rng, check = model_from(document), np.random.default_rng(seed), Checker()
    loop, plant, slot = Loop(model, check), Plant(model, seed), 0
    silent_until = dict.fromkeys(model.sensors, 0)
    faults, errors, memory = Counter[str](), np.ones(ticks, dtype=np.float32), []
    for count in with_progress(range(ticks), "endurance"):
        sample, start = plant.step(), loop.slots.start(slot)
        loop.advance(start + sample.phase)
        loop.estimator.add_input(slot + 1, sample.input, loop.now)
        for name, phase, value in sample.readings:
            readings = [Reading(start + phase, name, value)] * (count >= silent_until[name])
            if readings and rng.random() < 0.05:
                faults[fault := FAULTS[rng.integers(len(FAULTS))]] += 1
                readings = spoil(readings[0], fault)
            for reading in readings:
                loop.offer(reading)
        slot += 1
        loop.advance(loop.slots.start(slot))
        errors[count] = np.hypot(*(check.last.mean - sample.state)[:2])
        event = rng.integers(2000)
        if event < 4:
            faults["blackout"] += 1
            for name in list(model.sensors)[event : event + 1] or model.sensors:
                silent_until[name] = count + int(rng.integers(10, 150))
        elif event == 4:
            faults["filter reset"] += 1
            loop.estimator.reset(loop.now)
        elif event == 5:  # Sometimes back, sometimes far ahead; always near the present epoch.
            faults["clock jump"] += 1
            slot = 17_000_000_000 + int(rng.integers(10**8))
            check.slot, check.gps = slot - 1, slot - 10
            loop.restart(loop.slots.start(slot))
        elif event < 10:
            faults["policy changed"] += 1
            loop.scheduler.configure(model.with_planner(policy=POLICIES[event - 6]).planner)
            loop.scheduler.policy.prepare()
        if (count + 1) % (ticks // 10) == 0:
            memory.append(psutil.Process().memory_info().rss / 2**20)
    return {
        "violations": +check.violations,
        "faults": faults,
        "megabytes": memory,
        "median error by tenth": [
            round(float(np.median(part)), 3) for part in np.array_split(errors, 10)
        ],
    }
