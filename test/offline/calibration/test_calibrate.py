"""`calibrate` on simulated logs, and the robust estimators behind it."""

import re
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from harness.recordings import BagWriter, write_simulated
from sensor_scheduler import load_model
from sensor_scheduler.arrays import wrap
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.offline.calibration.noise_fit import angle_scale, fit_errors, fit_slope
from support import model_of

HEAD = "tick: 0.1\nmodel: {motion: random_walk, axes: [x]%s}\nsensors:\n"


def write_table(name, header, *columns, decimals=4):
    """Writes a CSV file into the current folder. A matrix counts as several columns."""
    np.savetxt(name, np.column_stack(columns), f"%.{decimals}f", ",", header=header, comments="")


def test_calibration_recovers_the_parameters_that_made_the_log(cli, model_file, tmp_path):
    made = model_of(
        HEAD % ", process_noise: 0.3"
        + "  drifting: {C: 1, R: 0.0025, offset: 0.4, drift: {sigma: 0.1, tau: 1}}\n"
        + "  lossy: {C: 1, R: 0.04, offset: -1, delivery: 0.7}"
    )
    log, truth = write_simulated(tmp_path, made, 10_000)  # A thousand correlation times.
    bare = model_file(HEAD % "" + "  drifting: {C: 1, cost: 2}\n  lossy: {C: 1}")
    cli("calibrate", bare, log, "--truth", truth)
    fit = load_model(tmp_path / "model.calibrated.yaml")
    drifting, lossy = fit.sensors.values()
    assert (drifting.offset[0], lossy.offset[0]) == pytest.approx((0.4, -1), abs=0.02)
    assert (drifting.R[0, 0], lossy.R[0, 0]) == pytest.approx((0.0025, 0.04), rel=0.1)
    assert np.ravel(drifting.drift) == pytest.approx([0.1, 1], rel=0.2)
    assert (lossy.drift, drifting.cost) == (None, 2)
    assert (drifting.delivery, lossy.delivery) == pytest.approx((1, 0.7), abs=0.02)
    assert fit.plant.step(np.zeros(1), 1.0)[2][0, 0] == pytest.approx(0.3, rel=0.1)


def test_outliers_do_not_move_the_fit():
    rng = np.random.default_rng(0)
    errors = 0.2 + rng.normal(0, 0.1, 5000) + (rng.random(5000) < 0.3) * rng.uniform(1, 100, 5000)
    fit = fit_errors(np.arange(5000) / 10, errors)
    assert (fit.offset, fit.white, fit.sigma) == pytest.approx((0.2, 0.01, 0), rel=0.07)


def test_calibration_never_overwrites_its_input(cli, recorded, tmp_path):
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


def test_swapped_anchors_get_a_warning_and_a_sound_fit_does_not(cli, recorded):
    model, log, truth = recorded
    cli("calibrate", model, log, "--truth", truth, "-o", "fit.yaml")
    assert "warning" not in cli.stderr
    log.write_text(log.read_text().replace("north,east,west", "west,east,north"))
    cli("calibrate", model, log, "--truth", truth, "-o", "fit.yaml")
    warned_of = [line.split(": ")[1] for line in cli.stderr.splitlines() if "to trust" in line]
    assert warned_of == ["north", "west"]


def test_sensor_that_is_its_own_truth_gets_a_warning(cli, model_file):
    rows = "".join(f"{k / 10},{k % 7}\n" for k in range(100))
    log, truth = model_file("t,s\n" + rows, "log.csv"), model_file("t,x\n" + rows, "truth.csv")
    cli("calibrate", model_file(HEAD % "" + "  s: {C: 1}"), log, "--truth", truth)
    assert "s: its readings equal the truth" in cli.stderr


@pytest.mark.parametrize("constant", [0, 0.3])
def test_sensor_that_is_stuck_is_left_as_it_was_and_named(cli, model_file, constant):
    rng = np.random.default_rng(0)
    times, true = np.arange(300) / 10, np.cumsum(rng.normal(0, 0.3, 300))
    write_table("log.csv", "t,sound,stuck", times, rng.normal(true, 0.1), np.full(300, constant))
    write_table("truth.csv", "t,x", times, true)
    model = model_file(HEAD % "" + "  sound: {C: 1}\n  stuck: {C: 1, R: 4}")
    result = cli("calibrate", model, "log.csv", "--truth", "truth.csv", "-o", "fit.yaml", "--json")
    assert list(result["sensors"]) == ["sound"]
    assert "stuck is left as it was: its readings do not change" in str(result["warnings"])
    stuck = load_model("fit.yaml").sensors["stuck"]
    assert (stuck.scale[0], stuck.R[0, 0]) == (1, 4)


def test_stated_rate_is_kept_and_not_counted_twice(cli, model_file, tmp_path):
    log, truth = write_simulated(tmp_path, model_of(HEAD % "" + "  s: {C: 1, R: 1, rate: 3}"), 3000)
    cli("calibrate", model_file(HEAD % "" + "  s: {C: 1, rate: 3}"), log, "--truth", truth)
    sensor = load_model(tmp_path / "model.calibrated.yaml").sensors["s"]
    assert (sensor.rate, sensor.delivery) == pytest.approx((3, 0.3), rel=0.1)


def test_scale_is_fitted_only_where_there_is_one_and_calibration_is_idempotent(
    cli, model_file, tmp_path
):
    made = HEAD % "" + "  long: {C: 1, R: 0.01, scale: 1.07, offset: 0.2}\n  right: {C: 1, R: 0.01}"
    log, truth = write_simulated(tmp_path, model_of(made), 600)
    bare = model_file(HEAD % "" + "  long: {C: 1}\n  right: {C: 1}")
    for source, target in ((bare, "once.yaml"), ("once.yaml", "twice.yaml")):
        cli("calibrate", source, log, "--truth", truth, "-o", target)
        long, right = load_model(target).sensors.values()
        assert (long.scale[0], long.offset[0]) == pytest.approx((1.07, 0.2), abs=0.02)
        assert (long.R[0, 0], right.scale[0]) == (pytest.approx(0.01, rel=0.2), 1)


def test_drift_outliers_and_a_noisy_truth_are_rarely_taken_for_a_scale():
    rng, found = np.random.default_rng(0), np.zeros(3)
    for _ in range(30):
        true = np.cumsum(rng.normal(0, 0.1, 1000))
        drift = np.convolve(rng.normal(0, 0.02, 1039), np.ones(40), "valid")
        outliers = rng.normal(0, 0.1, 1000) + 50 * (rng.random(1000) < 0.1)
        noise = rng.normal(0, 0.3, 1000)
        slopes = (
            fit_slope(true, drift),
            fit_slope(true, outliers),
            fit_slope(true + noise, -noise, 2),
        )
        found += np.not_equal(slopes, 0)
        assert fit_slope(true, outliers + 0.1 * true) == pytest.approx(0.1, abs=0.03)
    assert found.max() <= 2


def test_sensors_with_too_few_readings_do_not_stop_the_rest(cli, model_file, tmp_path):
    rare = (
        "  rare: {C: 1, R: 4, delivery: 0.04}\n  known: {C: 1, R: 9, offset: 1, delivery: 0.04}\n"
    )
    log, truth = write_simulated(tmp_path, model_of(HEAD % "" + "  s: {C: 1, R: 1}\n" + rare), 300)
    bare = model_file(HEAD % "" + "  s: {C: 1}\n  absent: {C: 1}\n" + rare.replace("R: 4, ", ""))
    result = cli("calibrate", bare, log, "--truth", truth, "-o", "fit.yaml", "--json")
    assert (list(result["sensors"]), list(result["guessed"])) == (["s"], ["absent", "rare"])
    assert cli.stderr.count("is left as it was") == 3
    assert "# The R of rare is a guess" in (tmp_path / "fit.yaml").read_text()
    sensors = load_model("fit.yaml").sensors
    assert (sensors["known"].R[0, 0], sensors["known"].offset[0]) == (9, 1)
    assert 2 < sensors["rare"].R[0, 0] < 30


def test_empty_truth_cells_cost_only_the_sensors_that_need_them(cli, model_file):
    rng, head = np.random.default_rng(0), HEAD.replace("[x]", "[x, y]") % ""
    true = rng.normal(0, 1, (200, 2))
    read = true + rng.normal(0, 0.1, true.shape)
    true[rng.random(200) < 0.1, 1] = true[20:, 1] = np.nan
    write_table("log.csv", "t,a,b", np.arange(200) / 10, read)
    write_table("truth.csv", "t,x,y", np.arange(200) / 10, true)
    model = model_file(head + "  a: {measures: [x]}\n  b: {measures: [y]}")
    result = cli("calibrate", model, "log.csv", "--truth", "truth.csv", "--json")
    assert result["sensors"]["a"]["R"] == pytest.approx(0.01, rel=0.3)
    assert 0.005 < result["guessed"]["b"] < 0.05


def test_drive_at_constant_speed_gets_a_warning_about_its_process_noise(cli, model_file):
    noise = np.random.default_rng(0).normal(0, 0.1, 300)
    log = model_file(
        "t,s\n" + "".join(f"{k / 10},{k / 10 + e}\n" for k, e in enumerate(noise)), "l.csv"
    )
    truth = model_file("t,x,y\n" + "".join(f"{k / 10},{k / 10},0\n" for k in range(300)), "t.csv")
    model = model_file("tick: 0.1\nmodel: {motion: unicycle}\nsensors: {s: {measures: [x]}}")
    cli("calibrate", model, log, "--truth", truth)
    assert "next to no change in the motion" in cli.stderr


@pytest.mark.parametrize(("stated", "true"), [(3.14, 3.14), (-3.1, -3.2), (0, 3.1), (0, 0.05)])
def test_offset_of_an_angle_is_fitted_on_the_circle(cli, model_file, tmp_path, stated, true):
    times = np.arange(600) / 10
    headings = wrap(times / 5 + true + np.random.default_rng(0).normal(0, 0.05, 600))
    circle = 5 * np.sin(times / 5), 5 - 5 * np.cos(times / 5), wrap(times / 5)
    write_table("log.csv", "t,compass", times, headings, decimals=5)
    write_table("truth.csv", "t,x,y,yaw", times, *circle, decimals=5)
    compass = f"compass: {{measures: [yaw], R: 1, offset: {stated}}}"
    model = model_file(f"tick: 0.1\nmodel: {{motion: unicycle}}\nsensors: {{{compass}}}")
    cli("calibrate", model, "log.csv", "--truth", "truth.csv")
    compass = load_model(tmp_path / "model.calibrated.yaml").sensors["compass"]
    assert compass.offset[0] == pytest.approx(true, abs=0.01)
    assert compass.R[0, 0] == pytest.approx(0.0025, rel=0.25)
    assert ("too large to trust" in cli.stderr) == (abs(true - stated) > 1)


def winding_drive(compass, truth_header):
    """Writes a log of this function of the heading, and a truth with so many of x, y and yaw."""
    times = np.arange(900) / 10
    yaw = times / 5 + np.sin(times / 3)
    rng, steps = np.random.default_rng(0), np.exp(1j * yaw) / 10
    place, readings = np.cumsum(steps) - steps / 2, compass(rng.normal(yaw, 0.03))
    true = [*rng.normal([place.real, place.imag], 0.01), wrap(yaw)][: truth_header.count(",")]
    write_table("log.csv", "t,compass", times, readings, decimals=5)
    write_table("truth.csv", truth_header, times, *true, decimals=5)
    Path("model.yaml").write_text(
        "tick: 0.1\nmodel: {motion: unicycle, P0: {yaw: 10}}\nsensors: {compass: {measures: [yaw]}}"
    )
    return "calibrate", "model.yaml", "log.csv", "--truth", "truth.csv", "--json"


@pytest.mark.parametrize("truth", ["t,x,y,yaw", "t,x,y"])
def test_compass_that_counts_clockwise_from_north_is_fitted(cli, truth):
    result = cli(*winding_drive(lambda yaw: (np.pi / 2 - yaw) % (2 * np.pi), truth))
    compass = result["sensors"]["compass"]
    assert (compass["scale"], compass["offset"]) == pytest.approx((-1, np.pi / 2), abs=0.05)
    assert "counts clockwise" in str(result["warnings"])
    usual = cli(*winding_drive(wrap, truth), "-o", "usual.yaml")["sensors"]["compass"]
    assert "scale" not in usual
    assert compass["R"] == pytest.approx(usual["R"], rel=0.01)


def test_compass_in_degrees_is_named_and_its_fit_is_doubted(cli):
    result = cli(*winding_drive(lambda yaw: np.degrees(yaw) % 360, "t,x,y,yaw"))
    assert "look like degrees" in str(result["warnings"])
    assert "hardly follows the true one" in str(result["warnings"])


@pytest.mark.parametrize("sigma", [0.02, 2])
def test_truth_that_is_noisier_than_the_sensor_gets_a_warning(cli, model_file, sigma):
    rng, times = np.random.default_rng(0), np.arange(600) / 5
    places = np.column_stack([times, 9 * np.sin(times / 9)])
    write_table("log.csv", "t,gps.x,gps.y", times, rng.normal(places, 0.5))
    write_table("truth.csv", "t,x,y", times[::5], rng.normal(places, sigma)[::5])
    model = model_file(
        "tick: 0.2\nmodel: {motion: constant_velocity}\nsensors: {gps: {measures: [x, y]}}"
    )
    cli("calibrate", model, "log.csv", "--truth", "truth.csv")
    assert ("the true positions are so noisy" in cli.stderr) == (sigma > 0.5)


def test_drift_against_a_slight_turn_is_not_taken_for_the_other_sign():
    slight = np.linspace(0, 0.1, 100)
    assert angle_scale(slight, -slight, 1.0) == 1
    assert angle_scale(30 * slight, -30 * slight, 1.0) == -1


TIMES = np.arange(1200) / 10
HEADING = TIMES / 9 + np.sin(TIMES / 3)
VELOCITY = (1 + 0.3 * np.sin(TIMES / 4)) * np.exp(1j * HEADING)
PATH = (np.cumsum(VELOCITY) - VELOCITY / 2) / 10


@pytest.fixture
def calibrated(cli, model_file):
    """Calibrates one sensor on the drive along PATH, and gives its fit and the warnings."""

    def run(motion, sensor, header, *columns, true=PATH, more=""):
        write_table("log.csv", f"t,{header}", TIMES, *columns, decimals=10)
        write_table("truth.csv", "t,x,y", TIMES, true.real, true.imag, decimals=10)
        model = model_file(
            f"tick: 0.1\nmodel: {{motion: {motion}}}\nfilter: {{datum: [47, 8, 0]}}\n"
            f"sensors: {{s: {{{sensor}}}}}\n{more}"
        )
        result = cli(
            "calibrate", model, "log.csv", "--truth", "truth.csv", "-o", "fit.yaml", "--json"
        )
        return load_model("fit.yaml").sensors["s"], " ".join(result["warnings"])

    return run


@pytest.mark.parametrize(
    ("motion", "measures"),
    [("unicycle", "x, y, yaw"), ("unicycle", "x, y"), ("constant_velocity", "x, y")],
)
def test_differential_sensor_in_a_turned_frame_gets_the_jitter_of_its_poses(
    calibrated, motion, measures
):
    poses = PATH * np.exp(0.7j)
    noisy = np.random.default_rng(0).normal([poses.real, poses.imag, HEADING + 0.7], 0.01)
    entry = f"measures: [{measures}], differential: true, always_on: true, R: 0.0001, rate: 1"
    sensor, warnings = calibrated(motion, entry, "s.x,s.y,s.yaw", *noisy)
    # A unicycle's fit takes the noise of the velocity for white, though its steps oppose each other.
    most = 3 if motion == "unicycle" else 1.3
    assert all(0.7 < R / 0.01**2 < most for R in sensor.differential.R.diagonal()[:2])
    assert sensor.scale == pytest.approx(1, abs=0.02)
    assert not re.search("trust|as large as", warnings)


def fixes(errors):
    places = PATH + errors
    return np.transpose([Datum(47, 8, 0).to_geodetic([p.real, p.imag, 0])[:2] for p in places])


@pytest.mark.parametrize("seed", range(3))
def test_drift_of_a_gps_is_neither_a_scale_nor_an_offset(calibrated, seed):
    rng, decay = np.random.default_rng(seed), np.exp(-0.1 / 10)
    white, kicks = rng.normal(size=(2, len(TIMES), 2)) @ [1, 1j]
    errors = 0.3 * white + lfilter([np.sqrt(1 - decay**2)], [1, -decay], kicks)
    gps, warnings = calibrated("constant_velocity", "type: NavSatFix", "lat,lon", *fixes(errors))
    assert (gps.scale.tolist(), gps.offset.tolist(), warnings) == ([1, 1], [0, 0], "")
    assert gps.drift[0] == pytest.approx([1, 1], rel=0.5)


@pytest.mark.parametrize(
    ("true", "said"),
    [
        (PATH + 2, "m off the truth on average"),
        (np.interp(TIMES - 0.6, TIMES, PATH), "times as large as the model"),
    ],
    ids=["another origin", "another clock"],
)
def test_truth_that_does_not_line_up_with_a_good_gps_gets_a_warning(calibrated, true, said):
    errors = np.random.default_rng(0).normal(0, 0.03, (len(TIMES), 2)) @ [1, 1j]
    gps = "type: NavSatFix, R: 0.001"
    assert said in calibrated("constant_velocity", gps, "lat,lon", *fixes(errors), true=true)[1]


def test_exact_truth_with_uneven_times_is_not_called_noisy(cli, model_file):
    rng = np.random.default_rng(0)
    times = TIMES + rng.uniform(0, 0.02, len(TIMES))
    places = np.column_stack([10 * times, 50 * np.sin(times / 9)])
    write_table("log.csv", "t,gps.x,gps.y", times, rng.normal(places, 0.02), decimals=6)
    write_table("truth.csv", "t,x,y", times, places, decimals=6)
    model = model_file(
        "tick: 0.1\nmodel: {motion: constant_velocity}\nsensors: {gps: {measures: [x, y]}}"
    )
    assert cli("calibrate", model, "log.csv", "--truth", "truth.csv", "--json")["warnings"] == []


def test_stated_correlation_and_offset_are_kept_without_a_warning(calibrated):
    R = [[0.25, 0.24], [0.24, 0.25]]
    errors = np.random.default_rng(0).multivariate_normal([32, 0], R, len(TIMES))
    entry = f"measures: [x, y], R: {R}, offset: [32, 0]"
    readings = errors.T + np.array([PATH.real, PATH.imag])
    sensor, warnings = calibrated("constant_velocity", entry, "s.x,s.y", *readings)
    assert pytest.approx(np.array(R), rel=0.15) == sensor.R
    assert not warnings


def test_relative_noise_is_not_counted_again_in_R(calibrated):
    true = np.abs(PATH + 30)
    ranges = np.random.default_rng(0).normal(true, np.hypot(0.02, 0.01 * true))
    entry = "range_to: [-30, 0], R: 0.0004, relative_noise: 0.01"
    sensor, warnings = calibrated("constant_velocity", entry, "s", ranges)
    assert sensor.R[0, 0] < 0.1 * np.var(ranges - true)
    assert not warnings


def test_zone_without_the_sensor_counts_neither_for_its_noise_nor_its_delivery(calibrated):
    rng, inside = np.random.default_rng(0), PATH.imag > 9
    readings = rng.normal([PATH.real, PATH.imag], np.where(inside, 0.6, 0.2))
    readings[:, inside & (rng.random(len(TIMES)) < 0.5)] = np.nan
    shed = "zones: {shed: {polygon: [[-99, 9], [99, 9], [99, 99], [-99, 99]], without: [s]}}"
    sensor, _ = calibrated("constant_velocity", "measures: [x, y]", "s.x,s.y", *readings, more=shed)
    assert inside.mean() > 0.3
    assert sensor.R.diagonal() == pytest.approx([0.04] * 2, rel=0.2)
    assert sensor.delivery > 0.97


def test_compass_whose_scale_converts_degrees_is_fitted_in_degrees(calibrated):
    degrees = np.random.default_rng(0).normal(90 - np.degrees(HEADING), 2) % 360
    entry = "measures: [yaw], scale: -57.2958, offset: 80"
    noise = np.random.default_rng(1).normal(0, 0.01, (len(TIMES), 2)) @ [1, 1j]
    sensor, _ = calibrated("unicycle", entry, "s", degrees, true=PATH + noise)
    assert (sensor.scale[0], sensor.offset[0] % 360) == pytest.approx((-57.2958, 90), abs=1)
    assert sensor.R[0, 0] == pytest.approx(4, rel=0.4)


def test_covariances_of_the_messages_stay_in_use_if_they_are_better_than_one_R(cli, model_file):
    rng = np.random.default_rng(0)
    with closing(BagWriter(Path("bag"))) as bag:
        for k, place in enumerate(PATH):
            sigma = 1.0 if k // 100 % 2 else 0.02
            x, y = rng.normal([place.real, place.imag], sigma)
            bag.write(
                "/pose",
                "geometry_msgs/msg/PoseWithCovarianceStamped",
                (10_000 + k) * 10**8,
                pose__pose__position__x=x,
                pose__pose__position__y=y,
                pose__covariance=np.eye(6).ravel() * sigma**2,
            )
    write_table("truth.csv", "t,x,y", 1000 + TIMES, PATH.real, PATH.imag)
    model = model_file(
        "tick: 0.1\nmodel: {motion: constant_velocity}\n"
        "sensors: {s: {topic: /pose, type: PoseWithCovarianceStamped, measures: [x, y], R: 1}}"
    )
    cli("calibrate", model, "bag", "--truth", "truth.csv", "-o", "fit.yaml")
    assert load_model("fit.yaml").sensors["s"].message_noise
