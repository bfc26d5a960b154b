"""The same readings, laid out as different tools write them, give the same values."""

import math
import shlex
from contextlib import closing

import numpy as np
import pytest

from harness.recordings import BagWriter, spread
from sensor_scheduler import load_model
from sensor_scheduler.errors import LogError
from sensor_scheduler.model.geometry import quaternion
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.table_log import LogFile
from support import SECOND, blocks, data, model_of

START = 1_700_000_000
MOTION = "tick: 1\nmodel: {motion: constant_velocity, P0: 400}\n"
CAMERA = MOTION + "sensors: {cam: {topic: /cam, type: PointStamped, measures: [x, y], R: 0.01}}"
ANCHORS = MOTION + "sensors: {a3: {range_to: [0, 0], R: 0.01}, a5: {range_to: [9, 0], R: 0.01}}"
GPS = MOTION + "sensors: {gps: {topic: /fix, type: NavSatFix, measures: [x, y], R: 1}}\n"
DATUM = "filter: {datum: [10, 20, 0]}"
ROVER = "tick: 1\nmodel: {motion: unicycle, P0: 1}\n"


def rows(header, row, count=6):
    return "\n".join([header, *map(row, range(count))]) + "\n"


@pytest.fixture
def read(model_file):
    """The readings of tables, each as seconds since START, sensor and values."""

    def run(model, *texts, columns=None, **named):
        named = {f"log{'_' * i}": text for i, text in enumerate(texts)} | named
        files = [LogFile(model_file(text, f"{name}.csv")) for name, text in named.items()]
        recording = Recording(files[0].path, files=files, columns=columns or {})
        with recording.opened(model_of(model), ()) as (log, _):
            run.readings = list(log.readings())
        run.warnings = " ".join(recording.warnings)
        return [
            (
                round((r.stamp - START * SECOND) / SECOND, 6),
                r.sensor,
                r.value if isinstance(r.value, str) else r.value.round(6).tolist(),
            )
            for r in run.readings
        ]

    return run


SEEN = [(k + 0.25, "cam", [k, 2.0]) for k in range(6)]
LAYOUTS = {
    "plain": ("t,cam.x,cam.y", "{s}.25,{k},2"),
    "a row per reading": ("t,sensor,x,y", "{s}.25,cam,{k},2"),
    "rows that name the topic": ("x,y,from,time", "{k},2,/cam,{s}.25"),
    "rostopic": (
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.point.x,"
        "field.point.y,field.point.z",
        "{s}400000000,{k},{s}250000000,map,{k},2,0",
    ),
    "plotjuggler": ("__time,/cam/point/x,/cam/point/y", "{s}.25,{k},2"),
    "plotjuggler with stamps": (
        "__time,/cam/header/stamp,/cam/point/x,/cam/point/y",
        "{s}.4,{s}.25,{k},2",
    ),
    "plotjuggler with split stamps": (
        "__time,/cam/header/stamp/sec,/cam/header/stamp/nanosec,/cam/point/x,/cam/point/y",
        "{s}.4,{s},250000000,{k},2",
    ),
    "a flattened message": (
        "Time,header.stamp.secs,header.stamp.nsecs,point.x,point.y",
        "{s}.4,{s},250000000,{k},2",
    ),
    "sec and nanosec": ("sec,nanosec,cam.x,cam.y", "{s},250000000,{k},2"),
    "stamp_sec and stamp_nsec": ("stamp_nsec,stamp_sec,x,y", "250000000,{s},{k},2"),
    "date and time of day": ("Date,Time,cam.x,cam.y", "2023-11-14,22:13:2{k}.25,{k},2"),
    "units": ("time [ms],cam.x [mm],cam.y (cm)", "{s}250,{k}000,200"),
    "units as endings": ("t_us,cam_x_mm,cam_y_m", "{s}250000,{k}000,2"),
    "units between spaces": ("# t [s] x [cm] y [m]", "{s}.25 {k}00 2"),
    "a row of units": ("t,cam.x,cam.y\nms,mm,m", "{s}250,{k}000,2"),
    "a header over two lines": ('t,"cam.x\n[mm]",cam.y', "{s}.25,{k}000,2"),
    "spaces within names": ("time stamp,position x,position y", "{s}.25,{k},2"),
    "spaces after commas": ("t, sensor, x [mm], y", "{s}.25, cam, {k}000, 2"),
    "a title above foreign names": ("Run 5, time of day 12\n\nt;x;y", "{s},25;{k};2,0"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_same_readings_without_a_warning(read, layout):
    header, row = LAYOUTS[layout]
    assert read(CAMERA, rows(header, lambda k: row.format(k=k, s=START + k))) == SEEN
    assert not read.warnings


@pytest.mark.parametrize("note", ['"one\n\n# two, ""three""\n4"', '"stray', '5" wide'])
def test_quoted_cell_may_run_over_lines_and_a_stray_quote_joins_none(read, note):
    text = rows("t,cam.x,cam.y,note", lambda k: f"{START + k}.25,{k},2,{note}")
    assert read(CAMERA, text) == SEEN


def test_quoted_lines_that_look_like_rows_get_a_warning(read):
    assert len(read(CAMERA, 't,cam.x,cam.y,note\n0,1,2,"\n1,1,2,"\n2,1,2,\n')) == 2
    assert "look like rows" in read.warnings


def test_error_after_a_quoted_cell_has_the_right_line(read):
    with pytest.raises(LogError, match=r"log.csv:4: cam.x: 'oops'"):
        read(CAMERA, 't,note,cam.x,cam.y\n0,"a\nb",1,2\n1,,oops,2\n')


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Zeit,Ost,Nord", {"t": "Zeit [ms]", "cam.x": "Ost [mm]", "cam.y": "Nord"}),
        ("t_ms,y [mm],x", {"x": "y [mm]", "y": "x"}),
        ("t_ms,cam.x [furlong],cam.y", {"cam.x": "cam.x [furlong] [mm]"}),
        ("", {"t": "1 [ms]", "x": "2 [mm]", "y": "3"}),
    ],
)
def test_user_can_name_any_column_and_its_unit(read, header, columns):
    text = rows(header, lambda k: f"{START + k}250,{k}000,2")
    assert read(CAMERA, text, columns=columns) == SEEN


@pytest.mark.parametrize(
    ("model", "text", "columns", "message"),
    [
        (CAMERA, "when,p,q\n0,1,2\n", {}, "its columns are when, p, q; name it with --column t="),
        (CAMERA, "t,p,q\n0,1,2\n", {}, "its columns are t, p, q; name a column with --column"),
        (CAMERA, "time,t_ms,x,y\n5000,0,1,1\n6000,1000,1,1\n", {}, "are time, t_ms, x, y; choose"),
        (CAMERA, "t,x [deg],y\n0,1,2\n", {}, "x [deg] is in deg, but a length can be in m,"),
        (CAMERA, "t,x [yd],y\n0,1,2\n", {}, "is in yd"),
        (CAMERA, "t,x,y\n0,1,2\n", {"x": "east"}, "has no column east"),
        (CAMERA, "t,x,y,p\n0,1,2,3\n", {"cma.x": "p"}, "names cma.x, but nothing"),
        (CAMERA, "sec,nanosec,x,y\n" + "0,0,1,2\n" * 300 + "0,,1,2\n", {}, "not whole seconds"),
        (CAMERA, "%time,field.x,field.n0,field.y\n0,1,2\n", {}, "changes its length"),
        (ANCHORS, "t,range\n0,1\n", {}, "could be readings of a3, a5"),
        (ANCHORS, "t,d\n0,1\n", {"a3": "d", "a5": "d"}, "two names"),
        (ANCHORS, "t,sensor,range\n0,left,1\n", {}, "holds 'left', but the sensors are a3, a5"),
        (CAMERA, "t,id,x,y\n0,p,1,1\n0,q,1,1\n1,p,1,1\n", {}, "id changes"),
        (
            "tick: 1\nmodel: {A: 1, Q: 1, P0: 1}\nsensors: {level: {C: 1, R: 1}}",
            "t,level [mm]\n0,1\n",
            {},
            "does not say what unit",
        ),
    ],
)
def test_ambiguous_table_is_refused_with_advice(read, model, text, columns, message):
    with pytest.raises(LogError) as error:
        read(model, text, columns=columns)
    assert message in str(error.value)


def test_second_time_column_at_the_same_pace_gets_only_a_warning(read):
    assert read(CAMERA, rows("time,t_ms,x,y", lambda k: f"{START + k}.25,{k}000,{k},2")) == SEEN
    assert "taking time as the time, not t_ms" in read.warnings


def test_zero_stamp_gives_way_to_the_recorders_time(read):
    text = rows("%time,field.header.stamp,field.x,field.y", lambda k: f"{START + k}.25,0,{k},2")
    assert read(CAMERA, text) == SEEN
    assert "taking %time" in read.warnings


@pytest.mark.parametrize(("step", "fits"), [(1000.5, False), (1 / 60, False), (5.5, True)])
def test_time_that_does_not_fit_the_tick_gets_a_warning(read, step, fits):
    read(CAMERA, rows("t,x,y", lambda k: f"{k * step},{k},2"))
    assert ("does not fit the tick of 1 s" not in read.warnings) == fits


def test_row_with_half_a_reading_is_counted(read):
    assert len(read(CAMERA, "t,x,y\n0,1,\n1,1,1\n2,,\n")) == 1
    assert "ignoring 1 rows that have only some" in read.warnings


@pytest.mark.parametrize(
    ("header", "cell", "value"),
    [
        ("s.yaw [°]", 90, math.pi / 2),
        ("s.yaw_deg", 90, math.pi / 2),
        ("s.wz (deg/s)", 90, math.pi / 2),
        ("s.wz [rad s^-1]", 2, 2),
        ("s_wz_deg_s", 90, math.pi / 2),
        ("s.v [km/h]", 36, 10),
        ("s.v (knots)", 3600, 1852),
        ("s.x in feet", 10, 3.048),
    ],
)
def test_unit_is_converted(read, header, cell, value):
    part = next(part for part in ("yaw", "wz", "v", "x") if part in header)
    model = ROVER + f"sensors: {{s: {{measures: [{part}], R: 1}}}}"
    assert read(model, f"t,{header}\n0,{cell}\n")[0][2] == pytest.approx([value])


RANGES = [(k, name, [k + far]) for k in range(6) for name, far in (("a3", 3.0), ("a5", 5.0))]


def long_table(header, spell, order=RANGES):
    return header + "\n" + "".join(f"{START + t},{spell(n)},{v[0]}\n" for t, n, v in order)


@pytest.mark.parametrize(
    ("header", "spell", "said"),
    [
        ("t,sensor,value", str, ""),
        ("t,anchor,distance_m", str.upper, ""),
        ("t,topic,range", "/rover/raw/{}".format, ""),
        ("t,anchor_id,range", lambda name: name[1], "taking anchor_id 3 as a3, 5 as a5"),
    ],
)
def test_column_names_the_sensor_of_each_row(read, header, spell, said):
    assert read(ANCHORS, long_table(header, spell)) == RANGES
    assert said in read.warnings if said else not read.warnings


def test_row_may_state_its_own_unit(read):
    text = f"t,sensor,value,unit\n{START},a3,3000,mm\n{START},a5,5,m\n"
    assert read(ANCHORS, text) == RANGES[:2]
    assert not read.warnings
    with pytest.raises(LogError, match=r"log\.csv:3: the range is in dBm"):
        read(ANCHORS, text.replace(",m\n", ",dBm\n"))


def test_rows_unit_applies_to_each_coordinate(read):
    assert read(CAMERA, f"t,cam.x,cam.y,cam.unit\n{START},10,20,ft\n")[0][2] == [3.048, 6.096]


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        (["115958.5", "115959.5", "120000.5", "120101.5"], [1, 1, 61]),
        (["95958", "95959", "100000"], [1, 1]),
        (["120058", "120059", "120060", "120100"], [1, 1, 40]),
        (["20260324115959.5", "20260324120000.25"], [0.75]),
    ],
)
def test_digits_that_spell_a_time_of_day_are_not_taken_as_seconds(read, times, steps):
    text = "t,cam.x,cam.y\n" + "".join(f"{time},{k},0\n" for k, time in enumerate(times))
    assert np.diff([row[0] for row in read(CAMERA, text)]) == pytest.approx(steps)


def test_rows_sorted_by_sensor_are_merged_by_time(read):
    grouped = sorted(RANGES, key=lambda reading: reading[1], reverse=True)
    assert read(ANCHORS, long_table("t,sensor,range", str, grouped)) == RANGES


def test_rows_of_an_unknown_sensor_are_counted(read):
    assert read(ANCHORS, long_table("t,sensor,range", str) + f"{START + 9},a7,1\n") == RANGES
    assert "ignoring 1 rows whose sensor names no sensor: 'a7'" in read.warnings


def one_anchor(far, header="t,range"):
    return rows(header, lambda k: f"{START + k},{k + far}")


def test_files_are_merged_whatever_their_order(read):
    assert read(ANCHORS, A5=one_anchor(5), raw_a3=one_anchor(3, "time,dist [m]")) == RANGES
    assert not read.warnings


def test_guessed_sensor_or_column_gets_a_warning(read):
    assert read(ANCHORS, run1_a3=one_anchor(3, "t,distToTag"), a5=one_anchor(5)) == RANGES
    assert "as readings of a3, by its name" in read.warnings
    assert "taking distToTag as the reading" in read.warnings


def test_column_that_is_guessed_or_in_the_model_keeps_its_unit(read):
    text = rows("t,rssi,distToTag_mm", lambda k: f"{START + k},-80,{k + 3}000")
    assert read(ANCHORS, a3=text) == RANGES[::2]
    assert read(ANCHORS.replace("R: 0.01", "R: 1, column: distToTag_mm", 1), text) == RANGES[::2]
    # The field of a message is as a bag has it, which the model's scale allows for.
    keys = "R: 1, type: u/msg/R, fields: [range_mm], scale: 1000"
    assert read(ANCHORS.replace("R: 0.01", keys), a3="t,field.range_mm\n0,3000\n")[0][2] == [3000]


def test_name_that_looks_like_a_unit_is_still_a_sensors(read):
    model = ANCHORS.replace("a3", "us").replace("a5", "left_mm")
    assert read(model, f"t,US,left_mm\n{START},3,5\n") == [(0, "us", [3]), (0, "left_mm", [5])]


def test_rostopics_simulation_time_is_in_nanoseconds(read):
    read(ANCHORS, a3="%time,field.header.stamp,field.range\n0,0,3\n1510000000,1500000000,3\n")
    assert [reading.stamp for reading in read.readings] == [0, 1_500_000_000]


def test_one_odd_stamp_does_not_hold_up_its_file(read):
    odd = one_anchor(3).replace(f"\n{START + 2},", f"\n{START + 999},1\n{START + 2},")
    assert [r for r in read(ANCHORS, a3=odd, a5=one_anchor(5)) if r[0] < 999] == RANGES


def test_match_tells_the_sensors_of_one_topic_apart(read):
    keys = 'R: 1, topic: /uwb, type: u/msg/R, fields: ["ranges[*].m"], match: {"ranges[*].id"'
    model = MOTION + (
        f"sensors: {{a3: {{range_to: [0, 0], {keys}: 3}}}}, a5: {{range_to: [9, 0], {keys}: 0x5}}}}}}"
    )

    def row(k):
        cells = [f"3.0,{k + 3}", f"5.0,{k + 5}"]
        return f"{START + k},{cells[k % 2]},{cells[1 - k % 2]}"

    for name in ("field.ranges{}.{}", "/uwb/ranges[{}]/{}"):
        header = ",".join(name.format(i, field) for i in (0, 1) for field in ("id", "m"))
        assert read(model, rows(f"%time,{header}", row)) == RANGES


def test_range_at_its_limit_is_no_echo(read):
    text = "%time,field.min_range,field.max_range,field.range\n0,0.1,4,4\n1,0.1,4,3\n"
    assert [value for *_, value in read(ANCHORS, a3=text)] == ["no echo", [3]]


def test_exported_odometry_is_decoded_as_its_bag_is(read, tmp_path):
    model = MOTION + "sensors: {odom: {topic: /odom, type: Odometry, measures: [vx, vy], R: 1}}"
    fields = spread("pose__pose__orientation", quaternion(0, 0, 1.0))
    fields |= spread("twist__twist__linear", (2, 0, 0))
    covariance = np.diag([0.1, 0.2, 0.3, 1, 1, 1]).ravel()
    with closing(BagWriter(tmp_path / "bag")) as bag:
        bag.write("/odom", "nav_msgs/msg/Odometry", SECOND, twist__covariance=covariance, **fields)
    with Recording(tmp_path / "bag").opened(model_of(model), ()) as (log, _):
        (expected,) = log.readings()
    for start, gap, entry in (("field.", ".", "{n}"), ("/odom/", "/", "/[{i};{j}]")):
        cells = {start + path.replace("__", gap): value for path, value in fields.items()}
        for n, value in enumerate(covariance):
            cells[f"{start}twist{gap}covariance" + entry.format(n=n, i=n // 6, j=n % 6)] = value
        read(model, f"%time,{','.join(cells)}\n1,{','.join(map(str, cells.values()))}\n")
        np.testing.assert_allclose(read.readings[0].value, [2 * math.cos(1), 2 * math.sin(1)])
        np.testing.assert_allclose(read.readings[0].noise, expected.noise)
    with pytest.raises(LogError, match=r"but not .*pose\.pose\.orientation\.x"):
        read(model, "__time,/odom/twist/twist/linear/x,/odom/twist/twist/linear/y\n0,2,0\n")


@pytest.mark.parametrize(
    "header",
    ["t,gps.latitude,gps.longitude", "t,Lat (deg),Lon (deg)", "t,/fix/latitude,/fix/longitude"],
)
@pytest.mark.parametrize(
    "model", [GPS, GPS + DATUM, CAMERA.replace("cam", "gps").replace("/gps", "/fix")]
)
def test_latitude_and_longitude_become_metres(read, header, model):
    readings = read(model, rows(header, lambda k: f"{k},{10 + k * 1e-5},20", 20))
    assert readings[-1][2] == pytest.approx([0, 21.015], abs=1e-3)
    assert not read.warnings


def test_exported_fix_keeps_its_status_and_covariance(read):
    header = "%time,field.status.status,field.latitude,field.longitude"
    header += "".join(f",field.position_covariance{n}" for n in (0, 4, 8))
    assert read(GPS, f"{header}\n0,-1,50,50,4,4,9\n1,0,10,20,4,4,9\n")[0][2] == "no fix"
    np.testing.assert_allclose(read.readings[1].noise, 4 * np.eye(2))


@pytest.mark.parametrize("model", [GPS, GPS + DATUM])
def test_degrees_that_are_taken_as_metres_get_a_warning(read, model):
    read(model, rows("t,gps.y,gps.x", lambda k: f"{k},{10 + k * 1e-5},20"))
    assert "looks like degrees" in read.warnings
    read(model, rows("t,gps.y,gps.x", lambda k: f"{k},{10 + k % 2 / 2},20"))
    assert not read.warnings


POSES = {
    "tum": ("# ground truth\n# timestamp tx ty tz qx qy qz qw", "{s}.0 {k} 2 0 0 0 {z} {w}"),
    "tum without a header": ("# time of day 12", "{s}.0 {k} 2 0 0 0 {z} {w}"),
    "euroc": (
        "#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], "
        "q_RS_y [], q_RS_z [], b_w_RS_S_z [rad s^-1]",
        "{s}000000000,{k},2,0,{w},0,0,{z},7",
    ),
    "rostopic": (
        "%time,field.header.stamp,field.pose.position.x,field.pose.position.y,"
        + ",".join(f"field.pose.orientation.{axis}" for axis in "xyzw"),
        "{s}500000000,{s}000000000,{k},2,0,0,{z},{w}",
    ),
    "plotjuggler": (
        "__time,/imu/x,/car/pose/header/stamp,/car/pose/pose/position/x,/car/pose/pose/position/y,"
        + ",".join(f"/car/pose/pose/orientation/{axis}" for axis in "xyzw"),
        "{s}.2,5,,,,,,,\n{s}.5,,{s}.0,{k},2,0,0,{z},{w}",
    ),
    "units": ("t,x [mm],y_cm,yaw [deg]", "{s},{k}000,200,60"),
}


@pytest.fixture
def truth_at(model_file):
    def run(text, wanted=("x", "y", "yaw"), model=ROVER, **more):
        model = model_of(model + "\nsensors: {s: {measures: [x], R: 1}}")
        recording = Recording(
            model_file("t,s\n0,1\n", "log.csv"), model_file(text, "t.txt"), **more
        )
        with recording.opened(model, wanted) as (_, truth):
            values = truth.at(round((START + 2.5) * 10) * SECOND // 10)[0]
        run.warnings = " ".join(recording.warnings)
        return dict(zip(truth.states, values, strict=True))

    return run


@pytest.mark.parametrize("form", POSES)
def test_truth_as_a_pose_gives_the_weighted_states(truth_at, form):
    header, row = POSES[form]
    text = rows(header, lambda k: row.format(k=k, s=START + k, z=0.5, w=math.sqrt(0.75)))
    assert truth_at(text) == pytest.approx({"x": 2.5, "y": 2, "yaw": math.pi / 3})
    assert ("yaw" in truth_at(text, ("x", "y"))) == ("yaw" in header)
    assert ("taking it as TUM's" in truth_at.warnings) == ("without" in form)


def test_truth_that_names_its_states_is_scored_on_those_alone(truth_at):
    text = rows("t,x,y,qx,qy,qz,qw", lambda k: f"{START + k},{k},2,0,0,0,1")
    assert list(truth_at(text)) == ["x", "y"]
    assert "--truth-column qw=qw" in truth_at.warnings
    assert list(truth_at(text, truth_columns={"qw": "qw"})) == ["x", "y", "yaw"]


def test_truth_among_several_topics_must_be_chosen(truth_at):
    text = rows("__time,/a/point/x,/b/pose/position/x", lambda k: f"{START + k},1,2")
    with pytest.raises(LogError, match="choose with --truth-topic"):
        truth_at(text)
    assert truth_at(text, truth_topic="/b") == {"x": 2}


@pytest.mark.parametrize("topic", ["/cam", "cam", "/mocap"])
def test_truth_in_the_log_gets_a_warning_if_it_is_also_a_sensor(model_file, topic):
    log = model_file("__time,/cam/point/x,/cam/point/y,/mocap/point/x\n0,1,2,3\n", "log.csv")
    recording = Recording(log, truth_topic=topic)
    with recording.opened(model_of(CAMERA), ("x",)) as (_, truth):
        assert truth.at(0)[0].tolist() == [3 if topic == "/mocap" else 1]
    assert ("is also the sensor cam" in str(recording.warnings)) == (topic != "/mocap")


def test_truth_in_degrees_is_converted_or_gets_a_warning(truth_at):
    text = rows("t,lat,lon", lambda k: f"{START + k},{10 + k * 1e-5},20")
    assert truth_at(text, model=ROVER + DATUM) == pytest.approx({"x": 0, "y": 2.765}, abs=1e-3)
    truth_at(text.replace("lat,lon", "y,x"), model=ROVER + DATUM)
    assert "looks like degrees" in truth_at.warnings


@pytest.mark.parametrize("command", ["replay", "compare", "calibrate"])
def test_every_command_takes_several_files_and_named_columns(cli, model_file, command):
    count = 40 if command == "calibrate" else 8
    noise = np.random.default_rng(0).normal(0, 0.1, (count, 2)).round(3)
    model = model_file(
        ANCHORS.replace("P0: 400", "P0: 1, x0: {x: 4, y: 3}") + "\nplanner: {horizon: 1}"
    )
    ranges = (noise + np.hypot([4, 5], 3)).round(3)
    plain = model_file(
        rows("t,a3,a5", lambda k: f"{k},{ranges[k, 0]},{ranges[k, 1]}", count), "p.csv"
    )
    truth = model_file(rows("t,x,y", lambda k: f"{k},4,3", count), "truth.csv")
    flags = ["--json", *["-o", "out"] * (command != "replay")]
    quick = ["replay", "--policy", "all", "--json"] if command == "compare" else [command, *flags]
    expected = cli(*quick, model, plain, "--truth", truth)
    for i in (0, 1):
        model_file(rows("Zeit;Weg", lambda k, i=i: f"{k};{ranges[k, i]}", count), f"{i}.csv")
    truth.write_text(truth.read_text().replace("t,x,y", "t,e,y"))
    named = "--column", "t=Zeit", "--column", "range=Weg", "--truth-column", "x=e"
    result = cli(command, model, "a3=0.csv", "a5=1.csv", "--truth", truth, *named, *flags)
    if command == "compare":
        assert result["policies"]["all"]["rmse"] == pytest.approx(expected["rmse"])
    else:
        assert result | {"warnings": []} == expected | {"warnings": []}
    flag = "--estimate" if command == "replay" else "-o"
    files = "a3=0.csv", "a5=1.csv", "--truth", truth
    assert "would overwrite" in cli(command, model, *files, flag, "1.csv", status=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a3.csv", "a3.csv"], "twice"),
        (["a4=a3.csv"], "fuses no sensor a4"),
        (["a3.csv", "."], "is a bag, which is read alone"),
        (["a3.csv", "--column", "t"], "must be NAME=HEADER"),
        (["a3.csv", "--truth-column", "x=e"], "needs --truth"),
    ],
)
def test_wrong_command_line_names_the_cause(cli, model_file, arguments, message):
    model_file(one_anchor(3), "a3.csv")
    assert message in cli("replay", model_file(ANCHORS), *arguments, "--policy", "all", status=2)


def test_manuals_examples_run(cli, model_file):
    examples = zip(blocks("docs/tables.md", "csv"), blocks("docs/tables.md", "bash"), strict=True)
    fused = []
    for text, command in examples:
        _, *arguments = shlex.split(command)
        model_file(text, arguments[2])
        fused.append(cli(*arguments, "--json")["fused"])
    assert fused == [3, 2]


def test_published_files_give_the_readings_of_their_merged_table():
    folder = data("outdoor_uwb")
    model, found = load_model(folder / "model.yaml"), []
    for pattern in ("ranges.csv", "A*.csv"):
        files = [LogFile(path) for path in folder.glob(pattern)]
        with Recording(files[0].path, files=files).opened(model, ()) as (log, _):
            found.append(list(log.readings()))
    merged, apart = found
    assert len(merged) == 8405
    assert [r[:2] for r in apart] == [r[:2] for r in merged]
    # The merged ranges are rounded.
    np.testing.assert_allclose([r.value for r in apart], [r.value for r in merged], atol=5.1e-5)
