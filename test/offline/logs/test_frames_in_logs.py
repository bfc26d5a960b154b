"""A robot on a circle, recorded by sensors that are not at its centre or not on its clock."""

import math
from contextlib import closing

import numpy as np
import pytest

from harness.recordings import BagWriter, link, read_csv, spread
from sensor_scheduler.errors import LogError
from sensor_scheduler.model.geometry import Datum, quaternion
from sensor_scheduler.model.messages import IMU, NAV_SAT_FIX, ODOMETRY, RANGE
from sensor_scheduler.offline.logs.recording import Recording
from support import SECOND, TICK, data, model_of

ANCHORS = {"a": (-5, -5), "b": (5, -5), "c": (0, 9)}
HEAD = "tick: 0.1\nplanner: {policy: all}\nfilter: {datum: [47, 8, 0]}\n"
ROVER = HEAD + "model: {motion: unicycle, process_noise: 0.1, P0: {x: 0.01, y: 0.01, yaw: 1e-4}}\n"
WHEELS = "wheels: {topic: odom, type: Odometry, measures: [vx], R: 0.001, always_on: true}"
GYRO = "gyro: {topic: imu, type: Imu, R: 1e-4, always_on: true, %s}"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder, datum = tmp_path_factory.mktemp("circle"), Datum(47, 8, 0)
    noise = np.random.default_rng(0).normal
    with closing(BagWriter(folder / "bag")) as bag, (folder / "truth.csv").open("w") as truth:
        print("t,x,y", file=truth)
        for k in range(100):
            stamp, yaw = 100 * SECOND + k * TICK, 0.04 * k
            place = -2.5j * (np.exp(1j * yaw) - 1)
            print(stamp / SECOND, place.real, place.imag, sep=",", file=truth)
            # The odometry's frame starts turned, and is reset half-way.
            origin, turn = (7, 1.0) if k < 50 else (-20j, -2.0)
            own = origin + place * np.exp(1j * turn)
            pose = spread("pose__pose__position", (own.real, own.imag))
            pose |= spread("pose__pose__orientation", quaternion(0, 0, yaw + turn))
            frames = {"header__frame_id": "odom", "child_frame_id": "base_link"}
            bag.write(
                "/odom", ODOMETRY, stamp, twist__twist__linear__x=noise(1, 0.01), **pose, **frames
            )
            bag.write(
                "/imu", IMU, stamp, header__frame_id="imu", angular_velocity__y=noise(0.4, 0.003)
            )
            antenna = place + (0.5 - 0.3j) * np.exp(1j * yaw)
            latitude, longitude, _ = datum.to_geodetic(noise([antenna.real, antenna.imag, 0], 0.02))
            fix = {"latitude": latitude, "longitude": longitude, "header__frame_id": "gps"}
            bag.write("/fix", NAV_SAT_FIX, stamp, **fix)
            for name, point in ANCHORS.items():
                distance = noise(abs(place - complex(*point)), 0.1)
                bag.write(f"/raw/{name}", RANGE, stamp, range=distance)
                bag.write("/ranges", RANGE, stamp, header__frame_id=name, range=distance)
        links = [
            link("base_link", "imu", angles=(math.pi / 2, 0, 0)),
            link("gps", "base_link", (-0.5, 0.3, -1)),
        ]
        bag.write("/rover/tf_static", "tf2_msgs/msg/TFMessage", stamp, transforms=links)
    return folder


@pytest.fixture
def run(cli, model_file, drive):
    def replayed(*sensors):
        model = model_file(ROVER + f"sensors: {{{', '.join(sensors)}}}")
        result = cli("replay", model, drive / "bag", "--truth", drive / "truth.csv", "--json")
        return result["rmse"], cli.stderr

    return replayed


def test_imu_on_its_side_is_right_with_its_mount_and_named_without(run):
    rmse, warnings = run(WHEELS, GYRO % "mount: tf")
    assert rmse < 0.05
    assert not warnings
    rmse, warnings = run(WHEELS, GYRO % "")
    assert rmse > 1
    assert "gyro: /tf_static places" in warnings
    assert "mount: tf" in warnings


def test_antenna_off_centre_is_right_with_its_mount_and_named_without(run):
    gps = "gps: {topic: fix, type: NavSatFix, R: 4e-4, %s}"
    rmse, warnings = run(WHEELS, GYRO % "mount: tf", gps % "mount: tf")
    assert rmse < 0.03
    assert not warnings
    assert "mount: [0.5, -0.3, 1.0]" in run(WHEELS, GYRO % "mount: tf", gps % "")[1]


def test_anchors_on_one_topic_are_right_with_match_and_named_without(run):
    plain = [f"{n}: {{range_to: {list(p)}, R: 0.01, topic: ranges}}" for n, p in ANCHORS.items()]
    rmse, warnings = run(*(f"{s[:-1]}, match: {{header.frame_id: {s[0]}}}}}" for s in plain))
    assert rmse == run(*(sensor.replace(", topic: ranges", "") for sensor in plain))[0] < 0.1
    assert not warnings
    assert "match: {header.frame_id" in run(*plain)[1]


def test_pose_that_is_turned_and_reset_is_followed_by_its_changes(run):
    rmse, _ = run("s: {topic: odom, type: Odometry, R: 1e-6, differential: true, always_on: true}")
    assert rmse < 0.05


def readings(sensors, log):
    with Recording(log).opened(model_of(ROVER + f"sensors: {{{sensors}}}"), ()) as (opened, _):
        return list(opened.readings())


def test_match_that_nothing_has_is_named(drive):
    with pytest.raises(LogError, match=r"none of 300 messages .* header\.frame_id: z"):
        readings(
            "a: {range_to: [0, 0], R: 1, topic: ranges, match: {header.frame_id: z}}", drive / "bag"
        )


def test_time_offset_moves_stamps_in_a_bag_and_keeps_a_table_in_order(drive, model_file):
    first = readings(GYRO % "time_offset: -0.25", drive / "bag")[0]
    assert (first.stamp, first.arrival) == (99_750_000_000, 100 * SECOND)
    log = model_file("t,a,b\n0,1,1\n1,2,2\n2,3,3\n", "log.csv")
    found = readings("a: {measures: [x], R: 1, time_offset: 1.5}, b: {measures: [y], R: 1}", log)
    assert [(r.sensor, r.stamp / SECOND) for r in found] == [
        ("b", 0), ("b", 1), ("a", 1.5), ("b", 2), ("a", 2.5), ("a", 3.5),
    ]  # fmt: skip


def test_table_is_in_the_sensors_own_axes(model_file):
    whole, lone = (
        model_file(text, f"{i}.csv")
        for i, text in enumerate(["t,gyro.wy,gyro.wz\n0,0.4,0\n", "t,gyro\n0,0.4\n"])
    )
    assert readings(GYRO % "facing: [1.5708, 0, 0]", whole)[0].value == pytest.approx([0.4])
    assert readings(GYRO % "facing: [3.1416, 0, 0]", lone)[0].value == pytest.approx([-0.4])
    with pytest.raises(LogError, match=r"gyro\.wy, which its facing calls for"):
        readings(GYRO % "facing: [1.5708, 0, 0]", lone)
    with pytest.raises(LogError, match="a table has no tf"):
        readings(GYRO % "mount: tf", lone)


HUSKY = """
tick: 0.5
model: {motion: unicycle, process_noise: 0.5, P0: {x: 1e-6, y: 1e-6, yaw: 10}}
sensors:
  wheels: {topic: husky_velocity_controller/odom, type: Odometry, measures: [vx], R: 0.001, always_on: true}
  imu: {topic: imu/data, type: Imu, measures: [yaw, wz], R: 0.001, always_on: true,
        facing: [1.5708, 0, -1.5708]}
planner: {horizon: 1}
"""


def test_husky_ends_where_robot_localization_expects(cli, model_file):
    cli("replay", model_file(HUSKY), data("husky") / "test1.bag", "--estimate", "track.csv")
    end = read_csv("track.csv")[-1]
    assert math.hypot(end["x"] + 40.05, end["y"] + 77.0) < 1.05
    assert "facing" not in cli.stderr
