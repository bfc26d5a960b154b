import numpy as np
import pytest

from harness.recordings import write_simulated
from sensor_scheduler import load_model
from sensor_scheduler.offline.fitting.noise_fit import fit_errors
from support import model_of

HEAD = "tick: 0.1\nmodel: {motion: random_walk, axes: [x]%s}\nsensors:\n"


def test_recovers_the_parameters_that_made_the_log(cli, model_file, tmp_path):
    made = model_of(
        HEAD % ", process_noise: 0.3"
        + "  drifting: {C: 1, R: 0.0025, offset: 0.4, drift: {sigma: 0.1, tau: 2}}\n"
        + "  lossy: {C: 1, R: 0.04, offset: -1, delivery: 0.7}"
    )
    log, truth = write_simulated(tmp_path, made, 20_000)
    bare = model_file(HEAD % "" + "  drifting: {C: 1, cost: 2}\n  lossy: {C: 1}")
    cli("calibrate", bare, log, "--truth", truth)
    fit = load_model(tmp_path / "model.calibrated.yaml")
    drifting, lossy = fit.sensors.values()
    assert (drifting.offset[0], lossy.offset[0]) == pytest.approx((0.4, -1), abs=0.02)
    assert (drifting.R[0, 0], lossy.R[0, 0]) == pytest.approx((0.0025, 0.04), rel=0.1)
    assert np.ravel(drifting.drift) == pytest.approx([0.1, 2], rel=0.2)
    assert (lossy.drift, drifting.cost) == (None, 2)
    assert (drifting.delivery, lossy.delivery) == pytest.approx((1, 0.7), abs=0.02)
    assert fit.plant.step(np.zeros(1), 1.0)[2][0, 0] == pytest.approx(0.3, rel=0.1)


def test_outliers_do_not_move_the_fit():
    rng = np.random.default_rng(0)
    errors = 0.2 + rng.normal(0, 0.1, 5000) + (rng.random(5000) < 0.3) * rng.uniform(1, 100, 5000)
    fit = fit_errors(np.arange(5000) / 10, errors)
    assert (fit.offset, fit.white, fit.sigma) == pytest.approx((0.2, 0.01, 0), rel=0.07)


def test_never_overwrites_its_input(cli, recorded, tmp_path):
    model, log, truth = recorded
    text = model.read_text()
    (tmp_path / "link.yaml").symlink_to(model)
    for target in (model, "link.yaml", log):
        assert "would overwrite" in cli(
            "calibrate", model, log, "--truth", truth, "-o", target, status=2
        )
    assert model.read_text() == text


def test_truth_that_lacks_a_state_is_named(cli, recorded):
    model, log, truth = recorded
    truth.write_text("t,x\n0,0\n1,0\n")
    assert "north depends on y, which the truth lacks" in cli(
        "calibrate", model, log, "--truth", truth, status=2
    )


def test_coarsely_rounded_readings_keep_their_variance():
    errors = np.random.default_rng(0).normal(0, 0.4, 5000).round()
    assert fit_errors(np.arange(5000) / 10, errors).white == pytest.approx(errors.var(), rel=0.05)


def test_swapped_anchors_are_pointed_out_and_a_sound_fit_is_not(cli, recorded):
    model, log, truth = recorded
    cli("calibrate", model, log, "--truth", truth, "-o", "fit.yaml")
    assert "warning" not in cli.stderr
    log.write_text(log.read_text().replace("north,east,west", "west,east,north"))
    cli("calibrate", model, log, "--truth", truth, "-o", "fit.yaml")
    doubted = [line.split(": ")[1] for line in cli.stderr.splitlines() if "to trust" in line]
    assert doubted == ["north", "west"]


def test_sensor_that_is_its_own_truth_is_pointed_out(cli, model_file):
    rows = "".join(f"{k / 10},{k % 7}\n" for k in range(100))
    log, truth = model_file("t,s\n" + rows, "log.csv"), model_file("t,x\n" + rows, "truth.csv")
    cli("calibrate", model_file(HEAD % "" + "  s: {C: 1}"), log, "--truth", truth)
    assert "s: its readings equal the truth" in cli.stderr


def test_stated_rate_is_kept_and_not_counted_twice(cli, model_file, tmp_path):
    log, truth = write_simulated(tmp_path, model_of(HEAD % "" + "  s: {C: 1, R: 1, rate: 3}"), 3000)
    cli("calibrate", model_file(HEAD % "" + "  s: {C: 1, rate: 3}"), log, "--truth", truth)
    sensor = load_model(tmp_path / "model.calibrated.yaml").sensors["s"]
    assert (sensor.rate, sensor.delivery) == pytest.approx((3, 0.3), rel=0.1)
