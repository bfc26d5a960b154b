"""On every recording, the filter is at most 5 % worse than a textbook EKF with the same readings."""

import numpy as np
import pytest

from harness.models import model_from
from harness.recordings import read_csv
from harness.textbook import ours, rmse, textbook
from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.runtime.reading import Reading
from support import SECOND, data, model_of


def logged(model, log):
    """The usable readings in order, from time zero, and the log's own time for that."""
    with Recording(log).opened(model, ()) as (source, _):
        readings = sorted(
            (r for r in source.readings() if not isinstance(r.value, str)), key=lambda r: r.stamp
        )
    origin = readings[0].stamp
    return [r._replace(stamp=r.stamp - origin) for r in readings], origin


def granted(model, readings, phase):
    """A reading per slot and sensor: of them all, or with a `phase` of one after another."""
    names, tick, seen = model.scheduled, round(model.tick * SECOND), set()
    for reading in readings:
        slot = reading.stamp // tick
        turn = phase is None or reading.sensor == names[(slot + phase) % len(names)]
        if reading.sensor not in names or (turn and (slot, reading.sensor) not in seen):
            seen.add((slot, reading.sensor))
            yield reading


def error_ratio(model, readings, times, positions, phases, skip=5):
    """Return our mean RMSE over those phases, divided by that of the textbook EKF."""
    found = []
    for phase in phases:
        chosen = list(granted(model, readings, phase))
        seconds = np.array([r.stamp for r in chosen]) / SECOND
        truths = np.column_stack([np.interp(seconds, times, axis) for axis in positions])
        first = np.searchsorted(seconds, skip)
        found.append([rmse(f(model, chosen), truths, first) for f in (ours, textbook)])
    our, their = np.mean(found, axis=0)
    print(f"ours {our:.3f}, textbook {their:.3f}")
    return our / their


SCHEDULES = pytest.mark.parametrize("phases", [[None], range(4)], ids=["all", "in turn"])


@SCHEDULES
@pytest.mark.parametrize("name", ["white.yaml", "drift.yaml"])
def test_indoor_uwb_is_no_worse(name, phases):
    model, truth = load_model(data("uwb") / name), read_csv(data("uwb") / "truth.csv")
    readings, _ = logged(model, data("uwb") / "ranges.csv")
    assert error_ratio(model, readings, truth["t"], (truth["x"], truth["y"]), phases) < 1.05


@SCHEDULES
def test_outdoor_uwb_is_no_worse(phases):
    folder = data("outdoor_uwb")
    model, truth = load_model(folder / "model.yaml"), read_csv(folder / "trajectory.csv")
    readings, origin = logged(model, folder / "ranges.csv")
    times = (truth["timestamp"] - origin) / SECOND
    assert error_ratio(model, readings, times, (truth["x"], truth["y"]), phases) < 1.05


@SCHEDULES
@pytest.mark.parametrize(
    "ranges", ["R: 0.3, scale: 1.069", "R: 1"], ids=["scaled", "a first guess"]
)
def test_mower_is_no_worse(ranges, phases):
    folder = data("mower")
    text = (folder / "geometry.yaml").read_text().replace("]}", f"], {ranges}}}")
    text = text.replace("always_on", "R: [0.01, 0.001], drift: {sigma: 0.01, tau: 100}, always_on")
    model = model_of(text.replace("unicycle", "unicycle\n  process_noise: [0.1, 0.01, 0.002]"))
    truth, (readings, origin) = read_csv(folder / "truth.csv"), logged(model, folder / "log.csv")
    times = truth["t"] - origin / SECOND
    assert error_ratio(model, readings, times, (truth["x"], truth["y"]), phases, 60) < 1.05


def test_husky_is_no_worse_against_the_fixes_that_it_is_not_given():
    model = model_of("""
tick: 0.4
model: {motion: unicycle, process_noise: [0.5, 0.5, 0.01], P0: {x: 4, y: 4, yaw: 10}}
sensors:
  gps: {topic: /fix, type: NavSatFix, R: 1}
  wheels: {topic: /husky_velocity_controller/odom, type: Odometry, measures: [vx], R: 1, always_on: true}
  gyro: {topic: /imu/data, type: Imu, facing: [1.5708, 0, -1.5708], R: 1, always_on: true}
""")
    readings, _ = logged(model, data("husky") / "test1.bag")
    fixes = [r for r in readings if r.sensor == "gps"]
    withheld = [fix for i, fix in enumerate(fixes) if i % 10]
    stamps = {fix.stamp for fix in withheld}
    readings = [r for r in readings if r.sensor != "gps" or r.stamp not in stamps]
    times, places = [f.stamp / SECOND for f in withheld], np.array([f.value for f in withheld])
    assert error_ratio(model, readings, times, places.T, [None], 60) < 1.05


def test_gazebo_rover_is_no_worse():
    folder, datum = data("gazebo"), Datum(47, 8, 400)
    model = model_of("""
tick: 0.1
model: {motion: unicycle, process_noise: [0.5, 0.5, 0.002]}
sensors:
  gps: {measures: [x, y], R: [0.12, 0.25]}
  wheels: {measures: [vx], R: 0.0025, always_on: true}
  gyro: {measures: [wz], R: 0.000025, always_on: true}
""")
    rows = [
        *(
            (r[0], "gps", datum.to_local(*r[1:4])[:2])
            for r in read_csv(folder / "navsat.csv").tolist()
        ),
        *((r["t"], "wheels", [r["vx"]]) for r in read_csv(folder / "odom.csv")),
        *((r["t"], "gyro", [r["wz"]]) for r in read_csv(folder / "imu.csv")),
    ]
    rows.sort(key=lambda row: row[0])
    readings = [Reading(round(t * SECOND), name, np.array(z)) for t, name, z in rows]
    truth = read_csv(folder / "ground_truth.csv")
    assert error_ratio(model, readings, truth["t"], (truth["x"], truth["y"]), [None]) < 1.05


def stations(name):
    """A first-order autoregression of the training rows, and the test rows about the same means."""
    train, test = (
        np.genfromtxt(data(name) / file, delimiter=",", skip_header=1)[:, 1:]
        for file in ("train.csv", "test.csv")
    )
    train, test = train - np.nanmean(train, axis=0), test - np.nanmean(train, axis=0)
    whole = ~np.isnan(train[1:] + train[:-1]).any(axis=1)
    before, after, n = train[:-1][whole], train[1:][whole], train.shape[1]
    decay = (before * after).sum() / (before * before).sum()
    Q = np.cov((after - decay * before).T)
    motion = {"A": (decay * np.eye(n)).tolist(), "Q": Q.tolist(), "P0": float(before.var())}
    R = 0.01 * float(Q.trace()) / n
    sensors = {f"s{i}": {"measures": f"x{i + 1}", "R": R} for i in range(n)}
    return model_from({"tick": 1, "model": motion, "sensors": sensors}), test


@pytest.mark.parametrize("name", ["weather", "air"])
def test_stations_are_no_worse_than_with_or_without_an_outlier_gate(name):
    model, test = stations(name)
    n, found = test.shape[1], []
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(n)
        turns = [(k, order[(3 * k + j) % n]) for k in range(len(test)) for j in range(3)]
        turns = [(k, i) for k, i in turns if not np.isnan(test[k, i])]
        readings = [Reading(k * SECOND, f"s{i}", test[k, i : i + 1]) for k, i in turns]
        filters = ours(model, readings), textbook(model, readings), textbook(model, readings, 37)
        last = [{k: x for (k, _), (x, _) in zip(turns, f, strict=True)} for f in filters]
        found.append([np.nanmean([(x - test[k]) ** 2 for k, x in one.items()]) for one in last])
    our, tested, untested = np.sqrt(found).mean(axis=0)
    print(f"ours {our:.3f}, textbook {tested:.3f}, and without its test {untested:.3f}")
    assert our < 1.02 * min(tested, untested)
