"""The two-state Markov model of whether a sensor works."""

import random

import pytest

from sensor_scheduler.runtime.health.liveness import Liveness, misses_allowed
from sensor_scheduler.runtime.slots import Slots
from support import PLANE, model_of

SLOTS = Slots(model_of(PLANE))


@pytest.mark.parametrize("delivery", [1.0, 0.9, 0.5, 0.2])
def test_quarantine_takes_more_misses_than_chance_makes_and_one_reading_ends_it(delivery):
    liveness, misses = Liveness(delivery, SLOTS), misses_allowed(delivery)
    for slot in range(misses):
        assert not liveness.quarantined
        liveness.note(slot, False)
    assert liveness.quarantined
    assert max(1 - delivery, 0.05) ** misses < 1e-3
    liveness.note(misses, True)
    assert liveness.chance(misses + 1) == delivery


def test_one_miss_hardly_counts_three_do_and_time_lets_them_fade():
    liveness, chances = Liveness(0.9, SLOTS), []
    for slot in range(3):
        liveness.note(slot, False)
        chances.append(liveness.chance(slot))
    assert chances[0] > 0.8
    assert chances[2] < 0.1
    assert liveness.chance(100) == pytest.approx(0.9, abs=0.01)


def test_back_off_doubles_up_to_its_limit():
    liveness, pauses = Liveness(1.0, SLOTS), []
    for _ in range(6):
        pauses.append(liveness.pause)
        liveness.back_off()
    assert pauses == pytest.approx([5, 10, 20, 30, 30, 30], abs=2)


def test_learnt_delivery_follows_losses_but_not_an_outage():
    rng, lossy, dead = random.Random(0), *(Liveness(1.0, SLOTS, learn=True) for _ in range(2))
    for slot in range(1000):
        lossy.note(slot, rng.random() < 0.6)
        dead.note(slot, False)
    for liveness in lossy, dead:
        liveness.note(1000, True)
    assert lossy.chance(1001) == pytest.approx(0.65, abs=0.12)
    assert dead.chance(1001) > 0.95
