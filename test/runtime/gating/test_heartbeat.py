from sensor_scheduler.runtime.gating.heartbeat import GateWatch, Heartbeat


def test_gate_is_missed_after_some_seconds_and_another_may_take_its_place():
    watch = GateWatch(["a", "b", "c"])
    watch.hear(Heartbeat.unpack(Heartbeat("one", {"a": "/imu", "z": ""}, ("a", "z")).pack()))
    for _ in range(4):
        assert not watch.warning
        watch.hear(Heartbeat("two", {"b": ""}, ()))
        watch.count_second()
    assert watch.warning.startswith("The gate of a is silent")
    assert list(map(watch.cause, "abc")) == ["its gate is silent", "", "no gate serves it"]
    assert (watch.still_on, watch.topics) == ({"a"}, {"a": "/imu"})
    watch.hear(Heartbeat("three", {"a": "/imu"}, ()))
    assert not watch.warning
    assert not watch.still_on
