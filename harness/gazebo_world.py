"""Changes to a running Gazebo world, through the command line of its services."""

from __future__ import annotations

import math
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

# Harmonic's command and Fortress's, each with the package of its message types.
_COMMANDS = {"gz": "gz.msgs", "ign": "ignition.msgs"}
_TIMEOUT = 10_000  # Milliseconds that the server may take to answer.
_WALL = (
    "<sdf version='1.8'><model name='wall'><static>true</static>"
    "<pose>{x} {y} 0.25 0 0 {yaw}</pose><link name='wall'><collision name='wall'>"
    "<geometry><box><size>0.1 3 0.5</size></box></geometry>"
    "</collision></link></model></sdf>"
)


class World:
    """The world of an SDF file, on a server that is running already."""

    def __init__(self, path: Path) -> None:
        world = ElementTree.parse(path).find("world")
        self._services = f"/world/{world.get('name')}"
        self._rover_height = float(world.findtext("model[@name='rover']/pose").split()[2])
        # Both commands may be installed, and gz may be that of Gazebo Classic.
        for self._command in filter(shutil.which, _COMMANDS):
            if f"{self._services}/set_pose" in self._run("--list").split():
                return
        raise RuntimeError(
            f"neither `gz service` nor `ign service` lists {self._services}/set_pose"
        )

    def add_wall(self, x: float, y: float, yaw: float) -> None:
        """Put a wall of 3 m across the way of a rover that comes to (x, y) with this heading."""
        self._call("create", "EntityFactory", f'sdf: "{_WALL.format(x=x, y=y, yaw=yaw)}"')

    def remove_wall(self) -> None:
        self._call("remove", "Entity", 'name: "wall" type: MODEL')

    def place_rover(self, x: float, y: float, yaw: float) -> None:
        position = f"position {{x: {x} y: {y} z: {self._rover_height}}}"
        orientation = f"orientation {{z: {math.sin(yaw / 2)} w: {math.cos(yaw / 2)}}}"
        self._call("set_pose", "Pose", f'name: "rover" {position} {orientation}')

    def _call(self, service: str, request_type: str, request: str) -> None:
        package = _COMMANDS[self._command]
        answer = self._run(
            *("--service", f"{self._services}/{service}", "--timeout", str(_TIMEOUT)),
            *("--reqtype", f"{package}.{request_type}", "--reptype", f"{package}.Boolean"),
            *("--req", request),
        )
        # The command's exit status is zero even after a timeout.
        if "data: true" not in answer:
            raise RuntimeError(f"{self._services}/{service} failed: {answer.strip() or 'refused'}")

    def _run(self, *arguments: str) -> str:
        done = subprocess.run(
            [self._command, "service", *arguments], capture_output=True, text=True
        )
        return done.stdout + done.stderr
