"""A base and four sensor hosts: 10 % loss, and a host cut off and brought back."""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from harness import ROOT, network
from harness.models import write_model
from harness.rig import Rig
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.starting.process import node_command
from sensor_scheduler.nodes.starting.signals import catch_signals
from sensor_scheduler.runtime.decoding.decoder import stamp_of

TICK, NAMES = 100_000_000, ("s1", "s2", "s3", "s4")
PAYLOAD = "sensor-data:" * 80  # Makes a reading about a kilobyte, and easy to spot on the wire.
DRIFT = {"sigma": 0.05, "tau": 2}  # So that every sensor is worth some slots.
MODEL = {
    "tick": TICK / 1e9,
    "model": {"motion": "constant_velocity", "process_noise": 0.2},
    "sensors": {name: {"type": "PointStamped", "R": 0.01, "drift": DRIFT} for name in NAMES},
    "planner": {"horizon": 6, "budget": 0.005, "state_weights": {"x": 1, "y": 1}},
    "network": {"delay": 0.05, "guard": 0.01, "repeats": 2},
}


def position(nanoseconds: int) -> tuple[float, float]:
    angle = nanoseconds % 10**13 / 1e9 * 2 * math.pi / 20
    return 3 * math.cos(angle), 3 * math.sin(angle)


def drive(name: str) -> None:
    """A driver that publishes once in every slot, whoever holds it."""
    stop = catch_signals()
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    publisher = rclpy.create_node(name).create_publisher(
        PointStamped, f"raw/{name}", qos.BEST_EFFORT
    )
    rng = np.random.default_rng(NAMES.index(name))
    while not stop():
        stamp = (time.time_ns() // TICK + 1) * TICK + TICK // 4
        time.sleep(max(stamp - time.time_ns(), 0) / 1e9)
        message = PointStamped(header=Header(stamp=to_time(stamp), frame_id=PAYLOAD))
        message.point.x, message.point.y = (position(stamp) + rng.normal(0, 0.1, 2)).tolist()
        publisher.publish(message)


def driver_command(name: str) -> list[str]:
    return [sys.executable, "-m", __spec__.name, "drive", name]


def gate_command(model: Path, name: str) -> list[str]:
    command = node_command("gate", {"model": str(model), "sensors": name})
    return [*command, "-r", f"__node:=gate_{name}"]


class Phase(NamedTuple):
    start: int
    end: int

    def during(self, messages: list[Any]) -> list[Any]:
        return [m for m in messages if self.start <= stamp_of(m) < self.end]

    def summary(
        self, grants: list[Any], gated: dict[str, list[Any]], estimates: list[Any]
    ) -> dict[str, Any]:
        """For when the run is over: DDS takes seconds to repair a loss, and holds back what follows."""
        points = [(e.pose.pose.position, position(stamp_of(e))) for e in self.during(estimates)]
        squares = [math.dist((p.x, p.y), true) ** 2 for p, true in points]
        return {
            "granted": Counter(grant.frame_id for grant in self.during(grants)),
            "forwarded": {sensor: len(self.during(messages)) for sensor, messages in gated.items()},
            "rmse": math.sqrt(sum(squares) / max(len(squares), 1)),
            "estimates": len(points),
        }


def on_base(prefix: str, folder: Path, seconds: float, cut: float) -> dict[str, Any]:
    model, phases = write_model(folder / "model.yaml", MODEL), {}
    with Rig(domain=7) as rig:
        grants, estimates = rig.record(Header, "grants"), rig.record(Odometry, "odometry/filtered")
        # It asks for repairs, to miss nothing.
        gated = {name: rig.record(PointStamped, f"gated/{name}") for name in NAMES}

        def phase(name: str, duration: float) -> None:
            start = rig.now()
            rig.spin(duration)
            phases[name] = Phase(start, rig.now())

        for host, name in enumerate(NAMES, 1):
            rig.spawn(f"gate_{name}", network.on_host(prefix, host, gate_command(model, name)))
            rig.spawn(name, network.on_host(prefix, host, driver_command(name)))
        rig.start("filter", model)
        rig.start("scheduler", model)

        def taking_turns() -> bool:
            recent = Counter(grant.frame_id for grant in grants[-40:])
            return min(recent[name] for name in NAMES) >= 6 and min(map(len, gated.values())) >= 15

        rig.until(taking_turns)
        phase("no faults", seconds)
        network.set_loss(prefix, 0, 10)
        phase("10 % loss", seconds)
        network.set_loss(prefix, 1, 100)
        phase("10 % loss, s1 cut off", cut)
        for host in (0, 1):
            network.set_loss(prefix, host, 0)
        restored = rig.now()
        rig.until(lambda: sum(stamp_of(m) > restored for m in gated["s1"]) >= 3)
        rejoined = (rig.now() - restored) / 1e9
        phase("s1 back", seconds)
        # Readings come in order, so one from after the phase shows that none is still under repair.
        rig.until(lambda: all(stamp_of(m[-1]) > phases["s1 back"].end for m in gated.values()))
        holders = {(stamp_of(grant) // TICK, grant.frame_id) for grant in grants}
        seen = [(stamp_of(m) // TICK, name) for name, messages in gated.items() for m in messages]
    first = min(holders)[0]  # The gates may have found the scheduler before this recorder did.
    shared = len(seen) - len({slot for slot, _ in seen})
    return {
        "phases": {name: p.summary(grants, gated, estimates) for name, p in phases.items()},
        "shared": shared,
        "ungranted": sum(slot >= first for slot, _ in set(seen) - holders),
        "rejoined": rejoined,
    }


def run(seconds: float, cut: float) -> dict[str, Any]:
    peers = ";".join(network.address(host) for host in range(5))
    with network.hosts(5) as prefix, tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "harness.scenarios.hosts",
            "base",
            prefix,
            folder,
            str(seconds),
            str(cut),
        ]
        environment = os.environ | {"ROS_STATIC_PEERS": peers}
        output = subprocess.check_output(
            network.on_host(prefix, 0, command), cwd=ROOT, env=environment
        )
    return json.loads(output)


def targets(result: dict[str, Any]) -> dict[str, bool]:
    phases = result["phases"]
    gated, lossy, back = phases["no faults"], phases["10 % loss"], phases["s1 back"]
    delivered = sum(lossy["forwarded"].values()) / sum(lossy["granted"].values())
    return {
        "no two sensors in a slot": result["shared"] == 0,
        "no reading without its grant": result["ungranted"] == 0,
        f"the grants survive the loss ({delivered:.2f} forwarded)": delivered > 0.8,
        "the host rejoins": back["forwarded"]["s1"] >= 3,
        "the estimate recovers": back["estimates"] > 0 and back["rmse"] < 2 * gated["rmse"] < 0.6,
    }


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["drive", name]:
            drive(name)
        case ["base", prefix, folder, seconds, cut]:
            print(json.dumps(on_base(prefix, Path(folder), float(seconds), float(cut))))
