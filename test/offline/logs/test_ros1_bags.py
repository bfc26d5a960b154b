"""Reading ROS 1 bags."""

from collections import Counter
from contextlib import closing

import pytest
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from sensor_scheduler.errors import LogError
from sensor_scheduler.offline.logs.bag import Bag
from support import SECOND, data

KIND = "robot/msg/Depth"


def write_depths(path, definitions):
    """One message for each topic and definition of the same type, whose depth is its number."""
    with rosbag1.Writer(path) as writer:
        for k, (topic, fields) in enumerate(definitions, 1):
            store = get_typestore(Stores.ROS1_NOETIC)
            store.register(get_types_from_msg(f"Header header\n{fields}", KIND))
            stamp = store.types["builtin_interfaces/msg/Time"](k, 5)
            header = store.types["std_msgs/msg/Header"](k, stamp, "sonar")
            message = store.types[KIND](header, *[k] * len(fields.splitlines()))
            connection = writer.add_connection(topic, KIND, typestore=store)
            writer.write(connection, k * SECOND + 9, store.serialize_ros1(message, KIND))
    return path


def test_each_publisher_is_read_by_its_own_definition(tmp_path):
    definitions = [
        ("/rover/a", "float32 depth"),
        ("/rover/b", "uint8 quality\nfloat64 depth"),
        ("/rover/a", "int16 depth"),
    ]
    with closing(Bag(write_depths(tmp_path / "run #1.BAG", definitions), [])) as bag:
        assert (bag.types, bag.find("a")) == ({"/rover/a": KIND, "/rover/b": KIND}, "/rover/a")
        assert [(*about, message.depth) for *about, message in bag.messages(bag.types)] == [
            (topic, k * SECOND + 5, k * SECOND + 9, k)
            for k, (topic, _) in enumerate(definitions, 1)
        ]
        assert not list(bag.messages([]))


def test_tf_and_tf2_may_share_a_topic(tmp_path):
    store, warnings = get_typestore(Stores.ROS1_NOETIC), []
    with rosbag1.Writer(tmp_path / "run.bag") as writer:
        for k, kind in enumerate(("tf/msg/tfMessage", "tf2_msgs/msg/TFMessage"), 1):
            store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", kind))
            connection = writer.add_connection("/tf", kind, typestore=store)
            writer.write(connection, k * SECOND, store.serialize_ros1(store.types[kind]([]), kind))
    with closing(Bag(tmp_path / "run.bag", warnings)) as bag:
        assert (len(list(bag.messages(["/tf"]))), warnings) == (2, [])


def test_bag_that_was_cut_off_names_the_repair(tmp_path):
    path = write_depths(tmp_path / "run.bag", [("/a", "float32 depth")])
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(LogError, match="`rosbag reindex`"):
        Bag(path, [])


def test_real_bag_is_read_whole():
    warnings = []
    with closing(Bag(data("husky") / "test1.bag", warnings)) as bag:
        counts = Counter(topic for topic, *_ in bag.messages(bag.types))
    assert counts == {"/imu/data": 11865, "/husky_velocity_controller/odom": 3952, "/fix": 989}
    assert not warnings
