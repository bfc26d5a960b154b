import pytest

from sensor_scheduler import SchedulerError
from sensor_scheduler.runtime.gating.driver_control import DriverControl
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.gating.skew import SkewMeter
from sensor_scheduler.runtime.grants import EVERYONE, GrantWindow
from support import PLANE, TICK, model_of


def passing(gate, slot, phase=TICK // 2):
    now = slot * TICK + phase
    gate.advance(now)
    return [name for name in gate.counts if gate.admit(name, now, now) is None]


def test_one_reading_per_granted_slot_judged_by_its_stamp():
    gate = Gate(model_of(PLANE))
    gate.grant(10, "a", 9 * TICK)
    now = 12 * TICK
    verdicts = [
        gate.admit("a", stamp, now)
        for stamp in (10 * TICK - 1, 11 * TICK, 10 * TICK, 11 * TICK - 1)
    ]
    assert verdicts == ["not granted", "not granted", None, "slot already used"]
    assert gate.admit("b", 10 * TICK, now) == "not granted"


def test_closed_gate_forwards_nothing():
    gate = Gate(model_of(PLANE), fallback="closed")
    assert not any(passing(gate, slot) for slot in range(200))


def test_fallback_keeps_sensors_exclusive_and_within_their_cooldown():
    gate = Gate(model_of(PLANE.replace("R: 0.04", "R: 0.04, cooldown: 4")))
    gate.grant(0, "", 0)
    passed = [passing(gate, slot) for slot in range(1, 36)]
    assert not any(passed[:5])
    assert passed[5:11] == [["a"], ["b"], ["c"], [], ["b"], ["c"]]


def test_late_grant_cannot_add_a_sensor_to_a_fallback_slot():
    gate = Gate(model_of(PLANE))
    gate.grant(0, "", 0)
    assert passing(gate, 30) == ["a"]
    gate.grant(30, "b", 30 * TICK)
    gate.grant(31, "c", 30 * TICK)
    assert (passing(gate, 30), passing(gate, 31)) == ([], ["c"])


def test_open_fallback_forwards_everything():
    gate = Gate(model_of(PLANE), fallback="open")
    gate.grant(0, "", 0)
    assert passing(gate, 30) == passing(gate, 30) == ["a", "b", "c"]


def test_gate_for_some_sensors_stays_silent_until_grants_return():
    gate = Gate(model_of(PLANE), ["a"])
    assert not any(passing(gate, slot) for slot in range(200))
    gate.grant(201, "a", 200 * TICK)
    assert passing(gate, 201) == ["a"]


def test_stray_grants_neither_pile_up_nor_hold_off_the_fallback():
    gate = Gate(model_of(PLANE))
    gate.grant(0, "", 0)
    for slot, name in ((10**9, "a"), (1, "nobody"), (-500, "a")):
        gate.grant(slot, name, 0)
    assert gate.stray_grants == 3
    assert gate.grants_stopped(10 * TICK)


def test_guard_time_is_kept_at_both_ends():
    gate = Gate(model_of(PLANE + "network: {guard: 0.01}"))
    gate.grant(1, "a", 0)
    assert [passing(gate, 1, ms * 10**6) for ms in (9, 91, 10)] == [[], [], ["a"]]


def test_always_on_passes_every_time():
    gate = Gate(model_of(PLANE.replace("R: 0.01", "R: 0.01, always_on: true")))
    assert passing(gate, 1) == passing(gate, 1) == ["c"]


def test_unknown_sensor_is_refused():
    with pytest.raises(SchedulerError, match="no sensor d"):
        Gate(model_of(PLANE), ["d"])


def test_enable_runs_from_warm_up_to_the_end_of_the_slot():
    control = DriverControl(model_of(PLANE.replace("R: 0.04", "R: 0.04, warmup: 2")))
    holders = {10: ["a"], 11: ["b"]}
    control.take(0)
    orders = [control.orders(slot * TICK, lambda s: holders.get(s, ())) for slot in range(7, 13)]
    assert [order.on for order in orders] == [set(), {"a"}, {"a"}, {"a"}, {"b"}, set()]
    assert [(o.fire, o.deadline) for o in orders if o.fire] == [
        ({"a"}, 11 * TICK - 1),
        ({"b"}, 12 * TICK - 1),
    ]


def test_owner_fires_once_a_slot_and_neither_late_nor_in_the_slot_that_it_took_over():
    control = DriverControl(model_of(PLANE + "network: {guard: 0.01}"))
    control.take(TICK)
    orders = [control.orders(ms * 10**6, lambda _: "a") for ms in (110, 210, 220, 290, 360, 410)]
    assert [bool(order.fire) for order in orders] == [False, True, False, False, False, True]
    assert [bool(order.on) for order in orders] == [False, True, True, False, False, True]
    assert orders[1].deadline == 290 * 10**6 - 1


def test_exclusion_is_lifted_only_if_the_scheduler_states_the_policy_all():
    model = model_of(PLANE.replace("  c: {measures: [vx, vy], R: 0.01}\n", ""))
    gate = Gate(model)
    for name in "ab":
        gate.grant(1, name, 0)
    assert passing(gate, 1) == ["a"]
    gate.hear(GrantWindow("one", 2, [EVERYONE]), TICK)
    assert passing(gate, 2) == ["a", "b"]


def test_gate_keeps_to_one_scheduler_names_its_rival_and_follows_a_successor():
    gate, passed = Gate(model_of(PLANE)), []
    for slot in range(8):
        if slot < 4:
            gate.hear(GrantWindow("one", slot + 1, [("a",)]), slot * TICK)
        gate.hear(GrantWindow("two", slot + 1, [("b",)]), slot * TICK)
        gate.grant(slot + 1, "c", slot * TICK)
        passed += passing(gate, slot)
    assert "".join(passed) == "aaaabbb"
    assert gate.hears_rivals(8 * TICK)
    assert not gate.hears_rivals(80 * TICK)


def test_grant_window_survives_packing_and_other_text_is_none():
    for grant_window in (
        GrantWindow("s", 7, [("a", "b"), (), EVERYONE], ("c",)),
        GrantWindow("s", 7, []),
    ):
        assert GrantWindow.unpack(7, grant_window.pack()) == grant_window
    assert GrantWindow.unpack(7, "a;;b") is None


def test_skew_comes_from_the_quickest_exchange():
    meter = SkewMeter()
    meter.add(0, -2 * 10**7 + 10**6, 2 * 10**6)
    meter.add(0, 10**8, 4 * 10**8)
    assert meter.best.offset == pytest.approx(0.02)
    assert meter.best.exceeds(0.01)
    assert not meter.best.exceeds(0.03)


def test_conflicting_grants_cannot_break_exclusion_or_cooldown():
    gate = Gate(model_of(PLANE.replace("R: 0.04", "R: 0.04, cooldown: 1")))
    grants = {1: "ab", 2: "a", 3: "a", 4: "abc"}
    passed = []
    for slot, names in grants.items():
        for name in names:
            gate.grant(slot, name, (slot - 1) * TICK)
        passed.append(passing(gate, slot))
    assert passed == [["a"], [], ["a"], ["b"]]
    assert gate.admit("a", 2 * TICK, 4 * TICK) == "not granted"
