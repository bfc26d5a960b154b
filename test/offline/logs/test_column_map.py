"""The column map that a table is read by, and the checks that its readings then pass."""

import numpy as np
import pytest

from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.offline.logs.plausibility import far_values

START = 1_700_000_000
MOTION = "tick: 1\nmodel: {motion: constant_velocity, P0: 400}\nplanner: {policy: all}\n"
GPS = MOTION + (
    "sensors: {gps: {topic: /fix, type: NavSatFix, measures: [x, y], R: 0.01}}\n"
    "filter: {datum: [47.5, -8.25, 0]}"
)
RANGE = MOTION + "sensors: {west: {range_to: [-9, 0], R: 0.01%s}}"
FIXES = [Datum(47.5, -8.25, 0).to_geodetic([k, 2 * k, 0])[:2] for k in range(30)]


def lines(header, rows):
    return "\n".join([header, *rows] if header else rows) + "\n"


def last_estimate(folder):
    return np.loadtxt(folder / "estimate.csv", delimiter=",", skiprows=1)[-1, 1:]


@pytest.fixture
def replay(cli, model_file):
    def run(model, table, *flags, status=0):
        files = model_file(model), model_file(table, "log.csv")
        return cli("replay", *files, "--estimate", "estimate.csv", *flags, status=status)

    return run


def ranges(header, unit=1.0):
    return lines(header, [f"{k},{unit * (9 + k / 10):.6g},ok" for k in range(30)])


def test_map_is_printed_with_meaning_unit_and_what_is_not_read(replay):
    table = ranges("Zeit,Weg,note")
    flags = "--column", "t=Zeit [s]", "--column", "west=Weg [cm]", "--missing", "-1"
    shown = [line.split() for line in replay(RANGE % "", table, *flags).splitlines()]
    assert ["Zeit", "t", "s"] in shown
    assert ["Weg", "west.range", "cm"] in shown
    assert ["These", "columns", "are", "not", "read:", "note."] in shown
    assert ["Cells", "that", "hold", "-1", "are", "taken", "as", "missing."] in shown


def test_control_characters_in_a_header_do_not_reach_the_terminal(replay):
    assert "\x1b" not in replay(RANGE % "", ranges("t,west,\x1b[2Jnote"))


def nmea(degrees):
    whole = int(degrees)
    return f"{100 * whole + 60 * (degrees - whole):.6f}"


@pytest.mark.parametrize(("unit", "spelt"), [("degE7", lambda d: round(d * 1e7)), ("ddmm", nmea)])
def test_other_units_of_a_fix_are_named_and_then_read(replay, tmp_path, unit, spelt):
    table = lines("t,lat,lon", [f"{k},{spelt(a)},{spelt(b)}" for k, (a, b) in enumerate(FIXES)])
    flags = ["--column", f"latitude=lat [{unit}]", "--column", f"longitude=lon [{unit}]"]
    assert f"--column '{flags[1]}' --column '{flags[3]}'" in replay(GPS, table, status=2)
    replay(GPS, table, *flags)
    assert last_estimate(tmp_path)[:2] == pytest.approx([29, 58], abs=0.05)


def test_output_of_ros2_topic_echo_is_read_as_its_message(replay, tmp_path):
    rows = [
        f"{START + k},0,gps_link,{-(k == 7)},1,{a},{b},0.0,0.01,0,0,0,0.01,0,0,0,1.0,2"
        for k, (a, b) in enumerate(FIXES)
    ]
    assert replay(GPS, lines("", rows), "--json")["sensors"]["gps"]["rejected"] == {"no fix": 1}
    assert last_estimate(tmp_path)[:2] == pytest.approx([29, 58], abs=0.05)


def test_plotjugglers_joint_state_is_read_by_the_joints_name(replay, tmp_path):
    model = (
        "tick: 1\nmodel: {motion: unicycle}\nplanner: {policy: all}\nsensors:\n  wheel: {topic: "
        'joint_states, type: sensor_msgs/msg/JointState, match: {"name[*]": right}, fields: '
        '["velocity[*]"], measures: [vx], scale: 10, R: 0.01}'
    )
    header = "__time,/joint_states/left/velocity,/joint_states/right/position,/joint_states/right/velocity"
    replay(model, lines(header, [f"{START + k},3,{k},7" for k in range(9)]))
    assert last_estimate(tmp_path)[3] == pytest.approx(0.7, abs=0.01)


def test_unit_that_is_applied_twice_gets_a_warning(replay):
    table = ranges("t,west [mm],note", 1000)
    assert "applied twice" in str(replay(RANGE % ", scale: 1000", table, "--json")["warnings"])
    assert "twice" not in str(replay(RANGE % ", scale: 1.02", table, "--json")["warnings"])


def test_marker_in_a_robots_table_is_named_in_the_tables_own_unit(replay):
    table = ranges("t,west [mm],note", 1000).replace("\n7,9700,", "\n7,65535,")
    assert "--missing=65535" in str(replay(RANGE % "", table, "--json")["warnings"])
    result = replay(RANGE % "", table, "--missing", "65535", "--json")
    assert result["fused"] == 29
    assert "far from" not in str(result["warnings"])


def test_gap_test_finds_frequent_markers_without_false_alarms():
    rng = np.random.default_rng(0)
    marked = np.concatenate([rng.normal(10, 1, 30), [-999.0] * 200, [9999.0]])
    assert far_values(marked) == [-999, 9999]
    assert sum(bool(far_values(rng.normal(size=50))) for _ in range(300)) == 0


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("t,lat,ns,lon,ew", "{},{},N,{},W"),
        ("t,lat,lon,lat_dir,lon_dir", "{},{},{},N,W"),
        ("t,ew,ns,lat,lon", "{},w,n,{},{}"),
    ],
)
def test_columns_of_hemispheres_give_a_fix_its_signs(replay, tmp_path, header, row):
    shown = replay(GPS, lines(header, [row.format(k, a, -b) for k, (a, b) in enumerate(FIXES)]))
    assert shown.split().count("hemisphere") == 2
    assert last_estimate(tmp_path)[:2] == pytest.approx([29, 58], abs=0.05)


def test_wind_direction_beside_a_fix_is_no_hemisphere(replay):
    table = lines("t,lat,lon,wind", [f"{k},{a},{b},S" for k, (a, b) in enumerate(FIXES)])
    assert "hemisphere" not in replay(GPS, table)


def test_fix_in_radians_is_named(replay):
    model = GPS.partition("filter")[0]
    table = lines("t,lat,lon", [f"{k},{a},{b}" for k, (a, b) in enumerate(np.radians(FIXES))])
    assert "if they are radians" in str(replay(model, table, "--json")["warnings"])
    flags = "--column", "latitude=lat [rad]", "--column", "longitude=lon [rad]"
    assert "radians" not in str(replay(model, table, *flags, "--json")["warnings"])


def test_stale_first_fix_is_named_by_its_distance(replay):
    table = lines("t,lat,lon", [f"{k},{a + (k == 0)},{b}" for k, (a, b) in enumerate(FIXES)])
    warnings = str(replay(GPS.partition("filter")[0], table, "--json")["warnings"])
    assert "has a fix that lies at least 111" in warnings
    assert "--missing" not in warnings


@pytest.mark.parametrize(
    ("angles", "in_degrees"),
    [
        (160 + np.arange(30.0), True),
        (np.arange(30.0) * 20 % 360, True),
        (np.arange(30.0) * 0.7, False),
        (7 + np.arange(30.0) * 0.7, False),
        (np.append(np.arange(28.0) % 6, [-999, -99]), False),
    ],
    ids=["slow turn", "whole turns", "unwrapped radians", "from the middle of a drive", "markers"],
)
def test_angle_in_degrees_is_named_in_a_log_and_in_a_truth(replay, model_file, angles, in_degrees):
    model = "tick: 1\nmodel: {motion: unicycle}\nsensors: {compass: {measures: [yaw], R: 0.01}}"
    rows = [f"{k},{angle}" for k, angle in enumerate(angles)]
    truth = model_file(lines("t,yaw", rows), "truth.csv")
    result = replay(model, lines("t,compass", rows), "--truth", truth, "--json")
    for flag in ("--column 'compass.yaw=HEADER [deg]'", "--truth-column 'yaw=HEADER [deg]'"):
        assert any(flag in text for text in result["warnings"]) == in_degrees


@pytest.mark.parametrize(("unit", "scale"), [(1, 1), (100, 1), (1000, 1), (1000, 1000)])
def test_ranges_that_their_anchors_rule_out_are_named(replay, unit, scale):
    model = MOTION + "sensors:\n"
    model += "".join(
        f"  {name}: {{range_to: [{x}, 0], R: 0.01, scale: {scale}}}\n"
        for name, x in (("west", -9), ("east", 9))
    )
    rows = [f"{k},{unit * (12 + k / 10)},{unit * (6 - k / 10)}" for k in range(30)]
    warnings = str(replay(model, lines("t,west,east", rows), "--json")["warnings"])
    assert ("no two anchors are over 18 m apart" in warnings) == (unit != scale)


@pytest.mark.parametrize(
    ("below", "unit"), [('"TS","mm"\n"","Avg"\n', "mm"), ('"TS","mm"\n', "mm"), ("", "m")]
)
def test_toa5_gives_its_units_and_loses_no_row(replay, below, unit):
    head = f'"TOA5","Farm","CR1000"\n"TIMESTAMP","west"\n{below}'
    rows = "".join(f'"2026-03-24 10:00:{k:02}",{900 + k}\n' for k in range(30))
    shown = [line.split() for line in replay(RANGE % "", head + rows).splitlines()]
    assert ["slots", "30"] in shown
    assert ["west.range", unit] in [words[-2:] for words in shown]
