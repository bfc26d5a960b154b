from sensor_scheduler.runtime.estimation.slot_completion import SlotCompletion
from support import PLANE, SECOND, model_of

HOUR = 3600 * SECOND
MODEL = model_of(PLANE.replace("tick: 0.1", "tick: 3600"))


def test_a_slot_is_ready_once_with_its_last_reading():
    completion = SlotCompletion(MODEL, HOUR)
    completion.granted(1, ["a", "b"])
    for name, stamp, ready in [
        ("a", HOUR + 5, []),
        ("b", HOUR + 9, [HOUR + 9]),
        ("b", HOUR + 11, []),
    ]:
        completion.heard(name, stamp, stamp)
        assert completion.ready(stamp) == ready
    assert completion.ready(2 * HOUR + SECOND) == []


def test_a_slot_that_lacks_a_reading_or_a_grant_is_ready_when_it_is_over():
    completion = SlotCompletion(MODEL, HOUR)
    completion.granted(1, ["a", "b"])
    completion.heard("a", HOUR + 5, HOUR + 5)
    assert completion.ready(2 * HOUR) == []
    assert completion.ready(2 * HOUR + SECOND) == [HOUR + 5]
    assert completion.ready(3 * HOUR + SECOND) == [2 * HOUR]


def test_an_idle_slot_is_ready_as_it_begins():
    completion = SlotCompletion(MODEL, HOUR)
    completion.granted(2, [])
    assert completion.ready(2 * HOUR - 1) == []
    assert completion.ready(2 * HOUR) == [HOUR, 2 * HOUR]
