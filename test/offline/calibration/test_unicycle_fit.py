"""The maximum-likelihood fit of a unicycle's process noise and odometry, on simulated drives."""

import numpy as np
import pytest
import yaml

from sensor_scheduler import load_model
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.offline.calibration.unicycle_fit import ScalarChannel, fit_unicycle

DT, DENSITIES = 0.1, (0.05, 0.02, 0.001)
X, Y, YAW, V, WZ = np.eye(5)


def wander(rng, steps=3000):
    """The states of a unicycle under its own noise alone, which also takes it backwards."""
    motion, states = Unicycle(*DENSITIES), [np.array([3.0, -2.0, 2.0, 0.5, 0.0])]
    for noise in rng.standard_normal((steps - 1, 5)):
        mean, _, Q = motion.step(states[-1], DT)
        mean[4] *= 0.995  # Or it would end up spinning.
        states.append(mean + np.linalg.cholesky(Q) @ noise)
    return np.arange(steps) * DT, np.array(states)


def errand(steps=2400):
    """Rests, backs out, drives, rests while turning on the spot, and so on."""
    t = np.arange(steps) * DT
    wave = -np.sin(2 * np.pi * t / 60)
    v = 2 * np.sign(wave) * np.maximum(np.abs(wave) - 0.4, 0)
    wz = 0.4 * np.sin(t / 2.3) * np.cos(t / 7)
    yaw = 1 + np.cumsum(wz) * DT - wz * DT / 2
    way = v * np.exp(1j * yaw) * DT
    place = np.cumsum(way) - way / 2
    return t, np.column_stack([place.real, place.imag, yaw, v, wz])


def channels(rng, t, states, noise=0.01, every=1, scales=(1.05, 0.9), drift=0.0):
    truth = [
        ScalarChannel(
            t[::every], (states @ row + rng.normal(0, noise, len(t)))[::every], row, False
        )
        for row in (X, Y)
    ]
    speed = scales[0] * states[:, 3] + 0.03 + rng.normal(0, 0.05, len(t))
    turn = scales[1] * states[:, 4] - 0.01 + rng.normal(0, 0.02, len(t)) + drift
    return truth, [ScalarChannel(t, speed, V, False), ScalarChannel(t, turn, WZ, False)]


def assert_odometry(fits, scales=(1.05, 0.9)):
    assert [fit.scale for fit in fits] == pytest.approx(scales, abs=0.02)
    assert [fit.offset for fit in fits] == pytest.approx([0.03, -0.01], abs=0.008)
    assert [fit.white for fit in fits] == pytest.approx([0.05**2, 0.02**2], rel=0.25)


@pytest.mark.parametrize(("seed", "noise", "every"), [(0, 0.002, 1), (1, 0.1, 1), (2, 0.02, 10)])
def test_fit_recovers_the_parameters_from_a_precise_noisy_or_slow_truth(seed, noise, every):
    rng = np.random.default_rng(seed)
    drive = fit_unicycle(*channels(rng, *wander(rng), noise, every))
    assert_odometry(drive.fits)
    assert [fit.sigma for fit in drive.fits] == [0, 0]
    assert drive.densities[:2] == pytest.approx(DENSITIES[:2], rel=0.15)
    assert drive.densities[2] == pytest.approx(DENSITIES[2], rel=0.5)


def test_process_noise_needs_no_odometry():
    rng = np.random.default_rng(3)
    drive = fit_unicycle(channels(rng, *wander(rng))[0], [])
    assert drive.densities == pytest.approx(DENSITIES, rel=0.25)


def test_resting_reversing_and_turning_on_the_spot_do_not_bias_the_fit():
    t, states = errand()
    drive = fit_unicycle(*channels(np.random.default_rng(0), t, states, scales=(1, 1)))
    assert_odometry(drive.fits, (1, 1))
    assert [fit.scale for fit in drive.fits] == [1, 1]
    assert np.mean(np.abs(np.angle(np.exp(1j * (drive.states - states)[:, 2]))) < 0.05) > 0.95


@pytest.mark.parametrize(("scale", "noise"), [(-1, 0.01), (57.3, 0.01), (0.9, 0.3)])
def test_gyro_upside_down_or_in_degrees_or_a_poor_truth_does_not_trap_the_fit(scale, noise):
    drive = fit_unicycle(
        *channels(np.random.default_rng(4), *errand(), noise, scales=(1.05, scale))
    )
    assert [fit.scale for fit in drive.fits] == pytest.approx([1.05, scale], rel=0.03)


def test_wheels_that_lag_the_gyro_keep_their_scale():
    rng, (t, states) = np.random.default_rng(0), errand()
    truth, sensors = channels(rng, t, states, noise=0.3, every=4, scales=(1, 1))
    quick = 0.3 * np.sin(t * 4)
    sensors[1] = sensors[1]._replace(values=sensors[1].values + quick)
    late = 0.9 * np.roll(states[:, 4] + quick, 3) + rng.normal(0, 0.05, len(t))
    fits = fit_unicycle(truth, [*sensors, ScalarChannel(t, late, WZ, False)]).fits
    assert [fit.scale for fit in fits[1:]] == pytest.approx([1, 0.9], abs=0.04)


def test_drift_of_a_gyro_is_found():
    rng = np.random.default_rng(4)
    t, states = wander(rng)
    drift, decay = np.zeros(len(t)), np.exp(-DT / 5)
    for k in range(1, len(t)):
        drift[k] = decay * drift[k - 1] + rng.normal(0, 0.03 * np.sqrt(1 - decay**2))
    wheels, gyro = fit_unicycle(*channels(rng, t, states, drift=drift)).fits
    assert (wheels.sigma, gyro.sigma, gyro.tau) == pytest.approx((0, 0.03, 5), rel=0.4)


def test_robot_that_never_moves_gives_no_fit():
    t, states = errand(300)
    assert fit_unicycle(*channels(np.random.default_rng(0), t, 0 * states)) is None


def test_calibration_of_odometry_and_a_mounted_antenna_is_idempotent(cli, model_file):
    rng, (t, states) = np.random.default_rng(0), errand(1200)
    truth, odometry = channels(rng, t, states)
    fix = states[:, :2] + 0.6 * np.column_stack([np.cos(states[:, 2]), np.sin(states[:, 2])])
    fix += rng.normal(0, 0.05, fix.shape)
    fix[np.arange(len(t)) % 5 > 0] = np.nan
    for name, header, columns in (
        ("log.csv", "t,odom.vx,odom.wz,gps.x,gps.y", [c.values for c in odometry] + [fix]),
        ("truth.csv", "t,x,y", [c.values for c in truth]),
    ):
        np.savetxt(name, np.column_stack([t, *columns]), "%.5f", ",", header=header, comments="")
    bare = model_file(
        "tick: 0.5\nmodel: {motion: unicycle, P0: {yaw: 10}}\nsensors:\n"
        "  odom: {measures: [vx, wz], always_on: true}\n"
        "  gps: {measures: [x, y], mount: [0.6, 0, 0]}\n"
    )
    result = cli("calibrate", bare, "log.csv", "--truth", "truth.csv", "-o", "once.yaml", "--json")
    assert result["warnings"] == []
    with open("once.yaml") as file:
        assert yaml.safe_load(file)["model"]["process_noise"] == result["process_noise"]
    cli("calibrate", "once.yaml", "log.csv", "--truth", "truth.csv", "-o", "twice.yaml")
    for name in ("once.yaml", "twice.yaml"):
        odom, gps = load_model(name).sensors.values()
        assert odom.scale == pytest.approx([1.05, 0.9], abs=0.02)
        assert odom.offset == pytest.approx([0.03, -0.01], abs=0.008)
        assert gps.offset == pytest.approx([0, 0], abs=0.02)
        assert gps.R.diagonal() == pytest.approx([0.05**2] * 2, rel=0.3)
        assert (odom.rate, gps.delivery) == pytest.approx((10, 1), rel=0.02)
