"""Real ROS messages: their encoding and decoding, the transform, and bad ones on live nodes."""

import math
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Pose
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Image, Imu, JointState, NavSatFix, Range
from std_msgs.msg import Float64, Header

from sensor_scheduler.model.messages import PARTS
from sensor_scheduler.model.sensor_models import POSE
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.conversion.encode import Encoder, set_orientation, to_time
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, stamp_of
from sensor_scheduler.runtime.decoding.frames import frame_warning
from support import SECOND, TICK, model_of


def one_sensor(options, motion="motion: unicycle"):
    model = model_of(
        f"tick: 0.1\nmodel: {{{motion}}}\nsensors: {{s: {{R: 1, {options}}}}}\n"
        f"filter: {{datum: [47, 8, 400]}}"
    )
    sensor = model.sensors["s"]
    return model, lambda message: Decoder(model.datum).read(
        sensor.source, message, noise=sensor.message_noise
    )


@pytest.mark.parametrize("kind", PARTS)
def test_every_part_of_every_known_type_survives_the_round_trip(kind):
    parts = list(PARTS[kind])[: 3 if "Vector3" in kind else None]
    motion = f"states: {parts}, A: {np.eye(len(parts)).tolist()}, Q: 1"
    model, read = one_sensor(f"type: {kind}, measures: {parts}", motion)
    source, z = model.sensors["s"].source, 0.1 * np.arange(1, len(parts) + 1)
    message = Encoder(model).write(message_class(model, "s", source)(), source, z, 5)
    assert read(message) == (pytest.approx(z, abs=1e-7), None)
    assert not frame_warning(model.sensors["s"], message, "map")


def test_fix_is_east_north_up_from_the_datum_or_else_the_first_fix():
    model, read = one_sensor("type: NavSatFix, measures: [x, y]")
    fix = NavSatFix(latitude=47.001, longitude=8.002, altitude=math.nan)
    # A degree at 47 north is 76,056 m of longitude and 111,171 m of latitude.
    assert read(fix)[0] == pytest.approx([152.11, 111.17], abs=0.02)
    assert Decoder(None).read(model.sensors["s"].source, fix, noise=True)[0] == pytest.approx(
        [0, 0]
    )


@pytest.mark.parametrize("fields", ["[longitude, latitude]", "[latitude, longitude]"])
def test_fields_that_name_a_latitude_and_a_longitude_survive_the_round_trip_in_metres(fields):
    model, read = one_sensor(f"type: sensor_msgs/msg/NavSatFix, measures: [x, y], fields: {fields}")
    source, east_north = model.sensors["s"].source, np.array([152.11, -111.17])
    sent = Encoder(model).write(message_class(model, "s", source)(), source, east_north, SECOND)
    received = deserialize_message(serialize_message(sent), NavSatFix)
    # The message holds degrees, by the lengths of a degree in the test above.
    assert (received.latitude, received.longitude) == pytest.approx((46.999, 8.002), abs=1e-6)
    assert read(received)[0] == pytest.approx(east_north, abs=1e-4)


def test_height_beside_such_fields_stays_as_it_is():
    fields = "measures: [x, y, vx], fields: [longitude, latitude, altitude]"
    model, read = one_sensor(f"type: sensor_msgs/msg/NavSatFix, {fields}")
    source, z = model.sensors["s"].source, np.array([10.0, 20.0, 5.0])
    assert read(Encoder(model).write(NavSatFix(), source, z, SECOND))[0] == pytest.approx(
        z, abs=1e-4
    )


def test_fix_covariance_counts_only_if_its_type_says_so():
    read = one_sensor("type: NavSatFix, measures: [x, y]")[1]
    fix = NavSatFix(latitude=47.0, longitude=8.0, position_covariance=9 * np.eye(3).ravel())
    assert read(fix)[1] is None
    fix.position_covariance_type = NavSatFix.COVARIANCE_TYPE_APPROXIMATED
    assert read(fix)[1] == pytest.approx(9 * np.eye(2))


@pytest.mark.parametrize(
    ("options", "frame", "warning"),
    [
        ("type: Odometry, measures: [x, y]", "odom", "taken as in map"),
        ("type: Odometry, measures: [x, y]", "/map", None),
        ("type: Odometry, measures: [vx]", "odom", None),
        ("type: NavSatFix", "antenna", None),
        ("type: Imu", "imu_link", None),
        ("type: Imu", "imu_link_ned", "z up; set facing"),
        ("type: PointStamped, measures: [x, y]", "map_ned", "in that order with fields"),
        ("type: PointStamped, C: [[1, 0, 0, 0, 0]]", "camera_optical", None),
    ],
)
def test_unexpected_frame_gives_a_warning(options, frame, warning):
    model = one_sensor(options)[0]
    sensor = model.sensors["s"]
    message = message_class(model, "s", sensor.source)(header=Header(frame_id=frame))
    found = frame_warning(sensor, message, model.world_frame)
    assert warning in found if warning else not found


def test_body_twist_is_turned_for_a_model_without_heading():
    odometry = Odometry()
    odometry.twist.twist.linear.x = 2.0
    odometry.twist.covariance = np.diag([0.1, 0.3, sys.float_info.max, 0, 0, 0]).ravel()
    set_orientation(odometry.pose.pose.orientation, 0.0, 0.0, math.pi / 2)
    z, R = one_sensor("type: Odometry", "motion: constant_velocity")[1](odometry)
    assert z == pytest.approx([0, 2])
    assert R.diagonal() == pytest.approx([0.3, 0.1])
    assert one_sensor("type: Odometry, measures: [vx]")[1](odometry) == (
        pytest.approx([2]),
        pytest.approx(0.1),
    )


def test_resting_imu_reads_no_acceleration():
    imu = Imu()
    imu.linear_acceleration.y = 9.80665
    set_orientation(imu.orientation, math.pi / 2, 0.0, 0.0)
    z = one_sensor("type: Imu", "motion: constant_acceleration, axes: [x, y, z]")[1](imu)[0]
    assert z == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("variance", [-1.0, sys.float_info.max, math.nan, -3.0])
def test_bad_covariance_is_refused_unless_the_model_overrides_it(variance):
    imu = Imu(angular_velocity_covariance=[variance] * 9)
    with pytest.raises(Unusable, match="covariance"):
        one_sensor("type: Imu")[1](imu)
    assert one_sensor("type: Imu, noise: model")[1](imu) == (pytest.approx([0]), None)


def test_transform_leads_to_the_odometry_frame_as_rep_105_asks():
    estimate, wheels = (
        Odometry(child_frame_id="base_link"),
        Odometry(header=Header(frame_id="odom")),
    )
    estimate.pose.pose.position.x, wheels.pose.pose.position.x = 5.0, 1.0
    set_orientation(estimate.pose.pose.orientation, 0.0, 0.0, math.pi / 2)
    assert outputs.to_transform(estimate, None, POSE).child_frame_id == "base_link"
    assert outputs.to_transform(estimate, wheels, "xy").transform.translation.x == pytest.approx(4)
    transform = outputs.to_transform(estimate, wheels, POSE)
    shift, turn = transform.transform.translation, Pose(orientation=transform.transform.rotation)
    assert transform.child_frame_id == "odom"
    assert (shift.x, shift.y, outputs.pose_values(turn)["yaw"]) == pytest.approx(
        (5, -1, math.pi / 2)
    )


def test_transform_is_published(rig):
    transforms = rig.record(pytest.importorskip("tf2_msgs.msg").TFMessage, "/tf")
    rig.start("filter", "uwb_anchors")
    (transform,) = rig.more(transforms, 1)[0].transforms
    assert (
        transform.header.frame_id,
        transform.child_frame_id,
        transform.transform.translation.x,
    ) == ("map", "base_link", 6)


def test_missing_transform_is_explained_until_the_odometry_is_usable(rig):
    transforms = rig.record(pytest.importorskip("tf2_msgs.msg").TFMessage, "/tf")
    rig.watch_diagnostics()
    rig.start("filter", "uwb_anchors", odom_topic="wheels")
    rig.until(lambda: "nothing usable arrives on wheels" in rig.status("filter"))
    wheels, publisher = Odometry(header=Header(frame_id="map")), rig.publisher(Odometry, "wheels")
    rig.node.create_timer(0.05, lambda: publisher.publish(wheels))
    rig.until(lambda: "needs one of its own" in rig.status("filter"))
    assert not transforms
    wheels.header.frame_id = "odom"
    rig.until(lambda: rig.status("filter") == "OK" and transforms)
    assert transforms[0].transforms[0].child_frame_id == "odom"


@pytest.mark.parametrize("tolerance", ["", 0])
def test_transform_to_the_odometry_can_be_looked_up_at_the_present_time(rig, tolerance):
    """tf2 does not extrapolate, so a lookup succeeds only up to the newest stamp."""
    transforms = rig.record(pytest.importorskip("tf2_msgs.msg").TFMessage, "/tf")
    clock = [100 * SECOND]
    options = {"odom_topic": "wheels", "transform_tolerance": tolerance, "use_sim_time": True}
    rig.start("filter", "uwb_anchors", **options)
    poses, wheels = rig.record(Odometry, "odometry/filtered"), rig.publisher(Odometry, "wheels")

    def lookup_succeeds():
        clock[0] += SECOND // 50
        rig.set_clock(clock[0])
        wheels.publish(Odometry(header=Header(stamp=to_time(clock[0]), frame_id="odom")))
        rig.spin(0.02)
        if transforms and poses:  # Time waits for a filter that a busy machine holds up.
            rig.until(lambda: stamp_of(poses[-1]) > clock[0] - 2 * TICK)
        return bool(transforms) and stamp_of(transforms[-1].transforms[0]) >= clock[0]

    rig.until(lambda: lookup_succeeds() or (transforms and poses))
    successes = sum(lookup_succeeds() for _ in range(50))
    assert (successes == 50) == (tolerance == "")
    assert stamp_of(poses[-1]) <= clock[0]


EVERYTHING_ON = """
tick: 0.1
model: {motion: unicycle}
sensors:
  imu: {type: Imu, R: 1, always_on: true}
  gps: {type: NavSatFix, R: 1, always_on: true}
  sonar: {range_to: [3, 0], R: 1, always_on: true}
  plain: {measures: [x], type: std_msgs/Float64, fields: [data], R: 1, always_on: true}
  vector: {measures: [x, y], R: 1, always_on: true}
"""


def test_bad_messages_are_counted_by_reason_and_the_estimate_stays_finite(rig, model_file):
    estimates, model = rig.record(JointState, "estimate"), model_file(EVERYTHING_ON)
    rig.watch_diagnostics()
    rig.start_all(model)
    no_fix = NavSatFix(latitude=47.0, longitude=8.0)
    no_fix.status.status = -1
    # The sensor, its message, its stamp's distance from now (None for zero), and the count it raises.
    cases = [
        ("imu", Imu(), 0, "filter", "fused"),
        (
            "imu",
            Imu(angular_velocity_covariance=[-1.0] * 9),
            0,
            "filter",
            "rejected: covariance is -1",
        ),
        (
            "imu",
            Imu(angular_velocity_covariance=[sys.float_info.max] * 9),
            0,
            "filter",
            "rejected: covariance not finite",
        ),
        ("imu", Imu(), 1000 * SECOND, "gate", "dropped: stamp in the future"),
        ("imu", Imu(), -1000 * SECOND, "gate", "dropped: too late"),
        ("imu", Imu(), 0, "filter", "rejected: duplicate stamp"),
        ("gps", no_fix, 0, "filter", "rejected: no fix"),
        ("gps", NavSatFix(latitude=47.0, longitude=8.0), None, "filter", "fused"),
        ("sonar", Range(range=math.inf, max_range=5.0), 0, "filter", "rejected: no echo"),
        ("sonar", Range(range=-math.inf, max_range=5.0), 0, "filter", "rejected: too close"),
        ("sonar", Range(range=math.nan, max_range=5.0), 0, "filter", "rejected: value not finite"),
        ("plain", Float64(data=0.5), None, "filter", "fused"),
        ("vector", JointState(position=[1.0]), 0, "filter", "rejected: a field is missing"),
    ]
    publishers = {
        name: rig.publisher(type(message), f"raw/{name}", qos.BEST_EFFORT)
        for name, message, *_ in cases
    }

    def send():
        for name, message, offset, *_ in cases:
            if offset is not None:
                message.header.stamp = to_time(rig.now() + offset)
            if name == "imu":
                message.header.frame_id = "imu_ned"
            publishers[name].publish(message)
            publishers[name].publish(message)

    def counted(name, node, key):
        return any(
            k.startswith(key) and int(v) > 0
            for k, v in rig.statuses.get(f"{node}: {name}", {}).items()
        )

    rig.node.create_timer(0.2, send)
    rig.until(lambda: all(counted(name, node, key) for name, _, _, node, key in cases))
    assert np.isfinite([m.position for m in rig.more(estimates, 10)]).all()
    assert rig.log.count("readings are stamped zero") == 2  # Once by the gate, once by the filter.
    assert rig.log.count("no echo") == rig.log.count("in the frame 'imu_ned'") == 1


CAMERA = """
tick: 0.1
model: {motion: constant_velocity}
sensors:
  camera:
    type: sensor_msgs/Image
    measures: [x, y]
    R: 0.01
    fuse_from: {topic: detections, type: PointStamped}
  logger: {type: sensor_msgs/Image, fuse: false, max_gap: 5}
"""


def test_camera_is_gated_as_bytes_and_its_detections_are_fused(rig, model_file):
    logged = rig.record(Image, "gated/logger")
    rig.watch_diagnostics()
    rig.start_all(model_file(CAMERA), "simulator")
    # Until a slow scheduler is heard, the gate's fallback lets readings through.
    rig.until(lambda: rig.count("filter: camera", "granted") and rig.status("scheduler: planner"))
    before = rig.count("filter: camera", "fused")
    rig.until(lambda: rig.count("filter: camera", "fused") > before + 15 and len(logged) > 3)
    assert rig.count("filter: camera", "granted") > 10
    assert "logger" not in rig.status("scheduler: planner", "benched")


def test_gate_forwards_only_what_is_granted_and_unchanged(rig, model_file):
    gated = rig.record(Image, "gated/camera")
    rig.watch_diagnostics()
    rig.start("gate", model_file(CAMERA), fallback="closed")
    images, grants = rig.publisher(Image, "raw/camera"), rig.publisher(Header, "grants")
    sent = {}

    def send():
        image = Image(header=Header(stamp=to_time(rig.now())), data=bytes(range(256)) * 20)
        sent[stamp_of(image)] = image
        images.publish(image)

    rig.node.create_timer(0.02, send)
    rig.until(lambda: rig.count("gate: camera", "dropped: not granted") > 50)
    assert not gated
    slots = []
    while len(gated) < 3:
        slots.append(rig.now() // TICK + 2)
        grants.publish(Header(stamp=to_time(slots[-1] * TICK), frame_id="camera"))
        rig.until(lambda: rig.now() // TICK > slots[-1] + 1)
        assert len(slots) < 50
    assert all(
        image == sent[stamp_of(image)] and stamp_of(image) // TICK in slots for image in gated
    )
    assert len(gated) <= len(slots)


def test_silent_topic_of_another_type_is_explained(rig, model_file):
    rig.watch_diagnostics()
    rig.node.create_publisher(Float64, "raw/imu", 1)
    rig.start("gate", model_file(EVERYTHING_ON))
    rig.until(lambda: "carries std_msgs/msg/Float64" in rig.status("gate: imu"))
    assert rig.status("gate: gps") == "gps: nobody publishes /raw/gps"
