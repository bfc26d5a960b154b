"""The figures and the warnings of `replay`."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from harness.recordings import BagWriter, read_csv
from sensor_scheduler import load_model
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.runs.replay import replay
from support import TICK


def test_sound_run_gets_no_warning(cli, recorded):
    model, log, truth = recorded
    assert cli("replay", model, log, "--truth", truth, "--json")["warnings"] == []


def test_sensor_that_is_always_rejected_is_named(cli, recorded):
    model, log, _ = recorded
    model.write_text(model.read_text().replace("[-9, -4]", "[-90, -4]"))
    (warning,) = cli("replay", model, log, "--policy", "round_robin", "--json")["warnings"]
    assert "west: disagrees with east, north, and is taken to be faulty" in warning


def test_replay_without_warnings_has_the_same_score(recorded):
    path, log, truth = recorded
    path.write_text(path.read_text().replace("[-9, -4]", "[-90, -4]"))
    model = load_model(path).with_planner(policy="round_robin")
    loud, quiet = Recording(log, truth), Recording(log, truth)
    assert replay(model, loud).score.rmse == replay(model, quiet, warn=False).score.rmse
    assert any("west: disagrees" in warning for warning in loud.warnings)
    assert quiet.warnings == []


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


def replayed_with_gaps(cli, model_file, silent, *flags):
    """Each slot without a reading breaks the goal in the next."""
    model = model_file(
        "tick: 0.5\nmodel: {states: [x], A: [[1]], Q: 0.1, P0: 0.1}\n"
        "sensors: {s: {measures: [x], R: 0.01}}\nplanner: {policy: all, goal: {accuracy: 0.4}}"
    )
    rows = "".join(f"{k / 2},0\n" for k in range(110) if k not in silent)
    return cli("replay", model, model_file(f"t,s\n{rows}", "log.csv"), *flags)


def test_stated_error_and_goal_are_printed_and_isolated_misses_do_not_warn(cli, model_file):
    result = replayed_with_gaps(cli, model_file, range(20, 100, 8), "--json")
    assert (result["goal_met"], result["warnings"]) == (0.9, [])
    assert result["stated_error"] == pytest.approx((0.9 * 0.0092 + 0.1 * 0.109) ** 0.5, rel=0.02)
    text = replayed_with_gaps(cli, model_file, range(20, 100, 8))
    assert f"{result['stated_error']:.4g} over x" in text
    assert "in 90 % of the slots (90 of 100)" in text


def test_stretch_that_misses_the_goal_is_named_even_if_good_slots_interrupt_it(cli, model_file):
    silent = {*range(40, 70)} - {50, 60}
    (warning,) = replayed_with_gaps(cli, model_file, silent, "--json")["warnings"]
    assert "0.4 was missed for 15 s, from 20.5 s after the start (28 of those 30 slots)" in warning


def test_stretch_within_the_skipped_start_does_not_warn(cli, model_file):
    assert not replayed_with_gaps(cli, model_file, range(1, 30), "--skip", 16, "--json")["warnings"]


def test_robot_keeps_its_place_through_a_step_of_the_clock(cli, model_file):
    model = model_file(
        "tick: 0.5\nmodel: {states: [x, y], A: [[1, 0], [0, 1]], Q: 0.001, P0: 4}\nplanner: {policy: all}\n"
        "sensors: {east: {measures: [x], R: 0.01}, north: {measures: [y], R: 0.01}}"
    )
    log = model_file("t,east,north\n0,2,\n0.5,2.01,\n3600,,1\n3600.5,,1.01\n", "log.csv")
    cli("replay", model, log, "--estimate", "out.csv")
    last = read_csv(model.with_name("out.csv"))[-1]
    assert (last["t"], last["x"], last["sigma_x"]) == pytest.approx((3600.5, 2, 2), abs=0.02)
    assert "the pose is kept" in cli.stderr


@pytest.mark.parametrize("biases", ["true", "false"])
def test_gyro_and_compass_in_degrees_give_the_estimate_of_radians(cli, model_file, biases):
    rng, times = np.random.default_rng(0), np.arange(400) / 10
    yaw = times / 3
    fixes = rng.normal([3 * np.sin(yaw), 3 - 3 * np.cos(yaw)], 0.3)
    gyro, compass = rng.normal(1 / 3 + 0.01, 0.01, 400), rng.normal(yaw + 0.05, 0.03) % (2 * np.pi)
    tracks = []
    for unit in (1.0, 180 / np.pi):
        table = np.column_stack([times, *fixes, unit * gyro, unit * compass])
        np.savetxt("log.csv", table, "%.9f", ",", header="t,gps.x,gps.y,gyro,compass", comments="")
        common = f"scale: {unit}, always_on: true"
        model = model_file(
            f"tick: 0.1\nmodel: {{motion: unicycle}}\nfilter: {{biases: {biases}}}\n"
            "sensors:\n  gps: {measures: [x, y], R: 0.09}\n"
            f"  gyro: {{measures: [wz], R: {(0.01 * unit) ** 2}, {common}}}\n"
            f"  compass: {{measures: [yaw], R: {(0.03 * unit) ** 2}, {common}}}\n"
        )
        cli("replay", model, "log.csv", "--policy", "all", "--estimate", "out.csv")
        tracks.append(read_csv(Path("out.csv"))[100:])
    for state in ("x", "y", "wz"):
        assert tracks[1][state] == pytest.approx(tracks[0][state], abs=0.005)


def test_relative_noise_of_a_station_is_a_share_of_its_whole_reading(cli, model_file):
    def stated(noise):
        model = model_file(
            "tick: 1\nmodel: {A: 0.9, Q: 0.01, states: [w], P0: steady, mean: [20]}\n"
            f"sensors: {{s: {{measures: [w], {noise}}}}}"
        )
        rows = "".join(f"{k},{20 + (-1) ** k / 10}\n" for k in range(50))
        log = model_file(f"t,s\n{rows}", "log.csv")
        return cli("replay", model, log, "--policy", "all", "--json")["stated_error"]

    assert stated("R: 0.0001, relative_noise: 0.05") == pytest.approx(stated("R: 1"), rel=0.01)
