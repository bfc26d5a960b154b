import pytest

from sensor_scheduler import ModelError
from sensor_scheduler.model.switch import Switch
from sensor_scheduler.runtime.gating.switch_state import RECHECK
from sensor_scheduler.runtime.gating.switchboard import Switchboard
from support import PLANE, model_of

TEXT = """
tick: 0.1
model: {motion: random_walk}
sensors:
  a: {range_to: [0, 0, 1], R: 1, switch: %s}
  b: {range_to: [5, 0, 1], R: 1, switch: b/power}
"""


def board_of(switch="a/power", more=""):
    model = model_of(TEXT % switch + more)
    board, switches = Switchboard(model), [sensor.switch for sensor in model.sensors.values()]
    for found in switches:
        board.found(found)
    return board, *switches


@pytest.mark.parametrize(
    ("text", "switch"),
    [
        ("/power", Switch("service", "/power", "true", "false", "SetBool")),
        ("{service: sleep, on: false}", Switch("service", "sleep", "false", "true", "SetBool")),
        ("{on: go, off: stop}", Switch("pair", "", "go", "stop")),
        (
            "{on: go, off: stop, type: std_srvs/srv/Empty}",
            Switch("pair", "", "go", "stop", "Empty"),
        ),
        ("{lifecycle: gps}", Switch("lifecycle", "gps")),
        ("{node: n, parameter: p.q, on: 5, off: 0}", Switch("parameter", "n", "5", "0", "", "p.q")),
    ],
)
def test_each_form_of_switch_is_parsed(text, switch):
    assert board_of(text)[1] == switch


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("true", "switch must be like {service"),
        ("{}", "switch must be like {service"),
        ("{on: go}", "switch.off is missing"),
        ("{on: go, off: go}", "switch.off is the same as on"),
        ("{servce: x}", "switch.servce is not a known key"),
        ("{service: 'a b'}", "switch.service is not a valid ROS name"),
        ("{service: x, type: Trigger}", "switch.type cannot be 'Trigger'"),
        ("{node: n}", "switch.node needs a parameter"),
        ("{parameter: p}", "switch.node is missing"),
        ("{lifecycle: n, service: x}", "switch.service does not apply beside lifecycle"),
    ],
)
def test_malformed_switch_is_an_error_that_names_its_key(text, error):
    with pytest.raises(ModelError, match=f":5: sensors.a.{error}"):
        board_of(text)


def test_one_call_at_a_time_and_the_last_wish_wins():
    board, a, _ = board_of()
    assert board.due(0) == []
    board.want("a", True)
    assert board.due(0) == [(a, True)]
    for on in (False, True, False):
        board.want("a", on)
        assert board.due(0.3) == []
    assert "a: its switch, the service a/power, has not answered" in board.warning("a", 0.3)
    board.answer(a, 0.35)
    assert "took 0.35 s to turn on, longer than a slot" in board.warning("a", 0.35)
    assert board.due(0.35) == [(a, False)]
    board.answer(a, 0.36)
    assert board.due(100) == []
    board.want("a", True)
    board.due(100)
    board.answer(a, 100.01)
    assert board.warning("a", 101) == ""


def test_hung_driver_is_asked_ever_more_rarely_however_the_wish_changes():
    board, calls = board_of()[0], 0
    for slot in range(6000):
        board.want("a", slot % 2 == 0)
        calls += len(board.due(slot / 10))
    assert 3 <= calls <= 8
    assert "no answer in" in board.warning("a", 600)


def test_refusal_is_reported_and_tried_again_after_a_pause():
    board, a, _ = board_of()
    board.want("a", True)
    board.due(0)
    board.answer(a, 0, "it is busy")
    assert board.warning("a", 0).endswith("failed to turn on: it is busy")
    assert (board.due(0.1), board.due(1)) == ([], [(a, True)])


def test_only_a_state_that_can_be_read_is_checked_again_and_a_restart_voids_any():
    board, a, b = board_of("{lifecycle: n}")
    for name, switch in (("a", a), ("b", b)):
        board.want(name, False)
        board.due(0)
        board.answer(switch, 0)
    assert board.due(RECHECK) == [(a, False)]
    board.found(b)
    assert board.due(RECHECK) == [(b, False)]


@pytest.mark.parametrize("exclusive", [True, False])
def test_sensor_waits_for_an_exclusive_one_to_be_off(exclusive):
    board, a, b = board_of(more="" if exclusive else "planner: {per_slot: 2}")
    board.want("a", True)
    board.due(0)
    board.answer(a, 0)
    board.want("a", False)
    board.want("b", True)
    assert board.due(1) == [(a, False)] + [(b, True)] * (not exclusive)
    if exclusive:
        board.answer(a, 1, "no")
        assert board.due(2) == [(a, False)]
        assert board.warning("b", 2).endswith("is held off, because a is still on")
        board.answer(a, 2)
        assert board.due(2) == [(b, True)]


def test_shared_switch_is_on_while_any_of_its_sensors_is_wanted():
    board, a, _ = board_of("b/power")
    board.want("a", True)
    board.want("b", False)
    assert board.due(0) == [(a, True)]
    board.answer(a, 0)
    board.release("a")
    assert board.due(0) == [(a, False)]


@pytest.mark.parametrize("commanded", [False, True])
def test_driver_that_was_told_to_turn_on_is_owed_a_last_call_before_it_has_answered(commanded):
    model = model_of(PLANE.replace("R: 0.04", "R: 0.04, switch: {lifecycle: a}"))
    board, switch = Switchboard(model), model.sensors["a"].switch
    board.found(switch)
    board.want("a", True)
    assert board.due(0) == [(switch, True)]
    if commanded:
        board.commanded(switch)
    board.want("a", False)
    assert board.release("a") == commanded


def switched_off(board, switch):
    board.want("a", False)
    assert board.due(0) == [(switch, False)]
    board.answer(switch, 0)


def test_driver_that_keeps_publishing_is_named_until_it_falls_silent():
    board, a, _ = board_of()
    switched_off(board, a)
    for tenths in range(100):
        if tenths < 30:
            board.heard("a", tenths / 10)
        board.due(tenths / 10)
        if tenths in (10, 20, 70, 90):  # It has a second to spin down.
            assert board.runs_on("a") == (tenths in (20, 70))
            assert ("keeps publishing" in board.warning("a", tenths / 10)) == board.runs_on("a")


def test_switch_of_a_sensor_that_is_always_on_stays_on_for_one_that_shares_it():
    board, a, *_ = board_of(
        "b/power", "  c: {measures: [x], R: 1, always_on: true, switch: b/power}"
    )
    board.want("a", False)
    assert board.due(0) == [(a, True)]
    board.answer(a, 0)
    assert not board.release("a")


def test_when_stopped_is_read_and_does_not_make_it_another_switch():
    _, a, b = board_of("{service: b/power, when_stopped: on}")
    assert (a, a.on_when_stopped, b.on_when_stopped) == (b, True, False)
    with pytest.raises(ModelError, match="when_stopped must be on or off"):
        board_of("{service: p, when_stopped: later}")
    with pytest.raises(ModelError, match="always_on is never switched off"):
        board_of("{service: p, when_stopped: off}, always_on: true")
    assert board_of("{service: unsubscribe}")[1].kind == "service"
