"""Measures the true accuracy of the rover in Gazebo, while it is healthy, held by a wall or moved."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import yaml

from benchmarks import gazebo_healthy, gazebo_held, gazebo_moved
from benchmarks.common import finish, table
from benchmarks.gazebo_drive import Drive, driving
from benchmarks.gazebo_healthy import SETTLED
from harness import gazebo, network
from harness.gazebo_world import World
from sensor_scheduler import load_model

SCENARIOS = {"healthy": gazebo_healthy, "held": gazebo_held, "moved": gazebo_moved}


def changed_files(folder: Path, pace: float, without: list[str]) -> list[str]:
    """Launch arguments for copies of the installed world and model, where they are to differ."""
    share, arguments = gazebo.share_folder(), []
    if pace != 1:
        world = ElementTree.parse(share / "gazebo" / "world.sdf")
        world.find(".//real_time_factor").text = str(pace)
        world.write(folder / "world.sdf")
        arguments.append(f"world:={folder / 'world.sdf'}")
    if without:
        model = yaml.safe_load((share / "config" / "gazebo.yaml").read_text())
        for name, _, key in (path.partition(".") for path in without):
            if model["sensors"].get(name, {}).pop(key, None) is None:
                sys.exit(f"--without: the model has no sensors.{name}.{key}")
        (folder / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
        arguments.append(f"model:={folder / 'model.yaml'}")
    return arguments


def measure(drive: Drive, given: argparse.Namespace, share: Path) -> Any:
    """One run of the chosen scenario."""
    if given.scenario == "healthy":
        return gazebo_healthy.measure(drive, given.seconds)
    world = drive.call(World, share / "gazebo" / "world.sdf")
    drive.pass_site(given.lap - 1)
    return SCENARIOS[given.scenario].measure(drive, world, given.seconds)


def report(runs: list[Any]) -> None:
    rows = [{"Run": number, **run.row()} for number, run in enumerate(runs, 1)]
    table(list(rows[0]), [list(row.values()) for row in rows])
    for number, run in enumerate(runs, 1):
        for line in (run.summary(), *run.warnings):
            print(f"Run {number}: {line}")


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", choices=SCENARIOS, default="healthy")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--seconds", type=float, help="simulated, per run (180), or after the end of a fault (40)"
    )
    parser.add_argument("--lap", type=int, default=1, help="in which the rover is held or moved")
    parser.add_argument("--pace", type=float, default=1, help="the world's real_time_factor")
    parser.add_argument("--policy", help="instead of the model's, such as fixed_rate")
    parser.add_argument(
        "--without", nargs="+", default=[], metavar="SENSOR.KEY", help="keys to take from the model"
    )
    parser.add_argument(
        "--isolated", action="store_true", help="this is a private network namespace already"
    )
    given = parser.parse_args()
    if given.seconds is None:
        given.seconds = SCENARIOS[given.scenario].SECONDS
    if not (given.runs > 0 and given.lap > 0 and given.pace > 0 and given.seconds > SETTLED + 1):
        parser.error(
            f"--runs, --lap and --pace must be positive, and --seconds above {SETTLED + 1}"
        )
    if given.scenario == "healthy" and given.lap != 1:
        parser.error("--lap needs --scenario held or moved")
    return given


def main() -> None:
    given = options()
    if reason := gazebo.obstacle():
        sys.exit(reason)
    gazebo.exit_on_signals()
    if not given.isolated:
        again = [sys.executable, "-m", "benchmarks.gazebo", *sys.argv[1:], "--isolated"]
        sys.exit(network.obstacle() or gazebo.run_in_a_namespace(again))
    # This also compiles the solver, which a first launch would otherwise warn of.
    check = ["ros2", "run", "sensor_scheduler", "sensor-scheduler", "check", "gazebo"]
    subprocess.run(check, stdout=subprocess.DEVNULL, check=True)
    share, runs = gazebo.share_folder(), []
    model = load_model(share / "config" / "gazebo.yaml")
    with tempfile.TemporaryDirectory() as folder:
        arguments = changed_files(Path(folder), given.pace, given.without)
        arguments += [f"policy:={given.policy}"] if given.policy else []
        for _ in range(given.runs):
            with driving(model, arguments, Path(folder, "log")) as drive:
                runs.append(measure(drive, given, share))
    report(runs)
    finish(SCENARIOS[given.scenario].targets(model, runs))


if __name__ == "__main__":
    main()
