"""Whether the estimate's 95 % ellipse holds the truth, on the installed Gazebo and `ros2 launch`."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import yaml

from benchmarks.common import finish, table
from harness import network

PACKAGES = ("sensor_scheduler", "ros_gz_sim", "ros_gz_bridge")
ELLIPSE = -2 * np.log(0.05)  # The 95 % point of chi-squared with two degrees of freedom.
STALL = 60  # Seconds without a message after which a run is given up.


class Run(NamedTuple):
    driven: float
    rmse: float
    worst: float
    inside: float
    nees: float
    warnings: list[str]


def prefix_of(package: str) -> Path | None:
    found = subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True, text=True)
    return None if found.returncode else Path(found.stdout.strip())


def obstacle() -> str | None:
    if not shutil.which("ros2"):
        return "needs ros2; source a ROS installation and the workspace of this package"
    if not (shutil.which("gz") or shutil.which("ign")):
        return "needs Gazebo, but neither gz nor ign is installed"
    missing = [package for package in PACKAGES if not prefix_of(package)]
    return f"needs the ROS packages {', '.join(missing)}" if missing else None


def again_in_a_namespace() -> int:
    """Gazebo's transport uses multicast, whatever ROS is told."""
    if reason := network.obstacle():
        sys.exit(reason)
    with network.hosts(1) as prefix:
        for line in ("ip link set lo multicast on", "ip route add 224.0.0.0/4 dev lo"):
            subprocess.run(network.on_host(prefix, 0, line.split()), check=True)
        command = [sys.executable, "-m", "benchmarks.gazebo", *sys.argv[1:], "--isolated"]
        local = os.environ | {"GZ_IP": "127.0.0.1", "IGN_IP": "127.0.0.1"}
        return subprocess.run(network.on_host(prefix, 0, command), env=local).returncode


def changed_files(folder: Path, pace: float, without: list[str]) -> list[str]:
    """Launch arguments for copies of the installed world and model, where they are to differ."""
    share, arguments = Path(prefix_of(PACKAGES[0]), "share", PACKAGES[0]), []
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


@contextmanager
def launched(arguments: list[str], log: Path) -> Iterator[subprocess.Popen]:
    command = ["ros2", "launch", PACKAGES[0], "gazebo.launch.py", "headless:=true", *arguments]
    with log.open("w") as out:
        launch = subprocess.Popen(command, stdout=out, stderr=out, start_new_session=True)
    try:
        yield launch
    finally:
        # To the group, as Ctrl-C does: a signal to the launch alone leaves the server running.
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(launch.pid, signal.SIGINT)
            launch.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()


def rows_of(messages: list) -> np.ndarray:
    """Seconds, x, y, and the four numbers of the position's covariance."""
    return np.array(
        [
            [
                m.header.stamp.sec + m.header.stamp.nanosec / 1e9,
                m.pose.pose.position.x,
                m.pose.pose.position.y,
                *m.pose.covariance[[0, 1, 6, 7]],
            ]
            for m in messages
        ]
    )


def score(estimates: np.ndarray, truth: np.ndarray, warnings: list[str]) -> Run:
    """Every estimate counts, the first ones too."""
    estimates = estimates[(estimates[:, 0] >= truth[0, 0]) & (estimates[:, 0] <= truth[-1, 0])]
    place = np.column_stack([np.interp(estimates[:, 0], truth[:, 0], truth[:, i]) for i in (1, 2)])
    error, P = estimates[:, 1:3] - place, estimates[:, 3:].reshape(-1, 2, 2)
    nees = np.einsum("ki,kij,kj->k", error, np.linalg.inv(P), error)
    distance = np.hypot(*error.T)
    return Run(
        driven=np.hypot(*np.diff(place, axis=0).T).sum(),
        rmse=np.sqrt(np.mean(distance**2)),
        worst=distance.max(),
        inside=np.mean(nees <= ELLIPSE),
        nees=nees.mean(),
        warnings=warnings,
    )


def measure(arguments: list[str], seconds: float, log: Path) -> Run:
    from nav_msgs.msg import Odometry

    from harness.rig import Rig

    with Rig(int(os.environ.get("ROS_DOMAIN_ID") or 0)) as rig, launched(arguments, log) as launch:
        truth = rig.record(Odometry, "ground_truth")
        estimates = rig.record(Odometry, "odometry/filtered")
        while not estimates or np.ptp(rows_of([estimates[0], estimates[-1]])[:, 0]) < seconds:
            count = len(estimates)
            with suppress(TimeoutError):
                rig.until(lambda n=count: len(estimates) > n or launch.poll() is not None, STALL)
            if len(estimates) == count:
                sys.exit(f"No estimate arrives. The launch printed:\n{log.read_text()}")
        warnings = re.findall(r"\[(?:WARN|WARNING|ERROR)\] (?:\[[\d.]+\] )?(.*)", log.read_text())
    return score(rows_of(estimates), rows_of(truth), warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=90, help="simulated, per run")
    parser.add_argument("--pace", type=float, default=1, help="the world's real_time_factor")
    parser.add_argument(
        "--without", nargs="+", default=[], metavar="SENSOR.KEY", help="keys to take from the model"
    )
    parser.add_argument(
        "--isolated", action="store_true", help="this is a private network namespace already"
    )
    given = parser.parse_args()
    if not all(value > 0 for value in (given.runs, given.seconds, given.pace)):
        parser.error("--runs, --seconds and --pace must be positive")
    if reason := obstacle():
        sys.exit(reason)
    if not given.isolated:
        sys.exit(again_in_a_namespace())
    with tempfile.TemporaryDirectory() as folder:
        arguments = changed_files(Path(folder), given.pace, given.without)
        runs = [measure(arguments, given.seconds, Path(folder, "log")) for _ in range(given.runs)]
    table(
        ["Run", "Driven (m)", "RMSE (m)", "Worst (m)", "In the ellipse", "Mean NEES", "Warnings"],
        [
            [
                number,
                f"{run.driven:.0f}",
                f"{run.rmse:.2f}",
                f"{run.worst:.2f}",
                f"{100 * run.inside:.1f} %",
                f"{run.nees:.2f}",
                len(run.warnings),
            ]
            for number, run in enumerate(runs, 1)
        ],
    )
    for number, run in enumerate(runs, 1):
        for warning in run.warnings:
            print(f"Run {number}: {warning}")
    finish(
        {
            "the rover drives": all(run.driven > 1 for run in runs),
            "the 95 % ellipse holds the truth 90 % of the time": all(r.inside >= 0.9 for r in runs),
            "nothing is warned of": not any(run.warnings for run in runs),
        }
    )


if __name__ == "__main__":
    main()
