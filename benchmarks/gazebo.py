"""Whether the rover keeps its accuracy goal, truly and at what cost, on the installed Gazebo."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import yaml
from scipy.integrate import cumulative_trapezoid

from benchmarks.common import finish, table
from harness import network
from sensor_scheduler import load_model
from sensor_scheduler.model.spec import Model

PACKAGES = ("sensor_scheduler", "ros_gz_sim", "ros_gz_bridge")
ELLIPSE = -2 * np.log(0.05)  # The 95 % point of chi-squared with two degrees of freedom.
SETTLED = 10  # Seconds after the first estimate by which position and heading should be found.
STALL = 60  # Seconds without a message after which a run is given up.


class Run(NamedTuple):
    driven: float
    rmse: float
    worst: float
    inside: float
    nees: float
    met: float
    met_later: float
    watts: float
    readings: Counter[str]
    drift: float
    warnings: list[str]


def prefix_of(package: str) -> Path | None:
    found = subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True, text=True)
    return None if found.returncode else Path(found.stdout.strip())


def share_folder() -> Path:
    return Path(prefix_of(PACKAGES[0]), "share", PACKAGES[0])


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
    share, arguments = share_folder(), []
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


def seconds_of(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def rows_of(messages: list) -> np.ndarray:
    """Seconds, x, y, and the four numbers of the position's covariance."""
    return np.array(
        [
            [
                seconds_of(m.header.stamp),
                m.pose.pose.position.x,
                m.pose.pose.position.y,
                *m.pose.covariance[[0, 1, 6, 7]],
            ]
            for m in messages
        ]
    )


def dead_reckoning(model: Model, heard: dict[str, list], times: np.ndarray) -> np.ndarray:
    """The path by wheels and gyro alone, from the true pose at the first of these times."""

    def sampled(topic: str, value: Callable[[Any], float]) -> np.ndarray:
        messages = heard[topic]
        return np.interp(
            times, [seconds_of(m.header.stamp) for m in messages], [*map(value, messages)]
        )

    upward = model.sensors["gyro"].mount.rotation[2]
    xyz = attrgetter("x", "y", "z")
    wz = sampled("imu", lambda m: upward @ xyz(m.angular_velocity))
    v = sampled("odom", lambda m: m.twist.twist.linear.x)
    start = min(
        heard["ground_truth"], key=lambda m: abs(seconds_of(m.header.stamp) - times[0])
    ).pose.pose
    yaw = 2 * np.arctan2(start.orientation.z, start.orientation.w)
    yaw += cumulative_trapezoid(wz, times, initial=0)
    steps = cumulative_trapezoid([v * np.cos(yaw), v * np.sin(yaw)], times, initial=0)
    return steps.T + xyz(start.position)[:2]


def score(model: Model, heard: dict[str, list], warnings: list[str]) -> Run:
    """Every estimate counts, the first ones too. A grant costs, whether or not a reading comes."""
    estimates, truth = rows_of(heard["odometry/filtered"]), rows_of(heard["ground_truth"])
    estimates = estimates[(estimates[:, 0] >= truth[0, 0]) & (estimates[:, 0] <= truth[-1, 0])]
    place = np.column_stack([np.interp(estimates[:, 0], truth[:, 0], truth[:, i]) for i in (1, 2)])
    error, P = estimates[:, 1:3] - place, estimates[:, 3:].reshape(-1, 2, 2)
    nees = np.einsum("ki,kij,kj->k", error, np.linalg.inv(P), error)
    distance = np.hypot(*error.T)
    first, last = estimates[[0, -1], 0]
    met = np.trace(P, axis1=1, axis2=2) <= model.planner.goal.accuracy**2
    grants = [m for m in heard["grants"] if m.frame_id and first <= seconds_of(m.stamp) < last]
    readings = Counter(m.frame_id for m in grants)
    truth = truth[truth[:, 0] >= first]
    return Run(
        driven=np.hypot(*np.diff(place, axis=0).T).sum(),
        rmse=np.sqrt(np.mean(distance**2)),
        worst=distance.max(),
        inside=np.mean(nees <= ELLIPSE),
        nees=nees.mean(),
        met=met.mean(),
        met_later=met[estimates[:, 0] >= first + SETTLED].mean(),
        watts=sum(model.sensors[name].cost * n for name, n in readings.items()) / (last - first),
        readings=readings,
        drift=np.hypot(*(dead_reckoning(model, heard, truth[:, 0]) - truth[:, 1:3]).T).max(),
        warnings=warnings,
    )


def measure(model: Model, arguments: list[str], seconds: float, log: Path) -> Run:
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu
    from std_msgs.msg import Header

    from harness.rig import Rig

    with Rig(int(os.environ.get("ROS_DOMAIN_ID") or 0)) as rig, launched(arguments, log) as launch:
        topics = dict.fromkeys(("ground_truth", "odom", "odometry/filtered"), Odometry)
        topics |= {"imu": Imu, "grants": Header}
        heard = {topic: rig.record(kind, topic) for topic, kind in topics.items()}
        estimates = heard["odometry/filtered"]
        while not estimates or np.ptp(rows_of([estimates[0], estimates[-1]])[:, 0]) < seconds:
            count = len(estimates)
            with suppress(TimeoutError):
                rig.until(lambda n=count: len(estimates) > n or launch.poll() is not None, STALL)
            if len(estimates) == count:
                sys.exit(f"No estimate arrives. The launch printed:\n{log.read_text()}")
        warnings = re.findall(r"\[(?:WARN|WARNING|ERROR)\] (?:\[[\d.]+\] )?(.*)", log.read_text())
    return score(model, heard, warnings)


def report(runs: list[Run]) -> None:
    rows = [
        {
            "Run": number,
            "Driven (m)": f"{run.driven:.0f}",
            "Dead reckoning (m)": f"{run.drift:.1f}",
            "Goal met": f"{100 * run.met:.1f} %",
            f"After {SETTLED} s": f"{100 * run.met_later:.1f} %",
            "RMSE (m)": f"{run.rmse:.2f}",
            "Worst (m)": f"{run.worst:.2f}",
            "In the ellipse": f"{100 * run.inside:.1f} %",
            "Mean NEES": f"{run.nees:.2f}",
            "Power (W)": f"{run.watts:.3f}",
            "Warnings": len(run.warnings),
        }
        for number, run in enumerate(runs, 1)
    ]
    table(list(rows[0]), [list(row.values()) for row in rows])
    for number, run in enumerate(runs, 1):
        granted = ", ".join(f"{name} {count}" for name, count in sorted(run.readings.items()))
        for line in (f"granted {granted}", *run.warnings):
            print(f"Run {number}: {line}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=180, help="simulated, per run")
    parser.add_argument("--pace", type=float, default=1, help="the world's real_time_factor")
    parser.add_argument("--policy", help="instead of the model's, such as fixed_rate")
    parser.add_argument(
        "--without", nargs="+", default=[], metavar="SENSOR.KEY", help="keys to take from the model"
    )
    parser.add_argument(
        "--isolated", action="store_true", help="this is a private network namespace already"
    )
    given = parser.parse_args()
    if not (given.runs > 0 and given.pace > 0 and given.seconds > SETTLED + 1):
        parser.error(f"--runs and --pace must be positive, and --seconds above {SETTLED + 1}")
    if reason := obstacle():
        sys.exit(reason)
    if not given.isolated:
        sys.exit(again_in_a_namespace())
    # This also compiles the solver, which a first launch would otherwise warn of.
    check = ["ros2", "run", PACKAGES[0], "sensor-scheduler", "check", "gazebo"]
    subprocess.run(check, stdout=subprocess.DEVNULL, check=True)
    model = load_model(share_folder() / "config" / "gazebo.yaml")
    with tempfile.TemporaryDirectory() as folder:
        arguments = changed_files(Path(folder), given.pace, given.without)
        arguments += [f"policy:={given.policy}"] if given.policy else []
        log = Path(folder, "log")
        runs = [measure(model, arguments, given.seconds, log) for _ in range(given.runs)]
    report(runs)
    accuracy, rmse = model.planner.goal.accuracy, np.sqrt(np.mean([run.rmse**2 for run in runs]))
    finish(
        {
            "the rover drives": all(run.driven > 1 for run in runs),
            "dead reckoning misses the goal": all(r.drift > accuracy for r in runs),
            "the true RMSE of all runs together is within the goal": rmse <= accuracy,
            "the 95 % ellipse holds the truth 90 % of the time": all(r.inside >= 0.9 for r in runs),
            "nothing is warned of": not any(run.warnings for run in runs),
        }
    )


if __name__ == "__main__":
    main()
