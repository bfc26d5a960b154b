"""Goals in closed loop on a simulated plant, with sensors that fail and a scheduler that restarts."""

from typing import NamedTuple

import numpy as np

from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.simulation.plant import Plant

ROVER = {
    "tick": 0.2,
    "model": {"motion": "constant_velocity", "process_noise": 0.01, "P0": 0.1},
    "sensors": {
        "gps": {"measures": ["x", "y"], "R": 0.04, "cost": 2, "warmup": 3, "warmup_cost": 0.5},
        "camera": {"measures": ["x", "y"], "R": 0.09, "cost": 1.5, "delivery": 0.9},
        "wheels": {"measures": ["vx", "vy"], "R": 0.01, "cost": 0.1, "cooldown": 1},
    },
    "planner": {"horizon": 12, "work": 1e5, "state_weights": {"x": 1, "y": 1}},
}

# It stands for two thirds of the time, and its wheels and gyro err in proportion to its motion.
PARKED = {
    "tick": 0.2,
    "model": {"motion": "unicycle", "process_noise": 0.05, "P0": {"x": 0.1, "y": 0.1, "yaw": 0.01}},
    "sensors": {
        "gps": {"measures": ["x", "y"], "R": 0.1, "cost": 1},
        "wheels": {"measures": ["v", "wz"], "R": 1e-5, "relative_noise": 0.2, "always_on": True},
    },
    "planner": {"work": 1e5, "state_weights": {"x": 1, "y": 1}, "goal": {"accuracy": 0.5}},
    "simulation": {"route": [[30, 0], [30, 30], [0, 30], [0, 0]], "speed": 1.5, "park": 42},
}


class Run(NamedTuple):
    """Per slot."""

    holders: list
    stated: np.ndarray  # sqrt(trace(W S)) at its start
    errors: np.ndarray  # the same of the true error
    states: np.ndarray


def with_faults(model, slots, seed, severity=1.0):
    """5 % of the readings are lost, 1 % are wild, and now and then a sensor is out for a while."""
    rng, plant, ticks = np.random.default_rng([seed, 1]), Plant(model, seed), []
    loop, W, out, back = Loop(model, ticks.append), model.state_weights, None, 0
    states, errors = [], []
    for slot in range(slots):
        sample, start = plant.step(), loop.slots.start(slot)
        if slot >= back and rng.random() < 0.003 * severity:
            out, back = rng.choice(model.scheduled), slot + rng.integers(20, 100)
        if sample.input is not None:
            loop.estimator.add_input(slot + 1, sample.input, loop.now)
        for name, phase, value in sample.readings:
            luck = rng.random()
            loop.advance(start + phase)
            if luck >= 0.05 * severity and not (name == out and slot < back):
                loop.offer(Reading(start + phase, name, value + 30 * (luck > 1 - 0.01 * severity)))
        loop.advance(loop.slots.start(slot + 1))
        error = model.wrapped(ticks[-1].prior[0] - sample.start)
        errors.append(error @ W @ error)
        states.append(sample.start)
    stated = [np.vdot(W, tick.prior[1]) for tick in ticks]
    holders = [(tick.sensors, tick.awake) for tick in ticks]
    return Run(holders, np.sqrt(stated), np.sqrt(errors), np.array(states))


def calm(model, slots, seed):
    return with_faults(model, slots, seed, severity=0.0)


def spending(model, holders):
    """What each slot costs, from the definition."""
    spent = np.zeros(len(holders))
    for name, sensor in model.sensors.items():
        uses = {k for k, (names, _) in enumerate(holders) if name in names or sensor.always_on}
        warm = {k - ahead for k in uses for ahead in range(1, sensor.warmup + 1)}
        warm |= {k for k, (_, awake) in enumerate(holders) if name in awake}
        spent[sorted(uses)] += sensor.cost
        spent[sorted(k for k in warm - uses if k >= 0)] += sensor.warmup_cost
    return spent


def overspending(model, holders):
    """The most by which any stretch exceeds power times its length."""
    beyond = spending(model, holders) - model.planner.goal.power * model.tick
    excess = np.concatenate([[0], np.cumsum(beyond)])
    return float((excess - np.minimum.accumulate(excess)).max())
