"""From a table of stations to a model, and back to the table's own units."""

import csv
import re
import shlex
import shutil
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest

from sensor_scheduler import load_model
from sensor_scheduler.errors import LogError, ModelError
from sensor_scheduler.offline.logs.stations import DAY, YEAR, read_stations
from sensor_scheduler.offline.networks.autoregression import Dynamics, moments
from sensor_scheduler.offline.networks.fit import fit_network
from sensor_scheduler.offline.networks.model_text import findings, network_file
from sensor_scheduler.offline.runs.simulate import simulate
from support import ROOT, blocks, data, model_of

START = datetime(2024, 1, 1, 0, 30)
Q = np.array([[1, 0.97, 0.5, 0], [0.97, 1, 0.5, 0], [0.5, 0.5, 1, 0], [0, 0, 0, 1]])
MEANS = np.array([100, 200, 300, 400])


def hours(count, first=0):
    return [START + timedelta(hours=k) for k in range(first, first + count)]


def table(path, times, headers="abcd", *, period=DAY, gaps=0.0, noise=1.0):
    rng, x, rows = np.random.default_rng(0), np.zeros(4), []
    for time in times:
        x = 0.8 * x + np.linalg.cholesky(Q) @ rng.standard_normal(4)
        seconds = (time - datetime(1970, 1, 1)).total_seconds()
        values = MEANS + 20 * np.sin(2 * np.pi * seconds / period) + noise * x
        rows.append([time.isoformat(), *(f"{v:.3f}" * (rng.random() >= gaps) for v in values)])
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["time", *headers], *rows])
    return path


def fitted(path, warnings=None):
    return fit_network(read_stations(path, [] if warnings is None else warnings))


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def test_moments_of_gaps_are_those_of_the_joint_gaussian():
    rng, rows = np.random.default_rng(1), 7
    A, X = 0.3 * rng.standard_normal((4, 4)), rng.standard_normal((rows, 4))
    X[rng.random(X.shape) < 0.4], X[3] = np.nan, np.nan
    D = np.eye(4 * rows) - np.kron(np.eye(rows, k=-1), A)
    noise = np.kron(np.eye(rows), Q)
    noise[:4, :4] = np.eye(4)
    J, x = D.T @ np.linalg.inv(noise) @ D, np.nan_to_num(X).ravel()
    gap, P = np.isnan(X).ravel(), np.zeros((4 * rows, 4 * rows))
    P[np.ix_(gap, gap)] = np.linalg.inv(J[np.ix_(gap, gap)])
    x = x - P @ J @ x
    E = (P + np.outer(x, x)).reshape(rows, 4, rows, 4)
    sums = moments(X, Dynamics(A, Q))
    for found, (i, j) in zip(sums[:3], [(0, 0), (1, 0), (1, 1)], strict=True):
        assert np.allclose(found, sum(E[t + i, :, t + j] for t in range(rows - 1)))


def test_fit_finds_the_network_behind_a_table_with_gaps(tmp_path):
    network = fitted(table(tmp_path / "t.csv", hours(1500), gaps=0.3))
    model = model_of(network_file(network))
    assert (model.tick, model.planner.minimise) == (3600, "estimate")
    wrong = model.plant.A - 0.8 * np.eye(4)  # Twins share their coefficients, so judge its effect.
    assert np.trace(wrong @ model.P0 @ wrong.T) < 0.01 * Q.trace()
    assert np.allclose(model.plant.Q, Q, atol=0.2)
    assert np.allclose(model.baseline.at(6 * 3600 * 10**9, 4), MEANS + 20, atol=0.7)
    assert np.allclose([s.delivery for s in model.sensors.values()], 0.7, atol=0.04)
    assert network.validation.model.mean() < network.validation.baseline.mean()


def test_correlated_stations_are_redundant_and_independent_ones_essential(tmp_path):
    said = list(findings(fitted(table(tmp_path / "t.csv", hours(600)))))
    named = {text.split(",")[0]: set(re.findall(r"(\w) \(\d+%", text)) for text in said}
    assert named["Redundant"] == {"a", "b"}
    assert named["Essential"] == {"c", "d"}


@pytest.mark.parametrize(
    "headers",
    [
        ["22016001", "old town", "old_town", "Sévérac: #1"],
        ["t", "x", "yaw", "range"],
        ["no", "null", "a", "sigma_a"],
        ["東京", "大阪", '{"a", [b]}', "=1+1"],
        ["A", "a", "a.0", "a\N{NO-BREAK SPACE}b"],
    ],
)
def test_any_header_replays_and_names_its_column_of_the_estimate(cli, tmp_path, headers):
    path = table(tmp_path / "t.csv", hours(60), headers)
    cli("init", path, "-o", "m.yaml")
    flags = "--truth", path, "--policy", "all", "--estimate", "e.csv", "--json"
    result = cli("replay", "m.yaml", path, *flags)
    assert (result["fused"], result["warnings"]) == (240, [])
    assert max(result["rmse_by_state"].values()) < 0.05
    written, *rows = rows_of(tmp_path / "e.csv")
    assert len(set(written)) == 9
    for header, name in zip(headers, written[1:], strict=False):
        assert name == header or header in ("t", "sigma_a", "=1+1")
    assert np.allclose(np.array(rows, float)[:, 1:5].mean(axis=0), MEANS, atol=5)


MONTHS = [datetime(1990 + k // 12, k % 12 + 1, 1) for k in range(120)]
JITTERED = [t + timedelta(seconds=(k * 37) % 400 - 200) for k, t in enumerate(hours(120))]


@pytest.mark.parametrize(
    ("times", "period", "tick"),
    [(hours(120), DAY, 3600), (JITTERED, DAY, 3600), (MONTHS, YEAR, YEAR / 12)],
    ids=["half past", "jittered", "months"],
)
def test_cycles_follow_the_calendar_and_each_row_keeps_its_slot(cli, tmp_path, times, period, tick):
    cli("init", table(tmp_path / "a.csv", times[:89], period=period, noise=0.1), "-o", "m.yaml")
    assert load_model(tmp_path / "m.yaml").tick == tick
    later = table(tmp_path / "b.csv", times[89:], period=period, noise=0.1)
    flags = "--truth", later, "--policy", "round_robin", "--estimate", "e.csv", "--json"
    result = cli("replay", "m.yaml", later, *flags)
    assert result["slots"] == result["fused"] == 31
    assert result["rmse_per_state"] < 0.5  # Half a slot off would make it 1.8 or more.
    expected = [(time - datetime(1970, 1, 1)).total_seconds() for time in times[89:]]
    assert [float(row[0]) for row in rows_of(tmp_path / "e.csv")[1:]] == expected


def test_simulation_is_in_the_tables_units(tmp_path):
    model = model_of(network_file(fitted(table(tmp_path / "t.csv", hours(300)))))
    score = simulate(model.with_planner(policy="round_robin"), 240, 0)
    truth = np.array([point.truth for point in score.plot_data.trace])
    assert np.allclose(truth.mean(axis=0), MEANS, atol=2)
    assert np.allclose(truth.std(axis=0), 20 / 2**0.5, atol=1)
    assert 0.7 < score.errors.consistency.mean < 1.4
    assert score.costs.objective.mean == pytest.approx(score.errors.variance.mean)


def test_unusable_columns_and_unsorted_rows_get_warnings(tmp_path):
    header, *rows = table(tmp_path / "t.csv", hours(60)).read_text().splitlines()
    rows = [f"{row},5,,fine,{-999 if k == 3 else k % 7}" for k, row in enumerate(rows)]
    (tmp_path / "u.csv").write_text("\n".join([f"{header},flat,void,note,e", *rows[::-1]]))
    warnings = []
    network = fitted(tmp_path / "u.csv", warnings)
    assert network.stations.headers == list("abcde")
    assert np.allclose(network.baseline.mean[:4], fitted(tmp_path / "t.csv").baseline.mean)
    for words in ("change: flat", "readings: void", "text: note", "out of order", "e holds -999"):
        assert any(words in text for text in warnings), words


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (hours(10), "has 10 rows of readings, but a fit needs at least 24"),
        (sorted(hours(20) * 3), "has 60 rows for 20 times"),
        ([datetime(1980 + k, 1, 1) for k in range(30)], "a tick is 0.1 ms to 31 days"),
    ],
)
def test_a_table_that_cannot_be_fitted_says_why(tmp_path, times, cause):
    with pytest.raises(LogError, match=cause):
        fitted(table(tmp_path / "t.csv", times))


def test_times_that_look_like_a_spreadsheets_day_numbers_get_a_warning(model_file):
    text, warnings = "date,a\n" + "".join(f"{41659 + k / 24},{k % 7}\n" for k in range(40)), []
    read_stations(model_file(text, "t.csv"), warnings)
    assert "day numbers" in warnings[0]


def test_as_many_stations_as_states_load_and_more_are_refused(tmp_path):
    def wide(count):
        rows = np.c_[np.arange(30), np.random.default_rng(0).normal(size=(30, count))]
        header = ",".join(["t", *(f"s{i}" for i in range(count))])
        np.savetxt(tmp_path / "t.csv", rows, "%.3f", ",", header=header, comments="")
        return tmp_path / "t.csv"

    assert len(model_of(network_file(fitted(wide(256)))).sensors) == 256
    with pytest.raises(LogError, match="257 stations, above the limit of 256"):
        fitted(wide(257))


def test_unstable_model_has_no_steady_state_covariance():
    text = "tick: 1\nmodel: {A: %s, Q: 3, P0: steady}\nsensors: {a: {C: 1, R: 1}}"
    assert model_of(text % 0.5).P0[0, 0] == pytest.approx(4)
    with pytest.raises(ModelError, match="can be steady only"):
        model_of(text % 1)


def test_walk_through_of_the_manual_runs(cli, tmp_path):
    page, said = "docs/networks.md", {}
    shutil.copytree(ROOT / "examples" / "stations", tmp_path, dirs_exist_ok=True)
    assert (tmp_path / "past.csv").read_text().startswith(blocks(page, "csv")[0])
    for program, *arguments in map(shlex.split, "".join(blocks(page, "bash")).splitlines()):
        if arguments[0] == "compare":  # It replays the table many times, and four days are enough.
            later = tmp_path / "later.csv"
            later.write_text("".join(later.read_text().splitlines(keepends=True)[: 1 + 96]))
        if program == "sensor-scheduler":
            said[arguments[0]] = cli(*arguments)
        else:
            subprocess.run([program, *arguments], check=True, cwd=tmp_path)
    model = load_model(tmp_path / "network.yaml")
    assert (model.planner.goal.power, model.planner.per_slot, model.learn) == (0.002, 6, True)
    assert "held back" in said["init"]
    assert float(re.search(r"per station +(\S+)", said["replay"])[1]) < 0.7
    assert "same spending" in said["compare"]
    assert rows_of(tmp_path / "estimate.csv")[0][1:7] == rows_of(tmp_path / "past.csv")[0][1:]


def test_three_weather_stations_a_slot_beat_round_robin(cli, tmp_path):
    folder, model = data("weather"), tmp_path / "m.yaml"
    cli("init", folder / "train.csv", "-o", model)
    model.write_text(model.read_text().replace("per_slot: 1", "per_slot: 3"))
    result = cli("replay", model, folder / "test.csv", "--truth", folder / "test.csv", "--json")
    assert result["fused"] == 3 * 288
    assert result["rmse_per_state"] < 0.95 * 0.914
