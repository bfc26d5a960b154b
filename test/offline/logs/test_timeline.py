"""The clock of a replay, under recorders and sensors whose own clocks are off."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag2

from harness.recordings import BagWriter
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.runtime.reading import Reading
from support import SECOND, TICK, model_of

MODEL = """
tick: 0.1
model: {motion: random_walk, axes: [x]}
sensors:
  gps: {measures: [x], R: 1, type: PointStamped%s}
  wheels: {measures: [x], R: 1, type: PointStamped, always_on: true}
  imu: {measures: [x], R: 1, type: PointStamped, always_on: true}
planner: {policy: round_robin}
"""
START = 1000 * SECOND
RECORDERS = {
    "same": lambda t: t,
    "none": lambda t: None,
    "replayed": lambda t: t + 10**18,
    "slow simulation": lambda t: 10**18 + 3 * t,
    "drifts behind": lambda t: t - (t - START) // 50,
    "drifts ahead": lambda t: t + (t - START) // 50,
    "steps": lambda t: t + 500 * SECOND * (t > START + 45 * SECOND),
    "converted at once": lambda t: START,
}


def readings(recorder, slots=900, **leads):
    return [
        Reading(t + round(leads.get(name, 0) * SECOND), name, np.zeros(1), arrival=recorder(t))
        for t in range(START, START + slots * TICK, TICK)
        for name in ("wheels", "imu", "gps")
    ]


def run(log):
    timeline = Timeline(model_of(MODEL % ""), Path("log"))
    timed = list(timeline.arrivals(log))
    times = [now for now, _ in timed]
    assert len(timed) == len(log)
    assert times == sorted(times)
    return timed, list(timeline.warnings())


def test_readings_arrive_at_their_time_of_recording():
    timed, _ = run(readings(RECORDERS["same"], imu=0.4, gps=-0.2))
    assert all(now == reading.arrival for now, reading in timed)


@pytest.mark.parametrize("recorder", RECORDERS)
def test_sound_log_loses_no_reading_whatever_the_recorders_clock(recorder):
    timed, warnings = run(readings(RECORDERS[recorder]))
    assert not warnings
    assert all(abs(now - reading.stamp) <= SECOND // 2 for now, reading in timed)


@pytest.mark.parametrize("recorder", ["same", "none", "replayed", "slow simulation"])
@pytest.mark.parametrize(("imu", "gps"), [(0.4, -0.2), (0.45, -0.45), (0.1, -0.49)])
def test_sensors_that_lead_and_trail_within_the_limits_are_all_in_time(recorder, imu, gps):
    assert run(readings(RECORDERS[recorder], imu=imu, gps=gps))[1] == []


def test_recorders_clock_is_kept_against_two_sensors_while_the_third_is_silent():
    log = readings(RECORDERS["same"], slots=3000, wheels=-900, imu=-900)
    log = [r for k, r in enumerate(log) if r.sensor != "gps" or not 2000 < k < 7000]
    (warning,) = run(log)[1]
    assert warning.startswith("wheels, imu: dropped 6000 readings")


def test_sensor_without_stamps_does_not_confirm_the_recorders_clock():
    log = readings(RECORDERS["replayed"])
    log = [r._replace(stamp=r.arrival, stamped=False) if r.sensor == "gps" else r for r in log]
    (warning,) = run(log)[1]
    assert warning.startswith("gps: dropped")


@pytest.mark.parametrize(
    ("name", "lead"), [("imu", 3), ("imu", -0.8), ("gps", 0.4), ("gps", 37), ("wheels", -900)]
)
def test_sensor_on_another_clock_is_named_with_its_offset(name, lead):
    (warning,) = run(readings(RECORDERS["same"], **{name: lead}))[1]
    assert warning.startswith(f"{name}: dropped 900 readings")
    assert f"time_offset ({-lead:.3f} for {name})" in warning


@pytest.mark.parametrize("offset", [-3, -0.7, 2])
def test_table_that_was_sorted_before_its_time_offset_loses_nothing(cli, model_file, offset):
    rows = "".join(f"{k / 10},0,0,0\n" for k in range(60))
    log = model_file("t,gps,wheels,imu\n" + rows, "log.csv")
    model = model_file(MODEL % f", time_offset: {offset}")
    result = cli("replay", model, log, "--policy", "all", "--json")
    assert [sensor["fused"] for sensor in result["sensors"].values()] == [60, 60, 60]


def test_replay_fuses_what_live_nodes_would(cli, model_file, tmp_path, monkeypatch):
    write = rosbag2.Writer.write
    with closing(BagWriter(tmp_path / "bag")) as bag:
        for r in readings(RECORDERS["same"], 60, imu=0.45, gps=-0.3):
            monkeypatch.setattr(
                rosbag2.Writer, "write", lambda w, c, _, data, r=r: write(w, c, r.arrival, data)
            )
            bag.write(f"/raw/{r.sensor}", "geometry_msgs/msg/PointStamped", r.stamp)
    result = cli("replay", model_file(MODEL % ""), "bag", "--json")
    assert [sensor["fused"] for sensor in result["sensors"].values()] == [57, 60, 60]


@pytest.mark.parametrize("seed", range(3))
def test_jitter_costs_no_reading_of_a_sensor_that_reads_once_a_tick(cli, model_file, seed):
    model = model_file("{tick: 0.2, model: {A: 1, Q: 1}, sensors: {a: {C: 1, R: 1}}}")
    rng = np.random.default_rng(seed)
    times = 100 + 0.2 * np.arange(200) + np.append(0, rng.normal(0, 0.001, 199))
    rows = (f"{time:.6f},{value:.3f}" for time, value in zip(times, rng.random(200), strict=True))
    log = model_file("\n".join(["t,a", *rows]), "log.csv")
    assert cli("replay", model, log, "--policy", "all", "--json")["fused"] == 200
