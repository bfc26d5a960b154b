"""`init` on a robot's tables. Each draft must replay the tables that it came from."""

import re

import numpy as np
import pytest

from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import Datum

T = np.arange(300) / 10
YAW = 0.3 * T
X, Y = np.sin(YAW) / 0.3, (1 - np.cos(YAW)) / 0.3
ANCHORS = {3: (-5, -5), 5: (9, -4), 12: (0, 12)}


def noisy(values, sigma, seed):
    errors = np.random.default_rng(seed).normal(0, sigma, len(T))
    return values + errors * (T > 0)  # So that the first fix is the truth's origin.


PLACES = zip(noisy(X, 0.2, 1), noisy(Y, 0.2, 2), strict=True)
LAT, LON, _ = np.transpose([Datum(47, 8, 0).to_geodetic([x, y, 0]) for x, y in PLACES])
SPEED, TURN = noisy(1.0, 0.02, 3), noisy(0.3, 0.005, 4)
RANGES = {n: noisy(np.hypot(X - x, Y - y), 0.05, n) for n, (x, y) in ANCHORS.items()}


@pytest.fixture
def table(model_file):
    def write(name, header, *columns, times=T):
        rows = (",".join(map(str, row)) for row in zip(times, *columns, strict=True))
        return model_file("\n".join([header, *rows]) + "\n", name)

    return write


@pytest.fixture
def drafted(cli, table):
    """Drafts a model, and gives it with its error on the same tables."""

    def run(*arguments):
        cli("init", *arguments, "-o", "draft.yaml")
        truth = table("truth.csv", "t,x,y", X, Y)
        result = cli(
            "replay", "draft.yaml", *arguments, "--truth", truth, "--policy", "all", "--json"
        )
        return load_model("draft.yaml"), result["rmse"]

    return run


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("time,latitude,longitude", "gps"),
        ("t,rtk_lat,rtk_lon", "rtk"),
        ("__time,/fix/latitude,/fix/longitude", "fix"),
    ],
)
def test_gps_log_gives_a_robots_model(drafted, table, header, name):
    model, error = drafted(table("walk.csv", header, LAT, LON))
    assert (list(model.sensors), model.plant.states) == ([name], ("x", "y", "vx", "vy"))
    assert error < 0.25


@pytest.mark.parametrize(
    "ids", [("3", "7"), ("3", "cam"), ("3", "cam 3"), ("cam 3", "cam_3"), ("cam-ä", "cam-ö")]
)
def test_each_id_of_a_position_gets_a_sensor_with_its_own_rows(cli, table, ids):
    rows = np.resize(ids, len(T))
    log = table("log.csv", "t,sensor,x,y", rows, noisy(X, 0.1, 1), noisy(Y, 0.1, 2))
    cli("init", log, "-o", "draft.yaml")
    sensors = load_model("draft.yaml").sensors.values()
    assert {sensor.column or sensor.name for sensor in sensors} == set(ids)
    result = cli("replay", "draft.yaml", log, "--policy", "all", "--json")
    assert min(counts["fused"] for counts in result["sensors"].values()) > 0.9 * result["slots"]
    assert not any("ignoring" in warning for warning in result["warnings"])


def test_columns_can_be_named_for_init(drafted, table):
    log = table("log.csv", "Zeit,Breite,Laenge", *np.round([LAT * 1e7, LON * 1e7]), times=T * 1000)
    names = "t=Zeit [ms]", "latitude=Breite [degE7]", "longitude=Laenge [degE7]"
    assert drafted(log, *(word for name in names for word in ("--column", name)))[1] < 0.25


def test_file_per_sensor_gives_a_unicycle_by_trial(drafted, table, tmp_path):
    files = table("fix.csv", "t,lat,lon", LAT, LON), table("wheels.csv", "t,vx", SPEED)
    model, error = drafted(*files, table("imu.csv", "t,wz [deg/s]", np.degrees(TURN)))
    assert {name: s.always_on for name, s in model.sensors.items()} == {
        "fix": False, "wheels": True, "imu": True
    }  # fmt: skip
    assert "yaw" in model.states
    assert "by unicycle, and to" in (tmp_path / "draft.yaml").read_text()
    assert error < 0.15


def test_ranges_in_long_form_are_split_and_placed_by_the_columns_beside_them(drafted, table):
    ids = np.resize(list(ANCHORS), len(T))
    distances = [round(1000 * RANGES[id_][k]) for k, id_ in enumerate(ids)]
    places = np.transpose([ANCHORS[id_] for id_ in ids])
    model, error = drafted(table("uwb.csv", "t,anchor,x,y,distance [mm]", ids, *places, distances))
    assert set(model.sensors) == {"anchor_3", "anchor_5", "anchor_12"}
    assert not model.todos
    assert error < 0.3


def test_anchor_is_read_with_the_tables_thousands_separator_and_markers(cli, model_file):
    rows = [
        f"{k};{anchor};{place};{900 + 7 * k:_}".replace("_", ".")
        for k in range(30)
        for anchor, place in (("known", "2.500;500"), ("unknown", "-1;-1"))
    ]
    log = model_file("\n".join(["t;anchor;x [mm];y [mm];range [mm]", *rows]) + "\n", "uwb.csv")
    known, unknown = re.findall("range_to: (.*)", cli("init", log, "--missing=-1"))
    assert known.startswith("[2.5, 0.5]")
    assert "TODO" in unknown


def test_column_per_anchor_leaves_their_places_as_todos(cli, table):
    log = table("uwb.csv", "t,anchor3,anchor5,anchor12", *RANGES.values())
    assert cli("init", log, "-o", "draft.yaml").count("range_to is still the TODO") == 3
    assert cli("replay", "draft.yaml", log, "--json")["slots"] == len(T)


def test_draft_on_standard_output_loads_and_holds_the_map(cli, table, model_file):
    text = cli("init", table("walk.csv", "time,lat,lon", LAT, LON))
    assert "latitude of gps" in text
    assert list(load_model(model_file(text)).sensors) == ["gps"]


def test_stations_stay_a_network(cli, table):
    placed = table("one.csv", "t,lat,lon,temperature", [47] * len(T), [8] * len(T), SPEED)
    assert "A network fitted" in cli("init", placed)
    assert "A network fitted" in cli("init", table("xy.csv", "t,x,y", SPEED, TURN), "--network")


@pytest.mark.parametrize("header", ["t,district1,district2", "t,Anchorage,Beaconsfield"])
def test_stations_whose_names_begin_like_a_range_stay_a_network(cli, table, header):
    assert "A network fitted" in cli("init", table("stations.csv", header, SPEED, TURN))


def test_sensors_that_are_not_drafted_get_advice(cli, table):
    cli("init", table("mixed.csv", "t,lat,lon,odom.vx,odom.wz", LAT, LON, SPEED, TURN))
    assert "--column 'gps.latitude=lat' --column 'gps.longitude=lon'" in cli.stderr
    cli("init", table("radio.csv", "t,odom.vx,radio", SPEED, RANGES[3]))
    assert "--column 'west.range=radio'" in cli.stderr


def test_names_that_differ_after_a_point_or_in_foreign_letters_stay_apart(cli, table):
    files = [table(f"uwb.{n}.csv", "t,range", RANGES[n]) for n in (3, 5)]
    cli("init", *files, "-o", "files.yaml")
    assert list(load_model("files.yaml").sensors) == ["uwb_3", "uwb_5"]
    ids = np.resize(["北", "南"], len(T))
    cli("init", table("ids.csv", "t,anchor,range", ids, RANGES[3]), "-o", "ids.yaml")
    assert {s.column for s in load_model("ids.yaml").sensors.values()} == {"北", "南"}


@pytest.mark.parametrize("step", [1.0, 3.0])
def test_rounded_positions_get_the_variance_of_their_rounding_and_a_todo(drafted, table, step):
    x, y = (step * np.round(noisy(true, 0.02, 1) / step) for true in (X, Y))
    model, error = drafted(table("log.csv", "t,x,y", x, y))
    assert model.sensors["position"].R.diagonal() == pytest.approx([step**2 / 12] * 2, rel=0.05)
    assert any("repeat or are rounded" in text for text in model.todos)
    assert error < step / 2


def test_outliers_are_not_taken_for_rounding(drafted, table):
    x = noisy(X, 0.02, 1) + 200 * (np.arange(len(T)) % 30 == 29)
    model, _ = drafted(table("log.csv", "t,x,y", x, noisy(Y, 0.02, 2)))
    assert model.sensors["position"].R.diagonal() == pytest.approx([0.02**2] * 2, rel=0.5)


def test_place_beside_an_anchors_id_is_the_anchors(drafted, table):
    ids = np.resize(list(ANCHORS), len(T))
    ranges = [RANGES[id_][k] for k, id_ in enumerate(ids)]
    places = np.transpose([ANCHORS[id_] for id_ in ids])
    log = table("uwb.csv", "t,anchor_id,anchor_x,anchor_y,distance", ids, *places, ranges)
    model, error = drafted(log)
    assert len(model.sensors) == 3
    assert error < 0.4


def test_odometry_that_a_draft_leaves_out_is_named_with_its_file(cli, table):
    files = table("fix.csv", "t,lat,lon", LAT, LON), table("odom.csv", "t,vx,wz", SPEED, -TURN)
    assert "constant_velocity  #" in cli("init", *files)
    assert "check their signs, units and clocks" in cli.stderr
    assert re.search(r"reads nothing from \S*odom.csv", cli.stderr)


def test_hexadecimal_ids_that_look_like_floats_name_anchors(drafted, table):
    numbers = np.resize(list(ANCHORS), len(T))
    ids = np.resize(["0C2A", "1E03", "5E10"], len(T))
    ranges = [RANGES[number][k] for k, number in enumerate(numbers)]
    places = np.transpose([ANCHORS[number] for number in numbers])
    log = table("uwb.csv", "t,anchor_id,anchor_x,anchor_y,distance", ids, *places, ranges)
    model, error = drafted(log)
    assert [sensor.column for sensor in model.sensors.values()] == ["0C2A", "1E03", "5E10"]
    assert error < 0.4


def test_advice_for_a_twist_beside_a_fix_drafts_both(cli, drafted, table):
    log = table("wide.csv", "t,lat,lon,vx,wz", LAT, LON, SPEED, TURN)
    cli("init", log)
    flags = [f"--column={text}" for text in re.findall(r"--column '(.*?)'", cli.stderr)]
    model, error = drafted(log, *flags)
    assert list(model.sensors) == ["gps", "wheels"]
    assert error < 0.25


@pytest.mark.parametrize("period", [10, 120, 900, 7200])
def test_draft_for_rare_fixes_keeps_its_goal_and_states_a_useful_error(cli, table, period):
    rng = np.random.default_rng(0)
    steps = np.cumsum(rng.normal(0, 10, (len(T), 2)), axis=0)
    places = np.cumsum(steps, axis=0) - steps[0]
    fixes = places + rng.normal(0, 5, places.shape) * (T > 0)[:, None]
    lat, lon, _ = np.transpose([Datum(47, 8, 0).to_geodetic([x, y, 0]) for x, y in fixes])
    times = period * np.arange(len(T))
    log = table("tag.csv", "t_s,lat,lon", lat, lon, times=times)
    truth = table("truth.csv", "t_s,x,y", *places.T, times=times)
    cli("init", log, "-o", "tag.yaml")
    result = cli("replay", "tag.yaml", log, "--truth", truth, "--json")
    assert load_model("tag.yaml").tick == period
    assert result["goal_met"] > 0.95
    assert 0.1 < result["consistency"] < 2
