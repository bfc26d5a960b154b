"""The manual's examples, run as they are printed."""

import re
import shlex
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from harness.recordings import BagWriter
from sensor_scheduler import build_problem, load_model
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.runtime.simulation.plant import Plant
from support import ROOT, SECOND, blocks, model_of
from support.example import EXAMPLE, install_example

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


def test_every_yaml_example_loads():
    texts = [text for page in PAGES if "plugins" not in page for text in blocks(page, "yaml")]
    examples = [text for text in texts if "sensors:" in text]
    assert len(examples) >= 4
    assert all(build_problem(model_of(text)).names for text in examples)


def test_example_of_a_switch_lets_its_gps_sleep(cli, model_file):
    result = cli("check", model_file(blocks("docs/drivers.md", "yaml")[0]), "--json")
    assert 0 < result["shares"]["gps"] < 1 / 5  # A pause longer than its warm-up of three slots.


def test_python_examples_run(capsys):
    for code in blocks("docs/python-api.md", "python"):
        exec(code, {})
    assert "from the best" in capsys.readouterr().out


def test_commands_page_has_every_flag_and_no_other(cli):
    commands = re.findall(r"(?m)^    (\w+)", cli("--help"))
    helps = cli("--help") + "".join(cli(command, "--help") for command in commands)
    flags = r"--[a-z][a-z-]*[a-z]"
    page = (ROOT / "docs" / "commands.md").read_text()
    assert set(re.findall(flags, page)) == set(re.findall(rf"(?m)(?:^  |, )({flags})", helps))


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_planner_key_is_documented():
    page = (ROOT / "docs" / "model-file.md").read_text()
    assert all(f"`{key}`" in page for key in PlannerSettings.__dataclass_fields__)


def test_plugin_page_quotes_the_example_package():
    def words(text):
        return " ".join(text.split())

    files = [words(path.read_text()) for path in EXAMPLE.rglob("*.*") if path.suffix != ".pyc"]
    *quoted, _enable_driver = blocks("docs/plugins.md", "yaml") + blocks(
        "docs/plugins.md", "python"
    )
    assert len(quoted) == 5
    for text in quoted:
        assert any(words(text) in file for file in files), text


def test_examples_plugins_work_once_it_is_installed(tmp_path, monkeypatch):
    model = install_example(tmp_path, monkeypatch) / "share/sonar_example/config/room.yaml"
    model.write_text(model.read_text() + "  policy: when_unsure\n")
    text = subprocess.check_output(
        [sys.executable, "-m", "sensor_scheduler", "check", model], text=True
    )
    assert "when_unsure takes" in text
    for name in ("east", "north"):
        assert 0 < float(re.search(rf"{name} .* ([\d.]+)%", text)[1]) < 50


def record_drive(path, model):
    plant, datum = Plant(model, 0), Datum(*model.datum)
    with closing(BagWriter(path)) as bag:
        for slot in range(1, 200):
            sample, stamp = plant.step(), round(slot * model.tick * SECOND)
            z = {name: value for name, _, value in sample.readings}
            place = dict(
                zip(
                    ("latitude", "longitude", "altitude"),
                    datum.to_geodetic([*z["fix"], 0]),
                    strict=True,
                )
            )
            bag.write("/fix", "sensor_msgs/msg/NavSatFix", stamp, **place)
            twist = {
                "twist__twist__linear__x": z["odom"][0],
                "twist__twist__angular__z": z["odom"][1],
            }
            bag.write("/odom", "nav_msgs/msg/Odometry", stamp, **twist)
            x, y, yaw = sample.state[:3]
            pose = {"pose__position__x": x, "pose__position__y": y}
            pose |= {
                "pose__orientation__z": np.sin(yaw / 2),
                "pose__orientation__w": np.cos(yaw / 2),
            }
            bag.write("/mocap", "geometry_msgs/msg/PoseStamped", stamp, **pose)


def test_tutorial(cli, tmp_path, model_file, has_ros):
    page, said = "docs/tutorial.md", {}
    model = load_model(model_file(blocks(page, "yaml")[0], "robot.yaml"))
    record_drive(tmp_path / "drive", model)
    for program, *arguments in map(shlex.split, "".join(blocks(page, "bash")).splitlines()):
        if program == "sensor-scheduler" and arguments[0] != "run":
            quicker = ["--seeds", 1] * (arguments[0] == "compare")
            said[arguments[0]] = cli(*arguments, *quicker)
        elif program == "sensor-scheduler" and has_ros:
            command = [sys.executable, "-m", "sensor_scheduler", *arguments[:-1], "3"]
            subprocess.run(command, check=True, timeout=90)
    assert float(re.search(r"accuracy kept +(\S+)", said["check"])[1]) <= 0.7
    assert re.search(r"% (less|more) energy .* Use the policy \w+", said["compare"])
    assert "The goal is met" in said["check"]
    assert set(load_model(tmp_path / "draft.yaml").sensors) == set(model.sensors)
    assert float(re.search(r"(?i)rmse +(\S+)", said["replay"])[1]) < 0.7
    assert (tmp_path / "estimate.csv").read_text().count("\n") == 200


def test_example_policy_does_not_make_compare_warn_of_another_model(model_file, monkeypatch):
    model = model_file(
        "{tick: 1, model: {A: 1, Q: 1}, sensors: {a: {C: 1, R: 1}, b: {C: 1, R: 2}}}"
    )
    install_example(model.parent, monkeypatch)
    command = [
        sys.executable,
        "-m",
        "sensor_scheduler",
        "compare",
        model,
        "--slots=20",
        "--seeds=1",
    ]
    result = subprocess.run(command, capture_output=True, text=True, cwd=model.parent, check=True)
    assert "warning" not in result.stderr
    assert "when_unsure failed" in (model.parent / "report.html").read_text()
