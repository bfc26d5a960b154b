"""`replay --smooth`."""

import numpy as np
import pytest

from harness.recordings import read_csv
from sensor_scheduler import load_model

SENSOR = "sensors: {s: {measures: [x], R: 0.04, always_on: true}}\n"
DISCRETE = "tick: 0.5\nmodel: {states: [x, v], A: [[1, 0.5], [0, 0.9]], Q: 0.1, P0: 1}\n" + SENSOR
CONTINUOUS = "tick: 0.5\nmodel: {motion: constant_velocity, process_noise: 0.1, P0: 1}\n" + SENSOR
WALK = "tick: 0.5\nmodel: {states: [x], A: 1, Q: 0.0001, P0: 1}\n" + SENSOR


def smoothed(cli, model_file, text, times, values, *flags):
    log = "t,s\n" + "".join(f"{t},{z}\n" for t, z in zip(times, values, strict=True))
    model = model_file(text)
    cli(
        "replay", model, model_file(log, "log.csv"), "--estimate", "out.csv", *flags or ["--smooth"]
    )
    return load_model(model), read_csv(model.with_name("out.csv"))


def posterior(model, times, values, wanted):
    """The mean and deviation of x at the wanted times, by conditioning the joint Gaussian."""
    moments = np.array([*times, *wanted])
    moments = moments // model.tick * model.tick if model.motion.discrete else moments

    def over(seconds):
        A, Q = np.eye(len(model.x0)), 0 * model.P0
        for dt in (
            [model.tick] * round(seconds / model.tick) if model.motion.discrete else [seconds]
        ):
            _, F, noise = model.motion.step(model.x0, dt)
            A, Q = F @ A, F @ Q @ F.T + noise
        return A, Q

    def covariance(one, other):
        A, Q = over(min(one, other))
        return (over(abs(one - other))[0] @ (A @ model.P0 @ A.T + Q))[0, 0]

    K, n = np.array([[covariance(a, b) for b in moments] for a in moments]), len(times)
    gain = K[n:, :n] @ np.linalg.inv(K[:n, :n] + 0.04 * np.eye(n))
    return gain @ values, np.sqrt((K[n:, n:] - gain @ K[:n, n:]).diagonal())


@pytest.mark.parametrize("text", [DISCRETE, CONTINUOUS], ids=["discrete", "continuous"])
def test_linear_model_gets_the_posterior_given_all_readings(cli, model_file, text):
    times = [0, 0.1, 0.7, 3.3, 3.1, 3.4, 6.0, 8.2]  # One is late.
    values = 0.2 * np.array(times) + np.random.default_rng(0).normal(0, 0.1, len(times))
    model, track = smoothed(cli, model_file, text, times, values)
    mean, deviation = posterior(model, times, values, track["t"])
    assert len(track) == 17
    assert track["x"] == pytest.approx(mean, abs=1e-6)
    assert track["sigma_x"] == pytest.approx(deviation, rel=1e-6)


@pytest.mark.parametrize("pause", [0, 9000], ids=["moved", "after a break"])
def test_leap_is_not_spread_over_the_earlier_track(cli, model_file, pause):
    times = np.arange(120) / 2 + pause * (np.arange(120) >= 60)
    values = np.random.default_rng(0).normal(3.0 * (times >= 30), 0.2)
    track = smoothed(cli, model_file, WALK, times, values)[1]
    assert len(track) == 120
    assert np.abs(track["x"][:60]).max() < 0.2
    assert track["x"][-20:] == pytest.approx(3, abs=0.2)


def test_smoothed_track_is_scored_and_the_goal_stays_the_filters(cli, recorded):
    model, log, truth = recorded
    plain, smooth = (
        cli("replay", model, log, "--truth", truth, "--json", *flag) for flag in ([], ["--smooth"])
    )
    for key in "rmse", "stated_error":
        assert smooth[key] < plain[key] == smooth["unsmoothed"][key]
    assert 0.5 < smooth["consistency"] < 2
    assert all(smooth[key] == plain[key] for key in ("objective", "goal_met", "energy"))
    assert "unsmoothed" in cli("replay", model, log, "--smooth")


@pytest.mark.parametrize("heading", [0.4, 1.6, 3.0, -2.2])
def test_track_before_the_first_fix_is_found_though_its_heading_was_unknown(
    cli, model_file, heading
):
    rng, times = np.random.default_rng(0), np.arange(600) / 10
    turn = 0.1 * np.sin(times / 5)
    steps = np.exp(1j * (heading + np.cumsum(turn) / 10)) / 10
    true = np.column_stack([np.cumsum(steps).real, np.cumsum(steps).imag])
    fixes = np.where(times[:, None] >= 30, rng.normal(true, 0.5), np.nan)
    log = np.column_stack([times, fixes, rng.normal(1, 0.03, 600), rng.normal(turn, 0.02)])
    for name, header, table in (
        ("log.csv", "t,gps.x,gps.y,odom.vx,odom.wz", log),
        ("truth.csv", "t,x,y", np.column_stack([times, true])),
    ):
        np.savetxt(name, table, "%.4f", ",", header=header, comments="")
    model = model_file(
        "tick: 0.1\nplanner: {policy: all}\n"
        "model: {motion: unicycle, process_noise: [0.05, 0.02, 0.001], P0: {x: 100, y: 100, yaw: 10}}\n"
        "sensors:\n  gps: {measures: [x, y], R: 0.25}\n"
        "  odom: {measures: [vx, wz], R: [0.0009, 0.0004], always_on: true}\n"
    )
    result = cli("replay", model, "log.csv", "--truth", "truth.csv", "--smooth", "--json")
    assert result["rmse"] < result["unsmoothed"]["rmse"] / 5
    assert result["consistency"] < 3
