"""`replay` on ROS 2 bags, whole and damaged."""

import sqlite3
from contextlib import closing

import pytest

from harness.recordings import BagWriter, ranges_to_bag
from sensor_scheduler.cli.main import main
from support import PLANE, SECOND, TICK

STORAGES = {"sqlite3": "*.db3", "mcap": "*.mcap"}


@pytest.mark.parametrize("storage", STORAGES)
def test_bag_in_a_namespace_with_its_own_truth_equals_the_csv(cli, recorded, tmp_path, storage):
    model, log, truth = recorded
    bag = ranges_to_bag(log, tmp_path / "bag", storage, prefix="/robot/raw/", truth=truth)
    plain = cli("replay", model, log, "--truth", truth, "--json")
    for path in (bag, next(bag.glob(STORAGES[storage]))):
        result = cli("replay", model, path, "--truth-topic", "/mocap", "--json")
        assert (result["fused"], result["rmse"]) == (
            plain["fused"],
            pytest.approx(plain["rmse"], rel=1e-4),
        )


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("share", [0, 0.1, 0.6, 0.95])
def test_truncated_bag_gives_a_warning_or_an_error(recorded, tmp_path, capsys, storage, share):
    model, log, _ = recorded
    bag = ranges_to_bag(log, tmp_path / "bag", storage)
    file = next(bag.glob(STORAGES[storage]))
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    status, error = main(["replay", str(model), str(bag)]), capsys.readouterr().err
    assert str(bag) in error
    assert status == 2 or "using what is readable" in error


def test_bag_without_the_topics_lists_what_it_has(cli, recorded, tmp_path):
    model, log, _ = recorded
    assert "it has /uwb/north" in cli(
        "replay", model, ranges_to_bag(log, tmp_path / "bag", prefix="/uwb/"), status=2
    )


def test_wrong_type_is_named(cli, recorded, tmp_path):
    with closing(BagWriter(tmp_path / "bag")) as bag:
        bag.write("/raw/north", "sensor_msgs/msg/Imu", SECOND)
    assert "holds sensor_msgs/msg/Imu" in cli("replay", recorded[0], "bag", status=2)


@pytest.mark.parametrize("name", ["run.bag", "take #2?"])
def test_bag_with_an_awkward_name_opens_and_is_never_overwritten(cli, recorded, tmp_path, name):
    model, log, _ = recorded
    bag = ranges_to_bag(log, tmp_path / "bag", "sqlite3").rename(tmp_path / name)
    assert cli("replay", model, bag, "--json")["fused"] > 100
    storage = next(bag.glob("*.db3"))
    assert "would overwrite" in cli(
        "replay", model, bag / "metadata.yaml", "--estimate", storage, status=2
    )


def test_recording_that_was_cut_off_gives_a_warning(cli, recorded, tmp_path):
    model, log, _ = recorded
    bag = ranges_to_bag(log, tmp_path / "bag", "sqlite3")
    (bag / "metadata.yaml").unlink()
    assert "may be cut off" in cli("replay", model, bag, "--json")["warnings"][0]


def alter(bag, *statements):
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        for statement in statements:
            database.execute(*statement)


def define(kind, encoding, text):
    statement = "UPDATE message_definitions SET encoding = ?, encoded_message_definition = ?"
    return f"{statement} WHERE topic_type LIKE ?", (encoding, text, f"%/{kind}")


@pytest.fixture
def sqlite_bag(recorded, tmp_path):
    """Ranges, and PointStamped on a topic that the model does not use."""
    return ranges_to_bag(recorded[1], tmp_path / "bag", "sqlite3", truth=recorded[2])


def test_unusable_definition_spoils_only_its_own_topic(cli, recorded, sqlite_bag):
    alter(sqlite_bag, define("PointStamped", "ros2msg", "=" * 80 + "\nSRV: a/srv/B\n---\n"))
    assert cli("replay", recorded[0], sqlite_bag, "--json")["fused"] > 100
    assert "/mocap cannot be decoded" in cli(
        "replay", recorded[0], sqlite_bag, "--truth-topic", "/mocap", status=2
    )


def test_topic_without_a_definition_does_not_spoil_the_bag(cli, recorded, sqlite_bag):
    alter(sqlite_bag, define("PointStamped", "unknown", ""))
    assert cli("replay", recorded[0], sqlite_bag, "--json")["fused"] > 100


def test_idl_definitions_and_none_at_all_give_the_same_result(cli, recorded, sqlite_bag):
    structs = {
        "geometry_msgs/PointStamped": "std_msgs::msg::Header header; geometry_msgs::msg::Point point;",
        "geometry_msgs/Point": "double x; double y; double z;",
        "std_msgs/Header": "builtin_interfaces::msg::Time stamp; string frame_id;",
        "builtin_interfaces/Time": "int32 sec; uint32 nanosec;",
    }
    idl = "".join(
        f"{'=' * 80}\nIDL: {package}/msg/{name}\n"
        f"module {package} {{ module msg {{ struct {name} {{ {fields} }}; }}; }};\n"
        for (package, name), fields in ((key.split("/"), text) for key, text in structs.items())
    )
    command = "replay", recorded[0], sqlite_bag, "--truth-topic", "/mocap", "--json"
    plain = cli(*command)
    alter(sqlite_bag, define("PointStamped", "ros2idl", idl))
    assert cli(*command) == plain
    alter(sqlite_bag, ["DELETE FROM message_definitions WHERE topic_type LIKE '%PointStamped'"])
    assert cli(*command) == plain


def test_position_in_another_frame_gets_one_warning(cli, model_file, tmp_path):
    model = model_file(PLANE.replace("R: 0.04", "R: 0.04, type: PointStamped"))
    with closing(BagWriter(tmp_path / "bag")) as bag:
        for k in range(1, 9):
            bag.write("/raw/a", "geometry_msgs/msg/PointStamped", k * TICK, header__frame_id="odom")
    warnings = cli("replay", model, "bag", "--policy", "all", "--json")["warnings"]
    assert sum("a: readings are in the frame 'odom'" in text for text in warnings) == 1
