"""Faults of wheels, gyro and compass, in closed loop, where a goal skips most fixes."""

import math
import re

import numpy as np
import pytest

from harness.scenarios.faults import DRIVES, Drive, run

SEEDS = pytest.mark.parametrize("seed", range(3))


def until(name, seconds):
    """Return a drive that ends after so many seconds, by when its fault has played out."""
    return DRIVES[name]._replace(seconds=seconds)


@pytest.mark.parametrize("name", ["healthy", "healthy_slow", "healthy_compass"])
@SEEDS
def test_healthy_drive_keeps_its_goal_without_a_warning(name, seed):
    result = run(DRIVES[name], seed)
    assert result.rmse < DRIVES[name].goal
    assert result.warnings == []


@pytest.mark.parametrize(
    ("name", "seconds", "limit", "culprit"),
    [
        ("unsigned_speed", 120, 1.5, "wheels"),
        ("velocity_in_world_axes", 60, math.inf, "wheels"),
        ("gyro_dies", 120, 0.7, "gyro"),
    ],
)
@SEEDS
def test_faulty_sensor_is_named_and_not_followed(name, seconds, limit, culprit, seed):
    result = run(until(name, seconds), seed)
    assert result.rmse < limit
    assert culprit in result.named


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("wheels_spin_briefly", 90), ("compass_3_degrees", 120), ("gyro_bias", 220)],
)
def test_slight_fault_leaves_the_goal_intact_and_the_gps_unblamed(name, seconds):
    results = [run(until(name, seconds), seed) for seed in range(3)]
    assert np.mean([result.rmse for result in results]) < DRIVES[name].goal
    for result in results:
        about_gps = [text for text in result.warnings if text.startswith("gps")]
        # That the filter gave way to the GPS does not blame it, as long as the cause is named too.
        assert all("likelier cause" in text or "gave way to it" in text for text in about_gps)
        assert not about_gps or any("likelier cause" in text for text in about_gps)


@SEEDS
def test_turned_compass_is_named_with_its_offset(seed):
    result = run(until("heading_quarter_turn", 60), seed)
    assert result.rmse < 1
    assert result.named == {"heading"}
    offset = re.search(r"set offset: (\S+)", result.warnings[0])[1]
    assert float(offset) == pytest.approx(math.pi / 2, abs=0.05)


@SEEDS
def test_spinning_wheels_are_not_followed_and_they_and_a_lone_gps_each_name_the_other(seed):
    result = run(until("wheels_spin", 80), seed)
    assert result.rmse < 0.3
    warnings = {text.split(":")[0]: text for text in result.warnings}
    assert "may instead be in gps" in warnings["wheels"]
    assert "wheels, which is the likelier cause" in warnings["gps"]


@SEEDS
def test_rover_that_is_moved_is_found_within_five_seconds_with_a_warning(seed):
    result = run(until("moved_5_m", 70), seed)
    shown = result.fixes[result.fixes >= 50][0]
    assert result.errors[result.times > shown + 5].max() < 1.5
    assert result.warnings


@SEEDS
def test_rejected_gps_is_named_and_asked_more_often_but_neither_followed_nor_quarantined(seed):
    result = run(Drive(gps_error=lambda t: 50.0 * (50 <= t < 58), seconds=70.0), seed)
    assert result.worst < 2
    assert result.named == {"gps"}
    usual = np.median(np.diff(result.fixes[(result.fixes > 10) & (result.fixes < 50)]))
    during_fault = result.fixes[(result.fixes >= 50) & (result.fixes < 58)]
    assert np.diff([*during_fault, 58]).max() < usual
