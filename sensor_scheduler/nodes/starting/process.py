"""Runs the nodes as child processes, without `ros2 launch`."""

from __future__ import annotations

import ctypes
import importlib.util
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.nodes.common.saved_state import STATE_FOLDER, state_folder

RESPAWN_DELAY = 1.0  # Seconds.
_PR_SET_PDEATHSIG = 1


def require_ros() -> None:
    """Raise a `SchedulerError` that says how to get ROS, unless rclpy is installed."""
    if importlib.util.find_spec("rclpy") is None:
        raise SchedulerError(
            "the live nodes need ROS 2: source an installation, or without one run `make setup` "
            "or install this package with its extra kilted or jazzy"
        )


def stay_on_this_host() -> None:
    """Keep DDS off the network, here and in processes started from now on."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def node_command(kind: str, parameters: Mapping[str, object], namespace: str = "") -> list[str]:
    """Return the command line that runs a node with these parameters.

    Values are written as JSON, which is valid YAML, so ROS reads each with its own type and text.
    """
    command = [sys.executable, "-m", "sensor_scheduler.nodes.main", kind, "--ros-args"]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return command + (["-r", f"__ns:=/{namespace.strip('/')}"] if namespace else [])


class NodeGroup:
    """Starts named commands, restarts any that die, and stops them all on leaving the `with` block.

    The group is one launch: its nodes share a temporary folder for their saved state.
    """

    def __init__(self, commands: Mapping[str, list[str]]) -> None:
        self._commands = commands
        self._died: dict[str, float] = {}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> NodeGroup:
        self._state = state_folder()
        for name in self._commands:
            self._start(name)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        for process in self.processes.values():
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._state.cleanup()

    def supervise(self) -> None:
        """Restart the nodes that have been dead for `RESPAWN_DELAY`. Call it often.

        Raises:
            SchedulerError: a node refused its input, and would do so again.
        """
        for name, process in list(self.processes.items()):
            if process.poll() is None:
                continue
            if process.returncode == 2:
                raise SchedulerError(f"the {name} node refused its input; see its message above")
            if time.monotonic() - self._died.setdefault(name, time.monotonic()) > RESPAWN_DELAY:
                print(
                    f"the {name} node ended ({process.returncode}); restarting it", file=sys.stderr
                )
                del self._died[name]
                self._start(name)

    def _start(self, name: str) -> None:
        prctl = getattr(ctypes.CDLL(None), "prctl", None)
        self.processes[name] = subprocess.Popen(
            self._commands[name],
            env=os.environ | {STATE_FOLDER: self._state.name},
            # Even if this process is killed, no scheduler may be left granting slots.
            preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)) if prctl else None,
        )
