from contextlib import closing

from harness.recordings import BagWriter
from support import TICK


def test_sound_run_gets_no_warning(cli, recorded):
    model, log, truth = recorded
    assert cli("replay", model, log, "--truth", truth, "--json")["warnings"] == []


def test_sensor_that_is_always_rejected_is_named(cli, recorded):
    model, log, _ = recorded
    model.write_text(model.read_text().replace("[-9, -4]", "[-90, -4]"))
    (warning,) = cli("replay", model, log, "--policy", "round_robin", "--json")["warnings"]
    assert "west: disagrees with east, north, and is taken to be faulty" in warning


def test_errors_far_beyond_the_covariance_get_a_warning(cli, recorded):
    model, log, truth = recorded
    truth.write_text("t,x,y\n" + "".join(f"{t},50,50\n" for t in range(20)))
    (warning,) = cli("replay", model, log, "--truth", truth, "--json")["warnings"]
    assert "far beyond what the filter expects" in warning


def test_truth_columns_count_by_name_and_a_misnamed_one_is_pointed_out(cli, recorded):
    model, log, truth = recorded
    plain, text = cli("replay", model, log, "--truth", truth, "--json"), truth.read_text()
    truth.write_text("".join(",".join(row.split(",")[::-1]) + "\n" for row in text.splitlines()))
    assert cli("replay", model, log, "--truth", truth, "--json") == plain
    truth.write_text(text.replace("t,x", "t,pos_x"))
    assert cli("replay", model, log, "--truth", truth, "--json") == plain
    truth.write_text(text.replace("t,x", "t,along"))
    (warning,) = cli("replay", model, log, "--truth", truth, "--json")["warnings"]
    assert "has no column x; ignoring along" in warning


def test_true_pose_is_scored_on_the_weighted_states_only(cli, model_file, tmp_path):
    model = model_file(
        "tick: 0.1\nmodel: {motion: unicycle}\nsensors: {s: {type: PointStamped, R: 1}}\n"
        "planner: {policy: greedy, state_weights: {x: 1, y: 1}}"
    )
    with closing(BagWriter(tmp_path / "bag")) as bag:
        for k in range(1, 70):
            bag.write("/raw/s", "geometry_msgs/msg/PointStamped", k * TICK)
            bag.write("/mocap", "geometry_msgs/msg/PoseStamped", k * TICK, pose__orientation__z=1.0)
    result = cli("replay", model, "bag", "--truth-topic", "/mocap", "--json")
    assert (result["states"], result["rmse"]) == (["x", "y"], 0)
