"""Real recordings through the live nodes, on simulation time."""

import math
from pathlib import Path

import numpy as np
import yaml
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix, Range
from std_msgs.msg import Header, String

from harness.recordings import read_csv
from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.nodes.conversion.encode import set_orientation, to_time
from sensor_scheduler.runtime.decoding.decoder import Decoder, stamp_of
from support import ROOT, SECOND, TICK, data

START = 100 * SECOND


def play(rig, model, events):
    """Feed (seconds, topic, message) in step with the nodes. Returns a track and active sensors.

    The track's columns are the time, x, y and the stated error of the position.
    """
    estimates, active = (
        rig.record(Odometry, "odometry/filtered"),
        rig.record(String, "active_sensor"),
    )
    grants = rig.record(Header, "grants")
    rig.watch_diagnostics()
    for kind in ("gate", "filter"):
        rig.start(kind, model, use_sim_time=True)
    rig.start("scheduler", model, use_sim_time=True, budget=0.02)
    kinds = {topic: type(message) for _, topic, message in events}
    publishers = {topic: rig.publisher(kind, topic) for topic, kind in kinds.items()}
    # Let the solver load and discovery finish, then loop the clock back as a bag would.
    clock = START + 1000 * SECOND
    rig.set_clock(clock, readers=3)
    while not (
        rig.status("scheduler: planner", "epsilon reached") and estimates and active and grants
    ):
        rig.set_clock(clock := clock + TICK)
        rig.spin(0.05)
        assert clock < START + 1200 * SECOND, rig.log
    for step in (-3, -2, -1):
        rig.set_clock(START + step * TICK)
        rig.spin(0.3)
    active.clear()
    slot = -1
    for seconds, topic, message in sorted(events, key=lambda event: event[0]):
        stamp = START + round(seconds * SECOND)
        while slot < (stamp - START) // TICK:
            slot += 1
            start = START + slot * TICK
            rig.spin(0.008)

            def ticked(start=start):
                rig.set_clock(start)  # Repeated, since /clock is best-effort.
                rig.spin(0.004)
                return stamp_of(estimates[-1]) == start and stamp_of(grants[-1]) == start + TICK

            rig.until(ticked)
            rig.set_clock(start + TICK // 2)
        message.header.stamp = to_time(stamp)
        publishers[topic].publish(message)
    settled = [m for m in estimates if START + 5 * SECOND <= stamp_of(m) <= start]
    return np.array([track_row(estimate) for estimate in settled]), active


def track_row(estimate):
    place, covariance = estimate.pose.pose.position, estimate.pose.covariance
    stated = math.sqrt(covariance[0] + covariance[7])
    return [(stamp_of(estimate) - START) / 1e9, place.x, place.y, stated]


def rmse(track, truth):
    errors = [
        track[:, i] - np.interp(track[:, 0], truth["t"], truth[axis])
        for i, axis in ((1, "x"), (2, "y"))
    ]
    return math.sqrt(np.mean(np.square(errors).sum(axis=0)))


def test_uwb_ranges_give_the_error_of_replay(rig, cli):
    uwb = data("uwb")
    rows = read_csv(uwb / "ranges.csv")[::2]  # Still two or three per slot, of which one passes.
    events = [
        (row["t"], f"raw/{name}", Range(range=float(row[name]), max_range=50.0))
        for row in rows
        for name in rows.dtype.names[1:]
        if not math.isnan(row[name])
    ]
    live = rmse(play(rig, uwb / "drift.yaml", events)[0], read_csv(uwb / "truth.csv"))
    replayed = cli(
        "replay", uwb / "drift.yaml", uwb / "ranges.csv", "--truth", uwb / "truth.csv", "--json"
    )["rmse"]
    print(f"live {live:.4f}, replay {replayed:.4f}")
    assert live < 1.10 * replayed


def bridged(folder):
    """The Gazebo recording as ros_gz_bridge publishes it, with every covariance zero."""
    for row in read_csv(folder / "navsat.csv").tolist():
        fix = NavSatFix(latitude=row[1], longitude=row[2], altitude=row[3])
        fix.status.status = 0
        yield row[0], "navsat", fix
    for t, *numbers in read_csv(folder / "imu.csv").tolist():
        imu = Imu()
        q, w, a = imu.orientation, imu.angular_velocity, imu.linear_acceleration
        q.x, q.y, q.z, q.w, w.x, w.y, w.z, a.x, a.y, a.z = numbers
        yield t, "imu", imu
    for t, *numbers in read_csv(folder / "odom.csv").tolist():
        odometry = Odometry()
        pose, twist = odometry.pose.pose, odometry.twist.twist
        pose.position.x, pose.position.y, yaw, twist.linear.x, twist.linear.y, twist.angular.z = (
            numbers
        )
        set_orientation(pose.orientation, 0.0, 0.0, yaw)
        yield t, "odom", odometry


def replay_fixes(cli, model, folder, fixes):
    """Replay the Gazebo recording with only these fixes, and return the track from 5 s on."""
    rows = [(t, x, y, "", "") for t, x, y, *_ in fixes]
    rows += [(row["t"], "", "", row["vx"], "") for row in read_csv(folder / "odom.csv")]
    rows += [(row["t"], "", "", "", row["wz"]) for row in read_csv(folder / "imu.csv")]
    lines = [",".join(map(str, row)) for row in sorted(rows, key=lambda row: row[0])]
    Path("log.csv").write_text("\n".join(["t,gps.x,gps.y,wheels,gyro", *lines]))
    cli("replay", model, "log.csv", "--policy", "all", "--estimate", "track.csv")
    track = read_csv("track.csv")
    return np.column_stack([track[name] for name in "txy"])[track["t"] >= 5]


def test_gazebo_recording_keeps_the_accuracy_goal_with_a_fifth_of_the_fixes(rig, cli, tmp_path):
    folder, model = data("gazebo"), yaml.safe_load((ROOT / "config" / "gazebo.yaml").read_text())
    # The recorded robot has its sensors at the centre and upright, and meets no beacons.
    model["sensors"] = {name: model["sensors"][name] for name in ("gps", "wheels", "gyro")}
    for sensor in model["sensors"].values():
        sensor.pop("mount", None)
        sensor.pop("facing", None)
    del model["zones"], model["planner"]["path"]
    (path := tmp_path / "centred.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    forwarded = rig.record(NavSatFix, "gated/gps")
    track, active = play(rig, path, list(bridged(folder)))
    truth, datum = read_csv(folder / "ground_truth.csv"), Datum(47, 8, 400)
    raw = np.array(
        [[t, *datum.to_local(*place[:3])] for t, *place in read_csv(folder / "navsat.csv").tolist()]
    )
    share = [m.data for m in active].count("gps") / len(active)
    assert 0 < share <= 0.2
    # The heading is unknown until the robot has driven some metres, which takes eight seconds.
    assert np.mean(track[track[:, 0] > 10, 3] <= model["planner"]["goal"]["accuracy"]) > 0.98
    # The goal is on the stated error. The true one depends on which fixes the timing lets through.
    used = raw[np.isin(np.round(raw[:, 0] * SECOND), [stamp_of(m) - START for m in forwarded])]
    live, replayed = rmse(track, truth), rmse(replay_fixes(cli, path, folder, used), truth)
    print(f"GPS in {share:.1%}: live {live:.3f}, replay {replayed:.3f}, raw {rmse(raw, truth):.3f}")
    assert abs(live / replayed - 1) < 0.05


def test_gazebo_model_ignores_the_true_pose_in_odometry_and_imu_messages():
    model, odometry, imu = load_model("gazebo"), Odometry(), Imu()
    odometry.pose.pose.position.x = odometry.pose.pose.position.y = math.nan
    odometry.pose.pose.orientation.w = imu.orientation.w = math.nan
    poisoned = [s for s in model.sensors.values() if s.source.topic in ("odom", "imu")]
    for sensor in poisoned:
        message = imu if sensor.source.topic == "imu" else odometry
        assert Decoder(None).read(sensor.source, message, noise=True)[0].tolist() == [0]
    assert len(poisoned) == 2
