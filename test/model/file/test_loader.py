"""Reading model files: their errors, encodings and defaults."""

import numpy as np
import pytest

from sensor_scheduler import ModelError, load_model
from sensor_scheduler.model.file.shipped import shipped_models
from support import PLANE, model_of

A = "a: {measures: [x, y], R: 0.04}"


def sensor(text):
    return A, f"a: {{{text}}}"


@pytest.mark.parametrize(
    ("change", "line", "message"),
    [
        (
            sensor("C: [[1, 0, 0]], R: 1"),
            5,
            "sensors.a.C has 3 columns, but the model has 4 states (x, y, vx, vy)",
        ),
        (sensor("measures: [x], R: 1, coldown: 2"), 5, "did you mean cooldown?"),
        (sensor("measure: [x], R: 1"), 5, "did you mean measures?"),
        (sensor("measures: [x], R: 1, R: 2"), 5, "duplicate key R"),
        (
            sensor("measures: [x, y], R: [[1, 0.5], [0, 1]]"),
            5,
            "R is not symmetric: row 1, column 2",
        ),
        (sensor("measures: [x, y], R: [[1, 2], [2, 1]]"), 5, "R is indefinite"),
        (sensor("measures: [x], R: -1"), 5, "negative variance"),
        (sensor("measures: [x], R: .nan"), 5, "finite number"),
        (sensor("measures: [x], R: 0,5"), 5, "decimals with a point"),
        (sensor("measures: [x], R: '1,500'"), 5, "ambiguous"),
        (sensor("measures: [x]"), 5, "sensors.a.R is missing"),
        (sensor("measures: [yaw], R: 1"), 5, "yaw, which is not a state"),
        (sensor("R: 1"), 5, "does not say what it measures"),
        (sensor("measures: [x], R: 1, cooldown: 1.5"), 5, "whole number"),
        (sensor("measures: [x], R: 1, cooldown: 3, max_gap: 3"), 5, "conflicts with the cooldown"),
        (sensor("measures: [x], R: 1, always_on: true, warmup: 1"), 5, "does not apply"),
        (
            sensor("differential: true, C: 1, range_to: 1, bearing_to: 1, range_bearing_to: 1"),
            5,
            "sensors.a.C does not apply with differential",
        ),
        (sensor("measures: [x], R: 1, topic: a b"), 5, "not a valid ROS topic"),
        (sensor("measures: [x], R: 1, type: my/msg/Thing"), 5, "needs fields"),
        (sensor("measures: [vx], R: 1, type: NavSatFix"), 5, "has no part vx"),
        (sensor("model: os.system, R: 1"), 5, "cannot be 'os.system'"),
        (sensor("R: !!python/object/apply:os.getcwd []"), 5, "tag"),
        (("  a:", "  front-left:"), 5, "ROS forbids"),
        (("  a:", "\ta:"), 6, "indented with tabs and others with spaces"),
        (("tick: 0.1", "tick: 0"), 2, "tick must be above 0"),
        (("tick: 0.1", "tick: 0.1\nversion: 2"), 3, "reads up to 1"),
        (("horizon: 4", "horizon: 1e9"), 8, "above the limit"),
        (("horizon: 4", "policy: gredy"), 8, "did you mean greedy?"),
        (("horizon: 4", "budget: 1"), 8, "below the tick"),
        (("horizon: 4", "horizon: 4, step_weights: [1, 2]"), 8, "one per slot"),
        (("P0: 1}", "P0: 1, Q: 1}"), 3, "does not apply together with motion"),
        (("P0: 1}", "P0: [1}"), 3, "not valid YAML"),
        ((PLANE, "/**:\n  ros__parameters: {model: x}"), 1, "is a ROS parameter file"),
        ((PLANE, ""), 1, "is empty"),
        ((PLANE, "[" * 10_000), 1, "nest"),
        ((PLANE, "[" * 30 + "]" * 30), 1, "nests deeper"),
        ((PLANE, "a: &a [*a]"), 1, "no anchor"),
    ],
)
def test_error_in_a_model_file_gives_its_line_and_cause(cli, model_file, change, line, message):
    path = model_file(PLANE.replace(*change))
    error = cli("solve", path, status=2)
    assert error.startswith(f"{path}:{line}: ")
    assert message in error


def test_alias_bomb_is_refused():
    levels = [f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * 9)}]" for i in range(1, 12)]
    with pytest.raises(ModelError, match="expands to more"):
        model_of("\n".join(["k0: &k0 [1]", *levels]))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n  ", "\n\t").replace(": ", ":\t").encode(),
        lambda text: text.replace("0.04", "4e-2").replace("4,", "4.0,").encode(),
        lambda text: text.replace("0.04", '"0.04"').replace("tick: 0.1", "tick: 0,1").encode(),
    ],
)
def test_encoding_line_ends_and_number_spelling_do_not_change_the_model(cli, model_file, saved):
    path = model_file(PLANE)
    plain = cli("solve", path, "--method", "greedy", "--json")["cost"]
    path.write_bytes(saved("# Modèle à 5 °C\n" + PLANE))
    assert cli("solve", path, "--method", "greedy", "--json")["cost"] == plain


def test_rounding_in_a_typed_covariance_is_repaired():
    P0 = model_of("tick: 1\nmodel: {A: [[1, 0], [0, 1]], Q: 1, P0: [[1, 0.6667], [0.667, 0.444]]}\n"
                  "sensors: {no: {C: [1, 0], R: 1}}").P0  # fmt: skip
    assert (P0 == P0.T).all()
    assert np.linalg.eigvalsh(P0)[0] > -1e-15
    assert pytest.approx(np.array([[1, 2 / 3], [2 / 3, 4 / 9]]), abs=1e-3) == P0


def test_type_alone_measures_the_parts_that_the_model_has():
    model = model_of("tick: 1\nmodel: {motion: unicycle}\nsensors:\n  fix: {type: NavSatFix, R: 1}\n"
                     "  odom: {type: nav_msgs/Odometry, R: 1}\n  imu: {type: Imu, R: 1}")  # fmt: skip
    assert [s.model.parts for s in model.sensors.values()] == [("x", "y"), ("vx", "wz"), ("wz",)]


@pytest.mark.parametrize("name", shipped_models())
def test_shipped_model_loads_by_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_model(name).path == str(shipped_models()[name])
