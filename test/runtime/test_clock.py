"""Detecting jumps and coarse steps of the clock."""

import pytest

from sensor_scheduler.runtime.clock import ClockSteps, ClockWatch, Jump
from sensor_scheduler.runtime.slots import Slots
from support import PLANE, SECOND, TICK, model_of

SLOTS, HOUR = Slots(model_of(PLANE)), 3600 * SECOND


def test_only_a_clock_that_always_skips_slots_is_called_coarse():
    for times, coarse in (([0, 3, 6, 9, 12], True), ([0, 1, 9, 10, 11], False)):
        steps = ClockSteps(SLOTS)
        for time in times:
            steps.note(time * TICK)
        assert ("steps of 0.3 s" in steps.warning) == coarse


@pytest.mark.parametrize(
    ("step", "elapsed", "jumps"),
    [
        (HOUR, TICK, True),
        (-HOUR, TICK, True),
        (2 * SECOND, TICK, True),
        (-TICK // 2, TICK // 4, False),
        (0, 30 * SECOND, False),
        (0, HOUR, True),
    ],
)
def test_system_clock_is_never_rewound_and_its_jumps_have_their_true_length(step, elapsed, jumps):
    watch, start = ClockWatch(SLOTS), 9 * HOUR
    assert watch.check(start, 5) is None
    jump = watch.check(start + step + elapsed, 5 + elapsed)
    assert jump == (Jump(start, elapsed) if jumps else None)
    assert watch.check(start + step + elapsed + TICK, 5 + elapsed + TICK) is None


@pytest.mark.parametrize(
    ("lands", "jump"),
    [
        (59.95, None),
        (90, None),
        (3660, Jump(60 * SECOND, None)),
        (50, Jump(60 * SECOND, None)),
        (10.5, Jump(60 * SECOND, None, rewound=True)),
        (0.1, Jump(60 * SECOND, None, rewound=True)),
    ],
)
def test_simulated_clock_is_rewound_only_if_it_lands_near_its_beginning(lands, jump):
    watch = ClockWatch(SLOTS)
    assert not any(watch.check(seconds * SECOND) for seconds in (10, 60))
    assert watch.check(round(lands * SECOND)) == jump
