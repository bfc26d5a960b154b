import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from harness.recordings import link, message, spread
from sensor_scheduler.model.messages import IMU, NAV_SAT_FIX, ODOMETRY, QUATERNION, RANGE, VECTOR
from sensor_scheduler.runtime.decoding.decoder import GRAVITY, Decoder
from sensor_scheduler.runtime.decoding.differences import FIRST_POSE, Differences
from sensor_scheduler.runtime.decoding.interpreter import NO_TRANSFORM, Interpreter
from support import SECOND, model_of

UNICYCLE, PLANE = "motion: unicycle", "motion: constant_velocity"
TWIST = "geometry_msgs/msg/TwistStamped"
FACINGS = [[math.pi, 0, 0], [math.pi / 2, 0, -math.pi / 2], [0, math.pi / 2, 0], [0.3, -1, 2.5]]


class OneSensor:
    """A model of one sensor, and what its messages become."""

    def __init__(self, options, motion=UNICYCLE, links=()):
        self.model = model_of(
            f"tick: 0.1\nmodel: {{{motion}}}\nsensors: {{s: {{R: 0.0001, {options}}}}}"
        )
        self.sensor, self._differences = self.model.sensors["s"], Differences(self.model)
        self._interpreter = Interpreter(self.model, Decoder(None))
        self.add(*links)

    def add(self, *links):
        self._interpreter.add_transforms(SimpleNamespace(transforms=links))

    def read(self, sent, stamp=0):
        reading = self._interpreter.read("s", sent, stamp)
        return reading and self._differences.convert(reading)

    @property
    def warnings(self):
        return " ".join(self._interpreter.warnings("s"))


def imu(facing, yaw=0.7, wz=0.4, acceleration=(0, 0, 0), **fields):
    turn = Rotation.from_euler("xyz", facing)
    return message(
        IMU,
        header__frame_id="imu_link",
        **spread("orientation", (Rotation.from_euler("z", yaw) * turn).as_quat()),
        **spread("angular_velocity", turn.inv().apply([0, 0, wz])),
        **spread("linear_acceleration", turn.inv().apply(np.add(acceleration, [0, 0, GRAVITY]))),
        **fields,
    )


def odometry(x=0.0, y=0.0, yaw=0.0, frame="odom", **fields):
    return message(
        ODOMETRY,
        header__frame_id=frame,
        **spread("pose__pose__position", (x, y)),
        **spread("pose__pose__orientation", Rotation.from_euler("z", yaw).as_quat()),
        **fields,
    )


@pytest.mark.parametrize("facing", FACINGS)
def test_imu_is_turned_to_the_robots_axes_with_its_covariance(facing):
    one = OneSensor(f"type: Imu, measures: [yaw, wz], facing: {facing}")
    turn = Rotation.from_euler("xyz", facing).as_matrix()
    stated = (turn.T @ np.diag([0.1, 0.2, 0.3]) @ turn).ravel()
    for _ in range(20):
        reading = one.read(
            imu(facing, orientation_covariance=stated, angular_velocity_covariance=2 * stated)
        )
    assert reading.value == pytest.approx([0.7, 0.4])
    assert reading.noise == pytest.approx(np.diag([0.3, 0.6]))
    assert not one.warnings


@pytest.mark.parametrize("facing", [[0, 0, 0], *FACINGS])
def test_quaternion_gives_the_heading_that_an_imu_would(facing):
    one = OneSensor(f"type: QuaternionStamped, measures: [yaw], facing: {facing}")
    sent = message(QUATERNION, quaternion=imu(facing).orientation)
    assert one.read(sent).value == pytest.approx([0.7])


def test_marker_of_an_unmeasured_axis_does_not_leak_through_a_rounded_facing():
    stated = np.diag([sys.float_info.max, 0.01, 1e6]).ravel()
    one = OneSensor("type: Imu, facing: [1.57, 0, 0]")
    reading = one.read(imu([math.pi / 2, 0, 0], angular_velocity_covariance=stated))
    assert reading.noise == pytest.approx(0.01, rel=1e-3)


def test_lone_number_of_a_gyro_upside_down_changes_its_sign():
    one = OneSensor(
        "type: std_msgs/Float64, fields: [data], measures: [wz], facing: [3.1416, 0, 0]"
    )
    assert one.read(SimpleNamespace(data=0.5)).value == pytest.approx([-0.5])


def test_imu_off_centre_loses_its_centripetal_acceleration():
    one = OneSensor(
        "type: Imu, mount: [2, 0], facing: [0.3, -1, 2.5]", "motion: constant_acceleration"
    )
    sent = imu([0.3, -1, 2.5], yaw=math.pi / 2, wz=0.5, acceleration=(1 - 0.5**2 * 2, 0, 0))
    assert one.read(sent).value == pytest.approx([0, 1])


def test_imu_without_an_orientation_is_not_taken_as_aligned_with_the_world():
    sent = imu([0, 0, 0], acceleration=(1, 0, 0), orientation_covariance=-np.ones(9))
    assert (
        "no orientation" in OneSensor("type: Imu", "motion: constant_acceleration").read(sent).value
    )
    on_rails = OneSensor("type: Imu", "motion: constant_acceleration, axes: [x]")
    assert on_rails.read(sent).value == pytest.approx([1])


@pytest.mark.parametrize(("frame", "unaligned"), [("odom", True), ("map", False), ("", False)])
def test_odometry_off_centre_gives_the_centres_velocity_in_a_frame_that_may_be_turned(
    frame, unaligned
):
    speeds = spread("twist__twist__linear", (1, 0.25)) | {"twist__twist__angular__z": 0.5}
    sent = odometry(yaw=math.pi / 2, frame=frame, **speeds)
    reading = OneSensor("type: Odometry, mount: [0.5, 0]", PLANE).read(sent)
    assert (reading.value, reading.unaligned) == (pytest.approx([0, 1]), unaligned)
    assert not OneSensor("type: Odometry").read(sent).unaligned


@pytest.mark.parametrize(
    ("motion", "frame", "warned"),
    [(PLANE, "base_link", True), (PLANE, "map", False), (UNICYCLE, "base_link", False)],
)
def test_twist_in_other_axes_than_the_models_velocity_is_pointed_out(motion, frame, warned):
    one = OneSensor("type: TwistStamped", motion)
    one.read(message(TWIST, header__frame_id=frame))
    assert ("never turns" in one.warnings) == warned


def test_mount_is_found_over_chains_and_inverse_links_and_nothing_is_fused_before():
    one, sent = OneSensor("type: Imu, mount: tf"), imu([math.pi / 2, 0, math.pi / 2])
    one.add(link("/plate", "imu_link", (1, 0, 0), (math.pi / 2, 0, 0)), link("a", "a"))
    assert one.read(sent).value == NO_TRANSFORM
    assert "'imu_link' to base_link" in one.warnings
    one.add(link("chassis", "plate", (0, 0, 1), (0, 0, math.pi / 2)))
    one.add(link("chassis", "base_link", (0.5, 0, 0)))
    assert one.read(sent).value == pytest.approx([0.4])
    assert one.sensor.mount.position == pytest.approx((-0.5, 1, 1))
    assert not one.warnings


def test_odometry_is_mounted_by_its_child_frame():
    one = OneSensor("type: Odometry, mount: tf", links=[link("base_link", "wheel", (0, 0.5, 0))])
    one.read(odometry(child_frame_id="wheel"))
    assert one.sensor.observe(np.array([[0, 0, 0, 1.0, 1.0]]))[0][0] == pytest.approx([0.5, 1])


def test_bearing_in_an_optical_frame_is_about_the_cameras_up():
    optical = link("base_link", "cam_optical", angles=(-math.pi / 2, 0, -math.pi / 2))
    one = OneSensor("bearing_to: [1, 1], mount: tf", links=[optical])
    one.read(message(VECTOR, header__frame_id="cam_optical", position=[0.0]))
    assert one.sensor.observe(np.zeros((1, 5)))[0][0] == pytest.approx([math.pi / 4])


FIX = message(NAV_SAT_FIX, header__frame_id="imu_link", latitude=47.0, longitude=8.0)


@pytest.mark.parametrize(
    ("options", "motion", "position", "angles", "warning"),
    [
        ("type: NavSatFix", UNICYCLE, (0.6, 0, 0), (0, 0, 0), "mount: [0.6, 0.0, 0.0]"),
        ("type: NavSatFix", UNICYCLE, (0, 0, 2), (1, 0, 1), None),
        ("type: NavSatFix, mount: [0.6, 0]", UNICYCLE, (0.6, 0, 0), (0, 0, 0), None),
        ("type: NavSatFix, drift: {sigma: 2, tau: 9}", UNICYCLE, (0.2, 0, 0), (0, 0, 0), None),
        ("type: NavSatFix, mount: tf", PLANE, (0.6, 0, 0), (0, 0, 0), "no state yaw"),
        ("type: Imu", UNICYCLE, (0.6, 0, 0), (0.01, 0, 2), None),
        ("type: Imu", UNICYCLE, (0, 0, 0), (3, 0, 0), "facing: [3.0, 0.0, 0.0]"),
        ("type: Imu, scale: -1", UNICYCLE, (0, 0, 0), (3.14, 0, 0), None),
        ("type: Imu, measures: [yaw]", UNICYCLE, (0, 0, 0), (0, 0, 0.5), "facing"),
    ],
)
def test_ignored_transform_is_named_only_if_it_matters(options, motion, position, angles, warning):
    one = OneSensor(options, motion, [link("base_link", "imu_link", position, angles)])
    one.read(FIX if "Fix" in options else imu(angles))
    assert warning in one.warnings if warning else not one.warnings


@pytest.mark.parametrize("facing", [*FACINGS, [0.1, 0.2, 3]])
def test_gravity_along_the_wrong_axis_is_named_without_any_tf(facing):
    one = OneSensor("type: Imu")
    for _ in range(10):
        one.read(imu(facing))
    assert ("set facing" in one.warnings) == (facing in FACINGS)


def test_match_picks_messages_and_its_absence_is_named():
    matched, plain = (
        OneSensor(f"range_to: [1, 1], {m}") for m in ("match: {header.frame_id: b}", "")
    )
    first, second = (message(RANGE, header__frame_id=f, range=2.0) for f in ("a", "/b"))
    assert matched.read(first) is None
    assert "header.frame_id: b; check match" in matched.warnings
    assert (matched.read(second).value, matched.warnings) == ([2.0], "")
    assert plain.read(first)
    assert plain.read(second)
    assert "several frames" in plain.warnings
    assert "match" in plain.warnings


def test_element_of_a_list_is_found_by_its_id_wherever_it_is():
    one = OneSensor("range_to: [1, 1], type: a/B, fields: ['all[*].d'], match: {'all[*].id': 0x1f}")

    def sent(*ids):
        return SimpleNamespace(all=[SimpleNamespace(id=i, d=i / 10) for i in ids])

    assert [one.read(sent(*ids)).value for ids in ([31], [7, 8, 31], [31, 7])] == [[3.1]] * 3
    assert one.read(sent(7)) is one.read(sent()) is None
    assert not one.warnings


def test_array_that_changes_length_is_not_silently_read_by_position():
    one = OneSensor("range_to: [1, 1], type: std_msgs/Float64MultiArray, fields: ['data[1]']")
    assert one.read(SimpleNamespace(data=[1, 2, 3])).value == [2]
    assert "missing" in one.read(SimpleNamespace(data=[])).value
    assert not one.warnings
    assert "shorter" in one.read(SimpleNamespace(data=[2, 3])).value
    assert "data changes its length" in one.warnings
    assert "match" in one.warnings


@pytest.mark.parametrize(
    ("options", "names", "expected"),
    [
        ("measures: [x, y]", [[], []], [1, 2]),
        ("measures: [x, y]", [["", ""]], [1, 2]),
        ("measures: [x, y]", [["position"]], [1, 2]),
        ("measures: [x, y]", [["s"]], [1, 2]),
        ("measures: [x, y]", [["y", "x"]], [2, 1]),
        ("measures: [x, y]", [["a", "b"], ["b", "a"]], [2, 1]),
        ("measures: [x]", [["y", "vx"]], "no entry named x"),
        ("C: [[1, 0, 0, 0]]", [["other", "s"]], [2]),
        ("measures: [x], type: sensor_msgs/JointState, fields: ['position[1]']", ["ab", "ba"], [1]),
        ("measures: [x]", ["ab", "cd"], "no entry named a"),
    ],
)
def test_joint_state_is_read_by_its_names(options, names, expected):
    one = OneSensor(options, PLANE)
    value = [one.read(message(VECTOR, name=list(n), position=[1.0, 2.0])) for n in names][-1].value
    assert (value if isinstance(value, str) else value.tolist()) == expected


def test_range_at_its_limit_is_no_echo_unless_the_ranger_has_one_distance():
    one = OneSensor("range_to: [1, 1]")
    assert one.read(message(RANGE, range=4.0, max_range=4.0)).value == "no echo"
    assert one.read(message(RANGE, range=4.0, min_range=4.0, max_range=4.0)).value == [4]


def test_poses_give_the_speed_along_the_arc_and_count_for_less_across_a_gap():
    one = OneSensor("type: Odometry, differential: true")

    def at(t):
        yaw = 3 + 0.5 * t
        return one.read(odometry(4 * math.sin(yaw), -4 * math.cos(yaw), yaw), round(t * SECOND))

    first, near, far, again = at(0), at(0.1), at(3), at(3)
    assert (first.value, again.value) == (FIRST_POSE, "stamp out of order")
    assert near.value == pytest.approx([2, 0.5])
    assert far.value == pytest.approx([2, 0.5])
    assert far.noise[0, 0] == pytest.approx(2.9 / 3, rel=0.01)
    assert near.noise[0, 0] == pytest.approx(2e-4 / 0.1**2 + 0.1 / 3, rel=0.01)
    assert not one.warnings
    assert not near.unaligned


def test_differences_in_odom_are_loose_for_a_model_without_heading():
    one = OneSensor("type: Odometry, differential: true", PLANE)
    reading = [one.read(odometry(t, 2 * t), t * SECOND) for t in (1, 2)][-1]
    assert (reading.value, reading.unaligned) == (pytest.approx([1, 2]), True)
