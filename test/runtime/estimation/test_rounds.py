from sensor_scheduler.runtime.estimation.rounds import Rounds
from support import PLANE, SECOND, model_of

HOUR = 3600 * SECOND
MODEL = model_of(PLANE.replace("tick: 0.1", "tick: 3600"))


def test_a_slot_is_ready_once_with_its_last_reading():
    rounds = Rounds(MODEL, HOUR)
    rounds.granted(1, ["a", "b"])
    for name, stamp, ready in [
        ("a", HOUR + 5, []),
        ("b", HOUR + 9, [HOUR + 9]),
        ("b", HOUR + 11, []),
    ]:
        rounds.heard(name, stamp, stamp)
        assert rounds.ready(stamp) == ready
    assert rounds.ready(2 * HOUR + SECOND) == []


def test_a_slot_that_lacks_a_reading_or_a_grant_is_ready_when_it_is_over():
    rounds = Rounds(MODEL, HOUR)
    rounds.granted(1, ["a", "b"])
    rounds.heard("a", HOUR + 5, HOUR + 5)
    assert rounds.ready(2 * HOUR) == []
    assert rounds.ready(2 * HOUR + SECOND) == [HOUR + 5]
    assert rounds.ready(3 * HOUR + SECOND) == [2 * HOUR]


def test_an_idle_slot_is_ready_as_it_begins():
    rounds = Rounds(MODEL, HOUR)
    rounds.granted(2, [])
    assert rounds.ready(2 * HOUR - 1) == []
    assert rounds.ready(2 * HOUR) == [HOUR, 2 * HOUR]
