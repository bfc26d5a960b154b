"""Calibration from what a recording's owner knows. The recordings' READMEs credit their makers."""

import pytest

from support import data


def test_mower_from_its_geometry_alone(cli):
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
