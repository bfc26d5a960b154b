"""Calibration from what a recording's owner knows. The recordings' READMEs credit their makers."""

import pytest

from support import data


def test_mower_is_calibrated_from_its_geometry_alone(cli):
    folder = data("mower")
    recording = folder / "log.csv", "--truth", folder / "truth.csv", "--json"
    fitted = cli("calibrate", folder / "geometry.yaml", *recording, "-o", "fit.yaml")
    scales = [values["scale"] for name, values in fitted["sensors"].items() if name != "odom"]
    assert scales == pytest.approx([1.069] * 4, abs=0.002)
    assert fitted["warnings"] == []
    assert cli("replay", "fit.yaml", *recording, "--policy", "all", "--skip", 60)["rmse"] <= 0.55


def test_anchors_that_share_their_errors_are_not_made_worse(cli):
    folder = data("outdoor_uwb")
    recording = folder / "ranges.csv", "--truth", folder / "trajectory.csv", "--json"
    cli("calibrate", folder / "model.yaml", *recording, "-o", "fit.yaml")
    for policy, limit in (("round_robin", 0.9), ("receding", 1.1)):
        assert cli("replay", "fit.yaml", *recording, "--policy", policy)["rmse"] <= limit


def test_gps_as_the_truth_gives_the_scales_that_the_whole_turns_show(cli, model_file):
    """Over ten seconds the wheels turn 0.94 times as far as the gyro, which they lag."""
    model = model_file(
        "tick: 0.5\nmodel: {motion: unicycle, P0: {yaw: 10}}\nsensors:\n"
        "  wheels: {topic: /husky_velocity_controller/odom, type: Odometry, measures: [vx, wz]}\n"
        "  gyro: {topic: /imu/data, type: Imu, facing: [1.5708, 0, -1.5708], always_on: true}\n"
    )
    log = data("husky") / "test1.bag"
    fitted = cli("calibrate", model, log, "--truth-topic", "/fix", "--json")["sensors"]
    assert fitted["gyro"].get("scale", 1) == pytest.approx(1, abs=0.05)
    assert fitted["wheels"].get("scale", [1, 1])[1] == pytest.approx(0.94, abs=0.07)
