"""Zones and paths in `check`, `compare` and `replay`."""

from contextlib import closing

import pytest

from harness.models import model_from, write_model
from harness.recordings import BagWriter, message
from harness.scenarios.zones import box
from sensor_scheduler.runtime.simulation.plant import Plant
from support import TICK
from support.lane import BEND, DOCK, DOCK_ROUND_THE_BEND, document

PATH, POSE = "nav_msgs/msg/Path", "geometry_msgs/msg/PoseStamped"
POINT = {"gps": {"type": POSE, "measures": ["x", "y"], "R": 0.09, "cost": 0.1, "warmup": 20}}
TURNING_AWAY = document({"dock": DOCK}, BEND, POINT)
SQUARE = [[20, 0], [20, 10], [0, 10], [0, 0]]


def record(path, kind=PATH, frame="map"):
    """Fifteen seconds of the rover, with its paths as messages of this kind on /plan."""
    plant = Plant(model_from(TURNING_AWAY), 0)
    with closing(BagWriter(path)) as bag:
        for slot in range(1000, 1150):
            sample, stamp = plant.step(), slot * TICK
            z = {name: value for name, _, value in sample.readings}
            twist = {
                "twist__twist__linear__x": z["wheels"][0],
                "twist__twist__angular__z": z["wheels"][1],
            }
            bag.write("/raw/wheels", "nav_msgs/msg/Odometry", stamp, **twist)
            for topic, (x, y) in ("/raw/gps", z["gps"]), ("/truth", sample.state[:2]):
                bag.write(
                    topic,
                    POSE,
                    stamp,
                    pose__position__x=x,
                    pose__position__y=y,
                    pose__orientation__w=1.0,
                )
            if kind and sample.path is not None:
                poses = [
                    message(POSE, stamp, pose__position__x=x, pose__position__y=y)
                    for x, y in sample.path
                ]
                fields = {"poses": poses} if kind == PATH else {}
                bag.write("/plan", kind, stamp, header__frame_id=frame, **fields)
    return path


def test_replay_plans_along_the_path_in_a_bag_and_says_when_it_cannot(cli, tmp_path):
    model = write_model(tmp_path / "model.yaml", TURNING_AWAY)
    along, none, foreign = (
        cli("replay", model, record(tmp_path / name, **given), "--truth-topic", "/truth", "--json")
        for name, given in {"a": {}, "b": {"kind": None}, "c": {"frame": "odom"}}.items()
    )
    assert along["warnings"] == []
    assert along["zones"] == {"dock": {"goal_met": None, "error": None}}
    assert along["sensors"]["gps"]["granted"] < none["sensors"]["gps"]["granted"] / 2
    assert foreign["energy"] == none["energy"]
    assert "has no message on plan" in " ".join(none["warnings"])
    assert "in the frame 'odom'" in " ".join(foreign["warnings"])
    wrong = record(tmp_path / "d", POSE)
    assert "planner.path needs nav_msgs/msg/Path" in cli("replay", model, wrong, status=2)


@pytest.mark.parametrize(
    ("zone", "met", "said"),
    [
        (DOCK_ROUND_THE_BEND, True, "% of the slots in the zone dock"),
        (DOCK_ROUND_THE_BEND | {"accuracy": 0.02}, False, "cannot be met in the zone dock"),
        (DOCK | {"polygon": box(50, 50, 52, 52)}, True, "does not pass through dock"),
    ],
)
def test_check_judges_each_zone(cli, tmp_path, zone, met, said):
    model = write_model(tmp_path / "model.yaml", document({"dock": zone}, SQUARE))
    result = cli("check", model, "--json")
    assert said in " ".join([result["verdict"], *result["problems"]])
    assert result["verdict"].startswith("The goal is met") == met


def test_compare_holds_the_simple_policies_to_each_zone_and_draws_it(cli, tmp_path):
    small = document({"dock": DOCK_ROUND_THE_BEND}, SQUARE) | {"tick": 0.4}
    small["sensors"] = small["sensors"] | {
        "gps": small["sensors"]["gps"] | {"warmup": 5, "R": 0.01}
    }
    model = write_model(tmp_path / "model.yaml", small)
    rows = cli("compare", model, "--seeds", 1, "--slots", 150, "--json")["same_accuracy"]
    ours, theirs = rows["receding"], rows["threshold"]
    assert theirs["goal_met_in_zones"]["dock"] >= ours["goal_met_in_zones"]["dock"] - 0.02
    assert ours["power"] < theirs["power"]
    assert "In the zones" in (tmp_path / "report.html").read_text()
