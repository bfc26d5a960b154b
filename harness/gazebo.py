"""The installed Gazebo launch file: whether it can run, and starting it apart from any network."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from harness import network

PACKAGES = ("sensor_scheduler", "ros_gz_sim", "ros_gz_bridge")


def prefix_of(package: str) -> Path | None:
    found = subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True, text=True)
    return None if found.returncode else Path(found.stdout.strip())


def share_folder() -> Path:
    return Path(prefix_of(PACKAGES[0]), "share", PACKAGES[0])


def obstacle() -> str | None:
    """Why the launch file cannot be run here, if it cannot."""
    if not shutil.which("ros2"):
        return "needs ros2; source a ROS installation and the workspace of this package"
    if not (shutil.which("gz") or shutil.which("ign")):
        return "needs Gazebo, but neither gz nor ign is installed"
    missing = [package for package in PACKAGES if not prefix_of(package)]
    return f"needs the ROS packages {', '.join(missing)}" if missing else None


def exit_on_signals() -> None:
    """Turn the first SIGINT or SIGTERM into an exit, which stops the launch, and ignore the rest."""
    numbers = signal.SIGINT, signal.SIGTERM

    def leave(received: int, _: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        sys.exit(128 + received)

    for number in numbers:
        signal.signal(number, leave)


def run_in_a_namespace(command: list[str]) -> int:
    """Run the command in a network namespace of its own, and return its exit status.

    Gazebo's transport uses multicast, whatever ROS is told.
    """
    with network.hosts(1) as prefix:
        for line in ("ip link set lo multicast on", "ip route add 224.0.0.0/4 dev lo"):
            subprocess.run(network.on_host(prefix, 0, line.split()), check=True)
        local = os.environ | {"GZ_IP": "127.0.0.1", "IGN_IP": "127.0.0.1"}
        with subprocess.Popen(network.on_host(prefix, 0, command), env=local) as child:
            try:
                return child.wait()
            finally:
                child.terminate()  # Killing it would leave its launch running.


@contextmanager
def launched(arguments: list[str], log: Path) -> Iterator[subprocess.Popen]:
    """The headless launch with these arguments. All that it prints goes to the log."""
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
