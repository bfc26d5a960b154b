import configparser
import inspect
import json
import os
import subprocess
import sys

import pytest

import sensor_scheduler
from support import ROOT

from . import MODELS, PROGRAMS
from .pin import Leading, Ordered, assert_kept, released

CALLABLES = [
    "Cycle", "Plan", "Policy", "Problem", "Sensor", "SensorModel", "Situation", "build_problem",
    "find_cycle", "load_model", "solve",
]  # fmt: skip
ROOM = PROGRAMS / "room"
NOT_PUBLIC = {"Situation": {"rotation", "offered"}}


def test_public_names_remain():
    assert_kept("api/names", set(sensor_scheduler.__all__))
    assert all(hasattr(sensor_scheduler, name) for name in sensor_scheduler.__all__)


def test_errors_keep_their_bases():
    assert issubclass(sensor_scheduler.SchedulerError, ValueError)
    for name in ("ModelError", "InfeasibleError", "LimitError"):
        assert issubclass(getattr(sensor_scheduler, name), sensor_scheduler.SchedulerError)


def signature(name):
    parameters = inspect.signature(getattr(sensor_scheduler, name)).parameters.values()
    parameters = [p for p in parameters if p.name not in NOT_PUBLIC.get(name, ())]
    return {
        "positional": Leading(p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD),
        "by_name": Ordered(p.name for p in parameters if p.kind != p.POSITIONAL_ONLY),
        # Which method is the best default may change, as long as there is one.
        "defaults": {
            p.name: "any" if p.name == "method" else p.default
            for p in parameters
            if p.default is not p.empty
        },
    }


def test_arguments_keep_their_names_order_and_defaults():
    assert_kept("api/signatures", {name: signature(name) for name in CALLABLES})


@pytest.mark.parametrize("name", CALLABLES)
def test_added_arguments_are_optional(name):
    then = released("api/signatures")["0.1.0"][name]
    inspect.signature(getattr(sensor_scheduler, name)).bind(**dict.fromkeys(then["by_name"]))


def test_documented_attributes_remain():
    model = sensor_scheduler.load_model(MODELS / "docs_discrete.yaml")
    problem = sensor_scheduler.build_problem(model.with_planner(policy="greedy", horizon=3))
    assert (list(problem.names), list(problem.states)) == (["camera", "radar"], ["x", "vx"])
    assert problem.horizon == 3
    for holder, names in [
        (
            sensor_scheduler.solve(problem, "greedy"),
            " ".join(signature("Plan")["by_name"]) + " gap",
        ),
        (sensor_scheduler.Entry, "number integer flag text vector matrix error"),
        (sensor_scheduler.Policy, "decide prepare"),
        (sensor_scheduler.SensorModel, "keys predict linearise in_reach"),
        (sensor_scheduler.Situation, "allowed"),
    ]:
        assert set(names.split()) <= set(dir(holder))


@pytest.mark.parametrize("name", ["problem", "shipped_model"])
def test_documented_program_runs(name):
    path = PROGRAMS / f"{name}.py.txt"
    exec(compile(path.read_text(), path, "exec"), {})


def with_plugins(folder, tmp_path, *arguments):
    """Runs Python with the plugins of a folder installed, and returns the JSON that it prints."""
    code = [(folder / f"{name}.py.txt").read_text() for name in ("policy", "sensor_model")]
    (tmp_path / "my_plugins.py").write_text("\n".join(code))
    setup = configparser.ConfigParser()
    setup.read(folder / "setup.cfg.txt")
    groups = [f"[{group}]{points}\n" for group, points in setup["options.entry_points"].items()]
    (info := tmp_path / "my_plugins-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_plugins\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("".join(groups))
    path = [str(tmp_path), str(ROOT / "test"), os.environ.get("PYTHONPATH", "")]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
    return json.loads(
        subprocess.check_output([sys.executable, *map(str, arguments)], env=env, timeout=120)
    )


@pytest.mark.parametrize(("name", "folder"), [("plugins", PROGRAMS), ("room", ROOM)])
def test_documented_sensor_model_means_the_same(name, folder, tmp_path):
    code = (
        "import json, sys; from release import meaning, pin; from sensor_scheduler import load_model;"
        "print(json.dumps(pin.plain(meaning.meaning(load_model(sys.argv[1])))))"
    )
    assert_kept(
        f"models/{name}", with_plugins(folder, tmp_path, "-c", code, folder / "plugins.yaml")
    )


def replay_with_plugins(folder, tmp_path, table, *flags):
    (log := tmp_path / "log.csv").write_text(table)
    command = ["replay", folder / "plugins.yaml", log, *flags, "--json"]
    return with_plugins(folder, tmp_path, "-m", "sensor_scheduler", *command)


def test_documented_policy_decides(tmp_path):
    table = "t,gps.x,gps.y,wifi\n" + "".join(f"{k / 10},3,2,-51.5\n" for k in range(40))
    result = replay_with_plugins(PROGRAMS, tmp_path, table)
    assert result["policy"] == "when_unsure"
    assert 0 < result["sensors"]["gps"]["fused"] < result["sensors"]["wifi"]["fused"]


def test_documented_policy_may_leave_a_slot_idle(tmp_path):
    table = "t,east,north\n" + "".join(f"{k / 10},3,2.5\n" for k in range(40))
    result = replay_with_plugins(ROOM, tmp_path, table, "--policy", "when_unsure")
    granted = [sensor["granted"] for sensor in result["sensors"].values()]
    assert all(granted)
    assert sum(granted) < result["slots"]
