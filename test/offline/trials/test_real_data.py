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


def test_drift_model_comes_close_to_all_sensors_with_an_eighth_of_the_readings(cli):
    ours, everything, rotation = (
        replay(cli, "drift.yaml", "--policy", p) for p in ("receding", "all", "round_robin")
    )
    assert ours["fused"] == pytest.approx(everything["fused"] / 8, rel=0.01)
    assert ours["rmse"] <= min(1.10 * everything["rmse"], rotation["rmse"])


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_bag_gives_the_result_of_the_csv(cli, tmp_path, storage):
    bag = ranges_to_bag(data("uwb") / "ranges.csv", tmp_path / "bag", storage, origin=0)
    ours, theirs = replay(cli, "drift.yaml", log=bag), replay(cli, "drift.yaml")
    assert ours["sensors"] == theirs["sensors"]
    assert ours["rmse"] == pytest.approx(
        theirs["rmse"], rel=1e-5
    )  # A Range holds single precision.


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
    print(f"calibrated {ours:.4f}, drift model {theirs:.4f}")
    assert ours <= 1.10 * theirs
