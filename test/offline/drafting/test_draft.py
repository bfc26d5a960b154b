"""`init` on made-up drives: what it drafts, and that the draft then finds the robot."""

import math
import re
from contextlib import closing

import numpy as np
import pytest

from harness.recordings import BagWriter, define, link, message, spread
from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import Datum, from_euler, quaternion
from support import SECOND, TICK

ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
ANCHORS = {"a": (-5, -5), "b": (9, -4), "c": (0, 12)}
ORIGIN = 1_700_000_000 * SECOND


class Drive:
    """20 s round a circle, of which each method records one sensor's view."""

    def __init__(self, folder, cli):
        self._folder, self._cli, self._rng = folder, cli, np.random.default_rng(0)
        self.bag, self.t = BagWriter(folder / "bag"), np.arange(200) / 10
        self.yaw = 0.3 * self.t
        self.x, self.y = np.sin(self.yaw) / 0.3, (1 - np.cos(self.yaw)) / 0.3

    def record(self, topic, kind, fields, *, every=1, age=0.0, clock=0.0, **fixed):
        for k in range(0, 200, every):
            stamp = ORIGIN + k * TICK + round(clock * SECOND)
            self.bag.write(topic, kind, stamp, round((age - clock) * SECOND), **fields(k) | fixed)

    def noise(self, sigma, size=None):
        return self._rng.normal(0, sigma, size)

    def place(self, k, path="pose", sigma=0.0):
        position = np.array([self.x[k], self.y[k]]) + self.noise(sigma, 2)
        turn = quaternion(0, 0, self.yaw[k] + self.noise(sigma / 10))
        return spread(f"{path}__position", position) | spread(f"{path}__orientation", turn)

    def wheels(self, topic="/odom", turning=1.0, **options):
        def fields(k):
            return {
                "twist__twist__linear__x": 1 + self.noise(0.02),
                "twist__twist__angular__z": turning * (0.3 + self.noise(0.02)),
            }

        self.record(topic, ODOMETRY, fields, **{"child_frame_id": "base_link"} | options)

    def imu(self, topic="/imu", facing=(0, 0, 0), unit=1.0, **options):
        turn = from_euler(*facing).T
        rates = np.array([0, 0, 0.3]) + np.random.default_rng(1).normal(0, 0.005, (200, 3))
        up = spread("linear_acceleration", turn @ [0, 0.3, 9.81])
        self.record(
            topic,
            "sensor_msgs/msg/Imu",
            lambda k: spread("angular_velocity", unit * turn @ rates[k]) | up,
            **{"header__frame_id": "imu"} | options,
        )

    def gps(self, errors=None, **options):
        errors = self.noise(0.3, (200, 2)) if errors is None else errors
        errors = errors * (self.t > 0)[:, None]  # So that the datum is the truth's origin.

        def fields(k):
            place = Datum(47, 8, 0).to_geodetic([*errors[k] + [self.x[k], self.y[k]], 0])
            return dict(zip(("latitude", "longitude", "altitude"), place, strict=True))

        self.record("/fix", "sensor_msgs/msg/NavSatFix", fields, **{"every": 2} | options)

    def distance(self, k, name):
        return math.dist(ANCHORS[name], (self.x[k], self.y[k])) + self.noise(0.05)

    def ranges(self, frames=ANCHORS):
        for name, frame in zip(ANCHORS, frames, strict=True):
            self.record(
                "/ranges",
                "sensor_msgs/msg/Range",
                lambda k, name=name: {"range": self.distance(k, name)},
                header__frame_id=frame,
            )

    def tf(self, topic, *links):
        self.bag.write(topic, "tf2_msgs/msg/TFMessage", ORIGIN, transforms=list(links))

    def draft(self):
        self.bag.close()
        self._cli("init", "bag", "-o", "draft.yaml")
        self.text = (self._folder / "draft.yaml").read_text()
        return load_model(self._folder / "draft.yaml")

    def error(self, policy="all"):
        """Of the draft with its anchors placed and its other TODOs accepted."""
        text = self.text
        for place in ANCHORS.values():
            text = text.replace("range_to: [0, 0, 0]", f"range_to: {list(place)}", 1)
        (self._folder / "filled.yaml").write_text(re.sub("# TODO.*", "", text))
        rows = [f"{ORIGIN + k * TICK},{self.x[k]},{self.y[k]}\n" for k in range(200)]
        (self._folder / "truth.csv").write_text("".join(["t,x,y\n", *rows]))
        arguments = "--truth", "truth.csv", "--policy", policy, "--json"
        result = self.result = self._cli("replay", "filled.yaml", "bag", *arguments)
        assert not result["warnings"]
        assert result["consistency"] < 2
        return result["rmse"]

    def reason(self, topic):
        return re.search(rf'(?m)^#   "{topic}".*?\): (.*)', self.text)[1]


@pytest.fixture
def drive(tmp_path, cli):
    return Drive(tmp_path, cli)


def test_odometry_and_imu_are_always_on_without_the_part_that_is_never_filled(drive):
    drive.wheels(turning=0, every=2)
    drive.imu()
    model = drive.draft()
    assert {n: (s.model.parts, s.always_on, s.rate) for n, s in model.sensors.items()} == {
        "imu": (("wz",), True, 10),
        "odom": (("vx",), True, 5),
    }
    assert not model.todos
    assert drive.error() < 0.15


def test_rover_gets_a_goal_that_it_meets_with_few_fixes(drive, cli):
    drive.wheels()
    drive.gps()
    model = drive.draft()
    assert (model.tick, model.scheduled) == (0.2, ("fix",))
    assert np.diag(model.sensors["fix"].R) == pytest.approx([0.09, 0.09], rel=0.5)
    assert drive.error("receding") < model.planner.goal.accuracy < 1
    assert drive.result["sensors"]["fix"]["fused"] < 50
    assert "exists" in cli("init", "bag", "-o", "draft.yaml", status=2)


@pytest.mark.parametrize(
    "facing", [(math.pi / 2, 0, 1), (math.pi, 0, 0), (0, -1.57, 0), (0.6, 0, 0)]
)
@pytest.mark.parametrize("tf", ["/tf_static", "/tf", None])
def test_mount_comes_from_tf_or_else_from_gravity_with_a_todo(drive, facing, tf):
    drive.wheels(turning=0, child_frame_id="r1/base_link")
    drive.imu(facing=facing)
    if tf:
        drive.tf(tf, link("r1/base_link", "imu", (0.1, 0, 0.2), facing))
    model = drive.draft()
    assert model.robot_frame == "r1/base_link"
    assert model.sensors["imu"].mount.from_tf == (tf == "/tf_static")
    assert ["facing" in text for text in model.todos] == ([] if tf else [True])
    assert drive.error() < 0.4


def test_lone_gps_shows_how_briskly_a_car_moves(drive):
    drive.gps(14 * np.column_stack([drive.x, drive.y]) + drive.noise(0.3, (200, 2)))
    drive.x, drive.y = 15 * drive.x, 15 * drive.y
    drive.draft()
    assert drive.error() < 0.5


def test_wheels_that_skid_leave_the_turn_rate_to_the_gyro(drive):
    drive.wheels(turning=1.4)
    drive.imu()
    assert drive.draft().sensors["odom"].model.parts == ("vx",)
    assert drive.error() < 0.15


@pytest.mark.parametrize("unit", [-1, 180 / math.pi])
def test_gyro_that_contradicts_the_wheels_gets_a_todo(drive, unit):
    drive.wheels()
    drive.imu(unit=unit)
    assert "scale is still the TODO" in drive.draft().todos[0]


def test_odometry_without_a_twist_is_differential(drive):
    drive.record("/vo", ODOMETRY, lambda k: drive.place(k, "pose__pose", 0.002))
    assert drive.draft().sensors["vo"].differential
    assert drive.error() < 0.15


def test_robot_that_moves_sideways_is_no_unicycle(drive):
    def fields(k):
        velocity = math.cos(drive.yaw[k]), math.sin(drive.yaw[k])
        position = spread("pose__pose__position", (drive.x[k], drive.y[k]))
        return position | spread("twist__twist__linear", velocity + drive.noise(0.01, 2))

    drive.record("/odom", ODOMETRY, fields, header__frame_id="odom", pose__pose__orientation__w=1)
    drive.imu()
    assert drive.draft().plant.states == ("x", "y", "vx", "vy")
    assert drive.error() < 0.2


@pytest.mark.parametrize("frames", [ANCHORS, ("007", "no: [x, #\n", "null"), ("é", "ü", "")])
def test_topic_with_several_ids_is_split(drive, frames):
    drive.ranges(sorted(frames))
    model = drive.draft()
    assert len(model.sensors) == len(model.todos) == 3
    assert drive.error() < 0.2


def test_anchors_are_placed_by_tf(drive):
    drive.ranges()
    drive.tf("/tf_static", *(link("map", name, (*place, 0)) for name, place in ANCHORS.items()))
    assert not drive.draft().todos
    assert drive.error() < 0.2


def test_range_in_the_worlds_frame_still_needs_its_anchor(drive):
    drive.ranges(["map", "odom", "base_link"])
    assert len(drive.draft().todos) == 3


def test_ranges_in_a_list_of_a_drivers_own_type_are_split(drive):
    define("uwb/msg/Answer", "uint16 anchor_id\nfloat32 distance_mm")
    define("uwb/msg/Round", "std_msgs/Header header\nuwb/Answer[] answers")

    def fields(k):
        answers = [
            message("uwb/msg/Answer", anchor_id=i, distance_mm=1000 * drive.distance(k, name))
            for i, name in enumerate(ANCHORS)
        ]
        return {"answers": answers[k % 4 :][::-1]}

    drive.record("/uwb", "uwb/msg/Round", fields)
    model = drive.draft()
    assert list(model.sensors) == ["uwb_0", "uwb_1", "uwb_2"]
    assert drive.error() < 0.5


def test_what_is_no_sensor_is_listed_with_its_reason(drive):
    def course(k):
        return spread("twist__linear", (math.cos(drive.yaw[k]), math.sin(drive.yaw[k])))

    drive.gps()
    drive.wheels()
    drive.wheels("/odometry/filtered")
    drive.wheels("/p3d", header__frame_id="world")
    drive.imu("/imu/data")
    drive.imu("/imu/raw")
    drive.record("/vrpn_client_node/rover/pose", POSE, drive.place)
    drive.record("/rover/pose", POSE, drive.place)
    drive.record("/tag", POSE, lambda k: drive.place(k, sigma=0.1), header__frame_id="base_link")
    drive.record("/zeros", POSE, lambda k: {})
    drive.record("/vel", "geometry_msgs/msg/TwistStamped", course)
    drive.record("/cmd_vel", "geometry_msgs/msg/TwistStamped", course)
    drive.record("/heat\ntick: 9", "sensor_msgs/msg/Temperature", lambda k: {})
    drive.bag.announce("/unused", POSE)
    assert set(drive.draft().sensors) == {"fix", "odom", "imu_data"}
    reasons = {
        "/odometry/filtered": "another filter",
        "/p3d": "world's frame",
        "/imu/raw": "repeats",
        "/vrpn_client_node/rover/pose": "motion capture",
        "/rover/pose": "too smooth",
        "/tag": "as the robot sees it",
        "/zeros": "no readings",
        "/vel": "not along the robot's heading",
        "/cmd_vel": "command",
        "/unused": "empty",
    }
    assert [topic for topic, text in reasons.items() if text not in drive.reason(topic)] == []
    assert drive.error() < 0.3


def test_bag_without_a_sensor_says_why(drive, cli):
    with closing(drive.bag):
        drive.record("/mocap", POSE, drive.place)
    assert '"/mocap" (PoseStamped): motion capture' in cli("init", "bag", status=2)


def test_pose_names_the_world_unless_there_is_a_gps(drive):
    drive.record("/camera", POSE, lambda k: drive.place(k, sigma=0.05), header__frame_id="room")
    drive.wheels()
    assert drive.draft().world_frame == "room"
    assert drive.error() < 0.1


def test_pose_beside_a_gps_gives_only_its_changes(drive):
    drive.record("/slam", POSE, lambda k: drive.place(k, sigma=0.01), header__frame_id="map")
    drive.gps()
    assert drive.draft().sensors["slam"].differential
    assert drive.error() < 0.3


@pytest.mark.parametrize(("recorder", "lead"), [(0, 0.4), (3600, 0)])
def test_delay_and_clocks_are_measured(drive, recorder, lead):
    drive.gps(age=recorder + 0.7)
    drive.wheels(age=recorder)
    drive.imu(age=recorder, clock=lead)
    drive.wheels("/old", age=recorder, clock=-1000, every=2)
    model = drive.draft()
    offsets = {name: sensor.time_offset for name, sensor in model.sensors.items()}
    assert offsets == {"fix": 0, "imu": -lead, "odom": 0, "old": 1000}
    assert model.delay == pytest.approx(0.7, abs=0.011)
    assert ["time_offset" in text for text in model.todos] == [True]
    assert drive.error() < 0.3


def test_slow_simulation_has_no_delay(drive):
    for k in range(1, 100):
        age = ORIGIN + k * TICK // 10
        drive.bag.write("/odom", ODOMETRY, k * TICK, age, twist__twist__linear__x=1)
        drive.bag.write("/range", "sensor_msgs/msg/Range", k * TICK, age, range=k)
    drive.draft()
    assert not re.search("delay|time_offset", drive.text)


def test_rare_sensor_does_not_lengthen_the_tick(drive):
    drive.ranges()
    drive.gps(every=15)
    model = drive.draft()
    assert (model.tick, model.sensors["fix"].rate) == (0.1, 0.667)


@pytest.mark.parametrize("stated", [0.0, 4.0])
def test_gps_that_wanders_gets_a_drift(drive, stated):
    covariance = {"position_covariance": stated * np.eye(3).ravel(), "position_covariance_type": 2}
    drive.gps(drive.noise(0.1, (200, 2)).cumsum(axis=0), every=1, **covariance)
    drive.wheels()
    model = drive.draft()
    assert model.sensors["fix"].drift[0] == pytest.approx(math.sqrt(stated) or 1.5, rel=0.05)
    assert len(model.todos) == (not stated)
    assert drive.error() < 2


def test_readings_that_are_marked_as_absent_but_vary_are_fused(drive):
    drive.wheels(turning=0)
    drive.imu(angular_velocity_covariance=np.array([-1.0, *np.zeros(8)]))
    assert not drive.draft().sensors["imu"].message_noise
    assert drive.error() < 0.15


@pytest.mark.parametrize("every", [13, 70, 150])
@pytest.mark.parametrize("odd", [0.0, math.nan, math.inf, 1e300])
def test_few_or_odd_messages_still_give_a_draft_that_loads(drive, every, odd):
    drive.gps(every=every)
    drive.wheels(every=every, twist__twist__linear__y=odd, twist__twist__angular__z=odd)
    drive.imu(every=every, angular_velocity__x=odd, linear_acceleration__z=odd)
    drive.record(
        "/vo", ODOMETRY, lambda k: drive.place(k, "pose__pose"), pose__pose__position__y=odd
    )
    assert {"fix", "imu"} <= set(drive.draft().sensors)


def test_transform_that_first_changes_after_a_long_park_is_no_mount(drive):
    drive.wheels(turning=0, child_frame_id="base_link")
    drive.imu()
    parked, moved = (link("base_link", "imu", (x, 0, 0.2), (0, 0, 0)) for x in (0.1, 0.5))
    for transform in [parked] * 6000 + [moved]:
        drive.tf("/tf", transform)
    assert not np.any(drive.draft().sensors["imu"].mount.position)


@pytest.mark.parametrize(("sideways", "state"), [(0.0, "yaw"), (1.0, "vy")])
def test_motion_model_is_the_one_that_predicts_the_recording(drive, sideways, state):
    """The robot strafes for 3 s of 20, which is too brief to show in its typical velocity."""
    aside = sideways * ((drive.t >= 13) & (drive.t < 16))
    way = np.cumsum((1 + 1j * aside) * np.exp(1j * drive.yaw)) / 10
    drive.x, drive.y = way.real, way.imag

    def fields(k):
        velocity = spread("twist__twist__linear", np.array([1, aside[k]]) + drive.noise(0.01, 2))
        return drive.place(k, "pose__pose") | velocity | {"twist__twist__angular__z": 0.3}

    drive.record("/odom", ODOMETRY, fields, header__frame_id="odom", child_frame_id="base_link")
    drive.gps(drive.noise(0.05, (200, 2)))
    assert state in drive.draft().plant.states
    assert "held out" in drive.text


def test_wheels_that_read_zero_while_parked_get_the_noise_of_the_drive(drive):
    def speed(k):
        return {"twist__twist__linear__x": (k >= 130) * (1 + drive.noise(0.02))}

    drive.record("/odom", ODOMETRY, speed, child_frame_id="base_link")
    assert drive.draft().sensors["odom"].R[0, 0] == pytest.approx(0.02**2, rel=0.5)


def test_draft_that_leaves_out_its_only_position_says_so(drive, cli):
    drive.wheels()

    drive.record(
        "/gps/utm", ODOMETRY, lambda k: drive.place(k, "pose__pose", 0.3), header__frame_id="utm"
    )
    assert list(drive.draft().sensors) == ["odom"]
    assert "say why /gps/utm is left out" in cli.stderr
