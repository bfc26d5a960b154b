"""Scoring against a truth with empty cells."""

import math

import numpy as np
import pytest

from sensor_scheduler.offline.logs.recording import Recording
from support import SECOND, model_of

STATIONS = """
tick: 1
model: {states: [a, b], A: [[0.9, 0], [0, 0.9]], Q: [1, 1], P0: 5}
sensors: {a: {measures: [a], R: 1e-8}, b: {measures: [b], R: 1e-8}}
planner: {horizon: 2, work: 1e3}
filter: {outlier_sigmas: 0}
"""


def table(rows, header="t,a,b"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def replay(cli, model_file):
    """Scores readings of 10 in every fifth slot, and otherwise of 0, against a truth."""

    def run(truth, header="t,a,b", command=("replay", "--policy", "all")):
        log = model_file(table((t, *[10 * (t % 5 == 2)] * 2) for t in range(20)), "log.csv")
        files = model_file(STATIONS), log, "--truth", model_file(table(truth, header), "truth.csv")
        return cli(command[0], *files, *command[1:], "--skip", 0, "--json")

    return run


@pytest.mark.parametrize("empty", ["", "nan", "inf"])
def test_empty_cell_is_not_interpolated_over(replay, empty):
    truth = [(t, 10, empty) if t % 5 == 2 else (t, 0, 0) for t in range(20)]
    assert replay(truth)["rmse"] < 1e-3
    assert replay([row[::2] for row in truth], "t,b")["rmse"] < 1e-3


def test_cell_beside_an_empty_one_is_scored(replay):
    truth = [(t, 13, "") if t % 5 == 2 else (t, 0, 0) for t in range(20)]
    assert replay(truth)["rmse"] == pytest.approx(math.sqrt(9 / 5), rel=1e-3)


def test_missing_truth_does_not_lower_the_rmse(replay):
    truth = [(t, 10, "") if t % 5 == 2 else (t, 0, 2) for t in range(20)]
    assert replay(truth)["rmse"] == pytest.approx(2, rel=1e-3)
    rows = replay(truth, command=["compare"])["policies"]
    assert rows["all"]["rmse"] == pytest.approx(2, rel=1e-3)


def test_column_without_any_value_gets_a_warning(replay):
    result = replay([(t, 10 * (t % 5 == 2), "") for t in range(20)])
    assert result["rmse"] < 1e-3
    assert "has no value of b to score" in str(result["warnings"])


def test_slow_column_is_interpolated_but_not_where_it_misses_a_value(model_file):
    rows = [(t, t, 2 * t if t % 3 == 0 and t != 15 else "") for t in range(31)]
    path = model_file(table(rows), "truth.csv")
    with Recording(path, path).opened(model_of(STATIONS), "ab") as (_, truth):
        values = np.array([truth.at(t * SECOND)[0] for t in range(31)])
    expected = [(t, np.nan if 12 < t < 18 else 2 * t) for t in range(31)]
    np.testing.assert_allclose(values, expected)


def test_stated_error_covers_the_states_that_the_truth_scores(replay):
    whole, half = replay([(t, 0, 0) for t in range(20)]), replay([(t, 0, "") for t in range(20)])
    assert half["stated_error"] == pytest.approx(whole["stated_error"] / math.sqrt(2))
