"""Message types of a driver's own: drafted by `init`, fused, checked and taken as the truth."""

from contextlib import closing

import numpy as np
import pytest
import yaml

from harness.recordings import BagWriter, define
from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.offline.logs.custom_types import unit_of
from support import SECOND

MOTION = "tick: 1\nmodel: {motion: constant_velocity, P0: 400}\nplanner: {policy: all}\n"
PLACES = np.outer(np.arange(40), [0.5, 1.0]) + np.random.default_rng(0).normal(0, 0.02, (40, 2))
PLACES[0] = 0
FIXES = np.array([Datum(10, 20, 0).to_geodetic([*place, 0])[:2] for place in PLACES])


@pytest.fixture
def record(tmp_path):
    """Writes a bag with a message of this definition on /own for each row."""

    def write(name, definition, fields, rows):
        define(kind := f"own/msg/{name}", f"std_msgs/Header header\n{definition}")
        with closing(BagWriter(tmp_path / "bag")) as bag:
            for k, row in enumerate(rows):
                bag.write(
                    "/own",
                    kind,
                    (1_700_000_000 + k) * SECOND,
                    **dict(zip(fields, row, strict=True)),
                )
        return kind

    return write


def final_place(cli, model):
    cli("replay", model, "bag", "--policy", "all", "--estimate", "estimate.csv")
    return np.loadtxt("estimate.csv", delimiter=",", skiprows=1)[-1, 1:3]


def whole(values, factor):
    return np.round(values * factor).astype(int).tolist()


TYPES = {
    "Fix": ("float64 latitude\nfloat64 longitude", ["latitude", "longitude"], FIXES),
    "Pvt": ("int32 lon\nint32 lat\nint32 height", ["lat", "lon"], whole(FIXES, 1e7)),
    "Mocap": ("geometry_msgs/Pose pose", ["pose__position__x", "pose__position__y"], PLACES),
    "TagPosition": ("int32 x_mm\nint32 y_mm", ["x_mm", "y_mm"], whole(PLACES, 1000)),
    "TagLocation": ("float32 x_cm\nfloat32 y_cm", ["x_cm", "y_cm"], 100 * PLACES),
    "Tag": ("geometry_msgs/Point position_mm", ["position_mm__x", "position_mm__y"], 1000 * PLACES),
}


@pytest.mark.parametrize("name", TYPES)
def test_fix_or_position_is_drafted_and_followed(cli, record, name):
    record(name, *TYPES[name])
    cli("init", "bag", "-o", "draft.yaml")
    assert final_place(cli, "draft.yaml") == pytest.approx(PLACES[-1], abs=0.3)
    assert not [text for text in load_model("draft.yaml").todos if "scale" in text]


@pytest.mark.parametrize("name", TYPES)
def test_fix_or_position_serves_as_the_truth(cli, record, model_file, name):
    record(name, *TYPES[name])
    rows = [f"{1_700_000_000 + k},{x},{y}" for k, (x, y) in enumerate(PLACES)]
    log = model_file("\n".join(["t,cam.x,cam.y", *rows]), "log.csv")
    model = model_file(MOTION + "sensors: {cam: {measures: [x, y], R: 1.0e-4}}")
    result = cli("replay", model, log, "--truth", "bag", "--truth-topic", "/own", "--json")
    assert result["rmse"] < 0.02


@pytest.mark.parametrize("fields", ["latitude, longitude", "longitude, latitude"])
def test_fields_in_degrees_become_metres_east_and_north(cli, record, model_file, fields):
    kind = record("Fix", *TYPES["Fix"])
    entry = f"topic: /own, type: {kind}, fields: [{fields}], measures: [x, y], R: 0.01"
    model = model_file(MOTION + f"sensors: {{gps: {{{entry}}}}}")
    assert final_place(cli, model) == pytest.approx(PLACES[-1], abs=0.1)


def test_model_that_converts_degrees_by_its_own_scale_keeps_its_meaning(cli, record, model_file):
    kind = record("Fix", *TYPES["Fix"])
    entry = f"topic: /own, type: {kind}, fields: [latitude, longitude], measures: [x, y]"
    model = model_file(
        MOTION + f"sensors: {{gps: {{{entry}, scale: 9.0e-6, offset: [10, 20], R: 1.0e-12}}}}"
    )
    assert final_place(cli, model) == pytest.approx(PLACES[-1, ::-1], abs=0.5)


def test_degrees_under_other_names_get_a_warning(cli, record, model_file):
    kind = record("Nav", "float64 north\nfloat64 east", ["north", "east"], FIXES)
    entry = f"topic: /own, type: {kind}, fields: [east, north], measures: [x, y], R: 1"
    result = cli("replay", model_file(MOTION + f"sensors: {{gps: {{{entry}}}}}"), "bag", "--json")
    assert "looks like degrees" in str(result["warnings"])


RANGES = np.hypot(*(PLACES - [3, -4]).T)


def test_range_in_any_unit_gets_the_same_goal_and_drift(cli, record, tmp_path):
    drafts = []
    for unit, factor in (("m", 1), ("mm", 1000), ("ft", 1 / 0.3048)):
        field = f"distance_{unit}"
        rows = [(7, factor * distance) for distance in RANGES]
        record(f"Range{unit}", f"uint16 anchor_id\nfloat64 {field}", ["anchor_id", field], rows)
        cli("init", (tmp_path / "bag").rename(tmp_path / unit), "-o", f"{unit}.yaml")
        model = load_model(f"{unit}.yaml")
        [sensor] = model.sensors.values()
        sigmas = sensor.drift[0][0] / sensor.scale[0], sensor.R[0, 0] ** 0.5 / sensor.scale[0]
        drafts.append([model.planner.goal.accuracy, model.P0[0, 0], *sigmas])
    assert drafts[1:] == [pytest.approx(drafts[0], rel=0.05)] * 2


@pytest.mark.parametrize(
    ("name", "definition", "fields", "convert"),
    [
        ("Lists", "uint16[] ids\nfloat32[] ranges", ["ids", "ranges"], np.float32),
        (
            "WholeLists",
            "uint16[] anchor_addresses\nuint32[] distances_cm",
            ["anchor_addresses", "distances_cm"],
            lambda metres: np.uint32(100 * metres),
        ),
    ],
)
def test_parallel_lists_of_ids_and_ranges_give_a_sensor_for_each_id(
    cli, record, tmp_path, name, definition, fields, convert
):
    anchors = {5: [3, -4], 6: [30, 10], 9: [-10, 40]}
    orders = [np.roll(list(anchors), k)[: 2 + k % 2] for k in range(len(PLACES))]
    rows = [
        (np.uint16(ids), convert(np.array([np.hypot(*(place - anchors[i])) for i in ids])), 1)
        for ids, place in zip(orders, PLACES, strict=True)
    ]
    record(name, f"{definition}\nuint8 id", [*fields, "id"], rows)
    cli("init", "bag", "-o", "draft.yaml")
    draft = yaml.safe_load((tmp_path / "draft.yaml").read_text())
    matches = [sensor["match"] for sensor in draft["sensors"].values()]
    assert matches == [{f"{fields[0]}[*]": str(i)} for i in anchors]
    for sensor, place in zip(draft["sensors"].values(), anchors.values(), strict=True):
        sensor["range_to"] = place
    (tmp_path / "draft.yaml").write_text(yaml.safe_dump(draft))
    assert final_place(cli, "draft.yaml") == pytest.approx(PLACES[-1], abs=0.3)


def test_unit_in_the_name_of_a_position_gets_a_warning(cli, record, model_file):
    kind = record("Tag", *TYPES["Tag"])
    entry = f"topic: /own, type: {kind}, fields: [position_mm.x, position_mm.y], measures: [x, y]"
    model = model_file(MOTION + f"sensors: {{tag: {{{entry}, R: 1}}}}")
    assert "give scale: 1000" in str(cli("replay", model, "bag", "--json")["warnings"])


def test_unit_may_be_in_the_comment_of_a_field():
    definition = "uint8 id  # of the anchor\nfloat32 range  # to it, in [cm]\nfloat32 speed  # m/s"
    assert [unit_of((name,), definition) for name in ("id", "range", "speed")] == ["", "cm", ""]


def test_unit_that_nothing_states_is_a_todo(cli, record):
    record("Echo", "uint32 distance", ["distance"], whole(RANGES[:, None], 1000))
    assert "scale is still the TODO 1000" in cli("init", "bag", "-o", "draft.yaml")


def test_unit_in_a_fields_name_and_a_marker_get_a_warning(cli, record, model_file):
    rows = whole(RANGES[:, None] / 10, 1000)
    rows[9] = [65535]
    kind = record("Tof", "uint16 range_mm", ["range_mm"], rows)
    entry = f"topic: /own, type: {kind}, fields: [range_mm], range_to: [3, -4], R: 1"
    said = str(
        cli("replay", model_file(MOTION + f"sensors: {{tof: {{{entry}}}}}"), "bag", "--json")
    )
    assert "give scale: 1000" in said
    assert "holds 65535, far from its other values" in said


@pytest.mark.parametrize(
    ("kind", "name", "good", "bad"), [("uint8", "fix_type", 3, 0), ("bool", "valid", True, False)]
)
def test_status_that_changes_gets_a_warning_whose_advice_works(
    cli, record, tmp_path, kind, name, good, bad
):
    rows = [[*fix, good] for fix in whole(FIXES, 1e7)]
    rows[-5:] = [[*rows[10][:2], bad]] * 5
    record(f"Stale{kind}", f"int32 lon\nint32 lat\n{kind} {name}", ["lat", "lon", name], rows)
    draft = cli("init", "bag")
    assert f"{name} takes the values {bad}, {good}" in cli.stderr
    advice = cli.stderr.split("`")[1]
    (tmp_path / "draft.yaml").write_text(draft.replace("    fields:", f"    {advice}\n    fields:"))
    assert final_place(cli, "draft.yaml") == pytest.approx(PLACES[-6], abs=0.3)


def test_hemisphere_beside_an_unsigned_fix_gets_a_warning(cli, record):
    fields = ["lat", "lon", "lat_dir", "lon_dir"]
    definition = "float64 lat\nfloat64 lon\nstring lat_dir\nstring lon_dir"
    record("Gpgga", definition, fields, [[*fix, "N", "W"] for fix in FIXES])
    cli("init", "bag")
    assert "says south or west in lon_dir, which is not read" in cli.stderr


@pytest.mark.parametrize("factor", [1, 1000])
def test_unit_of_a_bare_range_is_guessed_from_its_size_and_is_a_todo(cli, record, factor):
    rows = [(7, factor * distance) for distance in RANGES]
    record("Bare", "uint16 anchor_id\nfloat32 distance", ["anchor_id", "distance"], rows)
    cli("init", "bag", "-o", "draft.yaml")
    model = load_model("draft.yaml")
    assert [sensor.scale[0] for sensor in model.sensors.values()] == [factor]
    assert any("scale is still the TODO" in text for text in model.todos)
