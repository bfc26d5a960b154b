"""Requests to read a sensor as often as the constraints allow."""

import math

import pytest

from sensor_scheduler import SchedulerError
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.simulation.plant import Plant
from support import model_of

MODEL = """
tick: 0.1
model: {motion: constant_velocity, process_noise: 0.01, P0: 0.01}
sensors:
  gps: {measures: [x, y], R: 0.04, cost: 1}
  lidar: {measures: [x], R: 4, cost: 2, warmup: 3}
  sonar: {measures: [y], R: 4, cost: 2, cooldown: 2}
planner: {goal: {accuracy: 5}, horizon: 4, work: 1e5}
"""


def granted(text, slots, requests):
    """The holders of each slot. `requests` has, per slot, what is asked for as it begins."""
    model, ticks = model_of(text), []
    loop, plant = Loop(model, ticks.append), Plant(model, 0)
    for slot in range(slots):
        for name, seconds in requests.get(slot, {}).items():
            loop.scheduler.requests.ask(name, seconds)
        for name, phase, value in plant.step().readings:
            loop.advance(loop.slots.start(slot) + phase)
            loop.offer(Reading(loop.now, name, value))
        loop.advance(loop.slots.start(slot + 1))
    return [tick.sensors for tick in ticks]


def slots_of(name, holders):
    return [slot for slot, names in enumerate(holders) if name in names]


@pytest.mark.parametrize("policy", ["receding", "threshold", "greedy"])
def test_request_gets_every_slot_for_its_seconds(policy):
    slots = slots_of(
        "lidar", granted(MODEL.replace("work: 1e5", f"policy: {policy}"), 40, {5: {"lidar": 1.5}})
    )
    assert slots == list(range(slots[0], slots[0] + 15))
    assert slots[0] <= 5 + 3 + 3


def test_zero_ends_a_request():
    holders = granted(MODEL, 40, {5: {"lidar": math.inf}, 15: {"lidar": 0}})
    assert len(slots_of("lidar", holders)) == 10


def test_requests_share_the_slots_and_keep_a_cooldown():
    holders = granted(MODEL, 50, {0: {"lidar": 3, "sonar": 3}})
    sonar = slots_of("sonar", holders)
    assert max(map(len, holders)) == 1
    assert (len(sonar), len(slots_of("lidar", holders))) == (10, 20)
    assert sonar == list(range(sonar[0], sonar[-1] + 1, 3))


def test_request_keeps_the_power_limit():
    text = MODEL.replace("accuracy: 5", "power: 4, reserve: 10")
    holders = granted(text, 200, {0: {"sonar": 100}})
    assert 35 <= len(slots_of("sonar", holders)) <= (4 * 20 + 10) / 2


@pytest.mark.parametrize("seconds", [-1, math.nan])
def test_negative_or_nan_request_is_refused(seconds):
    with pytest.raises(SchedulerError, match="Ignoring a request for lidar"):
        granted(MODEL, 1, {0: {"lidar": seconds}})
