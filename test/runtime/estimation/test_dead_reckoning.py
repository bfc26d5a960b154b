"""Faults of wheels, gyro and compass, in closed loop, where a goal skips most fixes."""

import math
import re

import numpy as np
import pytest

from harness.scenarios.faults import DRIVES, Drive, run

SEEDS = pytest.mark.parametrize("seed", range(3))


@pytest.mark.parametrize("name", ["healthy", "healthy_slow", "healthy_compass"])
@SEEDS
def test_healthy_drive_keeps_its_goal_without_a_warning(name, seed):
    result = run(DRIVES[name], seed)
    assert result.rmse < DRIVES[name].goal
    assert result.warnings == []


@pytest.mark.parametrize(
    ("name", "limit", "culprit"),
    [
        ("wheels_spin", 0.3, "wheels"),
        ("unsigned_speed", 1.5, "wheels"),
        ("velocity_in_world_axes", math.inf, "wheels"),
        ("gyro_dies", 0.7, "gyro"),
    ],
)
@SEEDS
def test_faulty_sensor_is_named_and_not_followed(name, limit, culprit, seed):
    result = run(DRIVES[name], seed)
    assert result.rmse < limit
    assert culprit in result.named


@pytest.mark.parametrize("name", ["wheels_spin_briefly", "compass_3_degrees", "gyro_bias"])
def test_slight_fault_leaves_the_goal_intact_and_the_gps_unblamed(name):
    results = [run(DRIVES[name], seed) for seed in range(3)]
    assert np.mean([result.rmse for result in results]) < DRIVES[name].goal
    for result in results:
        about_gps = [text for text in result.warnings if text.startswith("gps")]
        # That the filter gave way to the GPS does not blame it, as long as the cause is named too.
        assert all("likelier cause" in text or "gave way to it" in text for text in about_gps)
        assert not about_gps or any("likelier cause" in text for text in about_gps)


@SEEDS
def test_turned_compass_is_named_with_its_offset(seed):
    result = run(DRIVES["heading_quarter_turn"], seed)
    assert result.rmse < 1
    assert result.named == {"heading"}
    offset = re.search(r"set offset: (\S+)", result.warnings[0])[1]
    assert float(offset) == pytest.approx(math.pi / 2, abs=0.05)


@SEEDS
def test_wheels_and_a_lone_gps_that_disagree_each_name_the_other(seed):
    warnings = {text.split(":")[0]: text for text in run(DRIVES["wheels_spin"], seed).warnings}
    assert "may instead be in gps" in warnings["wheels"]
    assert "wheels, which is the likelier cause" in warnings["gps"]


@SEEDS
def test_rover_that_is_moved_is_found_within_five_seconds_with_a_warning(seed):
    result = run(DRIVES["moved_5_m"]._replace(seconds=70.0), seed)
    shown = result.fixes[result.fixes >= 50][0]
    assert result.errors[result.times > shown + 5].max() < 1.5
    assert result.warnings


@SEEDS
def test_disputed_gps_is_named_and_asked_more_often_but_neither_followed_nor_benched(seed):
    result = run(Drive(gps_error=lambda t: 50.0 * (50 <= t < 58), seconds=70.0), seed)
    assert result.worst < 2
    assert result.named == {"gps"}
    usual = np.median(np.diff(result.fixes[(result.fixes > 10) & (result.fixes < 50)]))
    disputed = result.fixes[(result.fixes >= 50) & (result.fixes < 58)]
    assert np.diff([*disputed, 58]).max() < usual
