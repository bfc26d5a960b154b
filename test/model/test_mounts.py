"""Sensors that are off centre or turned."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sensor_scheduler import SensorModel
from sensor_scheduler.errors import ModelError
from sensor_scheduler.model import plugins
from sensor_scheduler.model.geometry import from_euler
from sensor_scheduler.offline.checking.explain import explain
from sensor_scheduler.runtime.belief import Belief
from support import model_of

UNICYCLE, PLANE = "motion: unicycle", "motion: constant_velocity"
NORTHWARD = np.array([[1.0, 2.0, math.pi / 2, 1.5, 0.5]])


def with_states(names):
    n = len(names.split())
    return f"states: {names.split()}, A: {np.eye(n).tolist()}, Q: 1"


def model_with(options, motion=UNICYCLE):
    return model_of(f"tick: 0.1\nmodel: {{{motion}}}\nsensors: {{s: {{R: 1, {options}}}}}")


def sensor(options, motion=UNICYCLE):
    return model_with(options, motion).sensors["s"]


def test_antenna_and_wheel_off_centre_read_their_own_place_and_speed():
    found = sensor("measures: [x, y, v, wz], mount: [0.6, 0.2, 1]").observe(NORTHWARD)[0]
    assert found[0] == pytest.approx([0.8, 2.6, 1.4, 0.5])


def test_scale_offset_and_drift_come_on_top_of_the_mount():
    one = sensor("measures: [y], mount: [1, 0], scale: 2, offset: 1, drift: {sigma: 1, tau: 1}")
    Z, H = one.observe(np.hstack([NORTHWARD, [[0.25, 9.0]]]))
    assert (Z[0, 0], H[0, 0]) == (pytest.approx(7.25), pytest.approx([0, 2, 0, 0, 0, 1, 0]))


def test_lever_arm_follows_roll_and_pitch_where_the_model_has_them():
    one = sensor("measures: [x, y, z], mount: [0.1, 0.2, 1]", with_states("x y z roll pitch yaw"))
    x = np.array([1, 2, 3, 0.3, -0.4, 2.0])
    arm = Rotation.from_euler("xyz", x[3:]).apply([0.1, 0.2, 1])
    assert one.observe(x[None])[0][0] == pytest.approx(x[:3] + arm)


def test_twist_with_a_facing_is_in_the_body_frame_of_a_model_with_world_velocities():
    one = sensor(
        "type: TwistStamped, measures: [vx, vy], facing: 0", with_states("x y yaw vx vy wz")
    )
    assert one.observe(np.array([[0, 0, math.pi / 2, 0, 2, 0]]))[0][0] == pytest.approx([2, 0])


def test_bearing_of_a_sensor_upside_down_runs_the_other_way():
    upright = sensor("bearing_to: [3, 5]").observe(NORTHWARD)[0]
    flipped = sensor(f"bearing_to: [3, 5], facing: [{math.pi}, 0, 0]").observe(NORTHWARD)[0]
    assert flipped == pytest.approx(-upright)


@pytest.mark.parametrize(
    ("options", "motion"),
    [
        ("measures: [x, y, yaw, v]", UNICYCLE),
        ("C: [[1, 2, 3, 4, 5]]", UNICYCLE),
        ("range_bearing_to: [3, 5, 1]", UNICYCLE),
        ("type: TwistStamped, measures: [vx, vy]", with_states("x y yaw vx vy wz")),
        ("measures: [x, y, z]", with_states("x y z roll pitch yaw")),
    ],
)
def test_jacobian_matches_differences_for_one_row_and_for_many(options, motion):
    facing = "[0.5, -0.3, 1]" if "_to" in options else "0" if "v]" in options else "1"
    one = sensor(f"{options}, mount: [0.4, -0.2, 0.3], facing: {facing}", motion)
    X = np.random.default_rng(0).uniform(-1, 1, (3, one.plant_states))
    Z, H = one.observe(X)
    assert not one.model.linear
    for x, z, jacobian in zip(X, Z, H, strict=True):
        assert one.observe(x[None])[0][0] == pytest.approx(z)
        assert one.observe(x[None])[1][0] == pytest.approx(jacobian)
        nudges = 1e-5 * np.eye(len(x))
        slopes = (one.observe(x + nudges)[0] - one.observe(x - nudges)[0]) / 2e-5
        assert jacobian == pytest.approx(slopes.T, abs=1e-6)


class Pose(SensorModel):
    parts = ("east", "north", "yaw")

    def predict(self, x):
        return x[:3]


class OwnMount(Pose):
    keys = ("mount", "facing", "scale")


@pytest.mark.parametrize(
    ("plugin", "expected"), [(Pose, [2, 3, math.pi / 2 + 0.5]), (OwnMount, NORTHWARD[0, :3])]
)
def test_plugin_gets_its_sensors_pose_unless_it_claims_the_keys(monkeypatch, plugin, expected):
    monkeypatch.setattr(plugins, "load_plugin", lambda *_: plugin)
    one = sensor("model: linear, mount: [1, 0], facing: 0.5, scale: [2, 1, 1]")
    assert one.observe(NORTHWARD)[0][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "motion", "cause"),
    [
        ("type: NavSatFix, mount: [0.6, 0]", PLANE, "mount cannot be allowed for: .* no state yaw"),
        ("type: TwistStamped, facing: 1", PLANE, "facing cannot be allowed for: .* no state yaw"),
        ("measures: [wz], facing: [1.57, 0, 0]", UNICYCLE, "facing needs the sensor's own wy"),
        ("type: Imu, facing: 90", UNICYCLE, "in radians"),
        ("type: Imu, mount: tf, facing: 1", UNICYCLE, "facing does not apply beside mount: tf"),
        ("type: Imu, mount: TF2", UNICYCLE, r"must be \[x, y\], \[x, y, z\] or tf"),
        ("type: PoseStamped, mount: tf", UNICYCLE, "cannot be tf"),
        ("type: Imu, scale: 0", UNICYCLE, "scale cannot be 0"),
        ("type: NavSatFix, differential: true", UNICYCLE, "needs a message with an orientation"),
        ("measures: [x], differential: true", "motion: random_walk", "turns x into vx"),
        ("measures: [x], type: a/B, fields: ['data[*]']", PLANE, "needs a match with"),
        ("measures: [x], match: {'a[*].b[*]': 1}", PLANE, "only once"),
        ("measures: [x], match: {ids[*]: 1}", PLANE, "needs quotes"),
        ("measures: [x], match: {id: [1, 2]}", PLANE, "match.id must be"),
    ],
)
def test_mount_scale_or_match_that_the_model_cannot_apply_is_refused(options, motion, cause):
    with pytest.raises(ModelError, match=cause):
        sensor(options, motion)


def test_vertical_lever_arm_needs_no_heading_state():
    one = sensor("type: NavSatFix, mount: [0, 0, 2]", f"{PLANE}, axes: [x, y, z]")
    assert one.observe(np.zeros((1, 6)))[0][0] == pytest.approx([0, 0, 2])


def test_check_tells_sensors_apart_by_their_match_and_names_an_arm_that_cannot_turn():
    model = model_of(
        f"tick: 0.1\nmodel: {{{PLANE}}}\nplanner: {{policy: round_robin, horizon: 2}}\nsensors:\n"
        "  a: {range_to: [5, 0], R: 1, topic: r, match: {header.frame_id: a}}\n"
        "  b: {range_to: [0, 5], R: 1, topic: r, match: {header.frame_id: b}, mount: [1, 0]}\n"
        "  c: {range_to: [5, 5], R: 1, topic: r, match: {header.frame_id: a}}\n"
    )
    shared, arm = explain(model).problems
    assert shared.startswith("a, c read the same numbers")
    assert arm.startswith("b: its mount is not allowed for")


def test_belief_carries_a_mount_from_tf_to_another_process():
    ours, theirs = (model_with("range_bearing_to: [3, 5], mount: tf") for _ in range(2))
    belief = Belief(3, ours.x0, ours.P0, [0], [np.eye(2)])
    assert Belief.unpack(theirs, belief.pack(ours)).slot == 3
    assert not theirs.sensors["s"].mount.known
    ours.sensors["s"].mount.place((0.5, 0.1, 0.2), from_euler(0.1, 0.2, 0.3))
    Belief.unpack(theirs, belief.pack(ours))
    expected = sensor("range_bearing_to: [3, 5], mount: [0.5, 0.1, 0.2], facing: [0.1, 0.2, 0.3]")
    assert theirs.sensors["s"].observe(NORTHWARD)[0] == pytest.approx(
        expected.observe(NORTHWARD)[0]
    )
