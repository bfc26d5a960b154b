"""The UWB recording. The expected figures are those of an independent filter, from its README."""

import pytest
import yaml

from harness.recordings import ranges_to_bag
from support import data

TABLE = {"all": 0.138, "round_robin": 0.152, "greedy": 0.165, "receding": 0.165}


def replay(cli, model, *more, log=None):
    uwb = data("uwb")
    return cli(
        "replay",
        uwb / model,
        log or uwb / "ranges.csv",
        "--truth",
        uwb / "truth.csv",
        "--json",
        *more,
    )


@pytest.mark.parametrize("policy", TABLE)
def test_white_model_matches_the_table(cli, policy):
    assert replay(cli, "white.yaml", "--policy", policy)["rmse"] == pytest.approx(
        TABLE[policy], rel=0.1
    )


def test_drift_model_draws_with_round_robin_over_several_starts(cli, tmp_path):
    """One run is a matter of luck to about 2 %."""
    header, *rows = (data("uwb") / "ranges.csv").read_text().splitlines(keepends=True)
    errors = []
    for skipped in (0, 41, 83, 124):
        (log := tmp_path / f"{skipped}.csv").write_text(header + "".join(rows[skipped:]))
        runs = [
            replay(cli, "drift.yaml", "--policy", p, log=log) for p in ("receding", "round_robin")
        ]
        errors.append([run["rmse"] for run in runs])
        assert [run["warnings"] for run in runs] == [[], []]
    ours, rotation = map(sum, zip(*errors, strict=True))
    assert ours <= 1.02 * rotation


@pytest.mark.parametrize(("policy", "most"), [("round_robin", 0.9), ("receding", 1.1)])
def test_anchors_close_together_outdoors(cli, policy, most):
    folder = data("outdoor_uwb")
    files = folder / "model.yaml", folder / "ranges.csv", "--truth", folder / "trajectory.csv"
    assert cli("replay", *files, "--policy", policy, "--json")["rmse"] <= most


def test_both_kinds_of_bag_give_the_result_of_the_csv(cli, tmp_path):
    log = data("uwb") / "ranges.csv"
    table = replay(cli, "drift.yaml", "--policy", "greedy")
    for storage in "sqlite3", "mcap":
        path = ranges_to_bag(log, tmp_path / storage, storage, origin=0)
        bag = replay(cli, "drift.yaml", "--policy", "greedy", log=path)
        assert bag["sensors"] == table["sensors"], storage
        # A Range holds single precision.
        assert bag["rmse"] == pytest.approx(table["rmse"], rel=1e-5), storage


def test_calibration_on_one_half_holds_on_the_other(cli, tmp_path, model_file):
    uwb = data("uwb")
    header, *rows = (uwb / "ranges.csv").read_text().splitlines(keepends=True)
    (tmp_path / "first.csv").write_text(header + "".join(rows[: len(rows) // 2]))
    (tmp_path / "second.csv").write_text(header + "".join(rows[len(rows) // 2 :]))
    bare = yaml.safe_load((uwb / "drift.yaml").read_text())
    bare["sensors"] = {name: {"range_to": s["range_to"]} for name, s in bare["sensors"].items()}
    del bare["model"]["process_noise"]
    cli(
        "calibrate",
        model_file(yaml.safe_dump(bare)),
        "first.csv",
        "--truth",
        uwb / "truth.csv",
        "-o",
        "fit.yaml",
    )
    ours, theirs = (
        replay(cli, m, log="second.csv")["rmse"] for m in (tmp_path / "fit.yaml", "drift.yaml")
    )
    assert ours <= 1.10 * theirs


def test_mower_holds_a_metre_from_its_geometry_and_plain_noise_figures(cli, tmp_path):
    """Its ranges are 7 % too long, which nobody has told the model."""
    mower = data("mower")
    document = yaml.safe_load((mower / "geometry.yaml").read_text())
    document["model"]["process_noise"] = [0.1, 0.01, 0.002]
    for name, sensor in document["sensors"].items():
        sensor["R"] = [0.01, 0.001] if name == "odom" else 1
    (model := tmp_path / "mower.yaml").write_text(yaml.safe_dump(document))
    scoring = "--truth", mower / "truth.csv", "--skip", "60"
    result = cli("replay", model, mower / "log.csv", *scoring, "--accuracy", "1", "--json")
    assert result["rmse"] < 1
    assert any("set scale: 1.0" in text for text in result["warnings"])
