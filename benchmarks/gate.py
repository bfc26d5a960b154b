"""Measures the gate's delay against a bare rclpy relay, and runs the demo at 100 ticks a second."""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import PointStamped
from std_msgs.msg import Header

from benchmarks.common import finish, table
from harness.models import write_model
from harness.rig import Rig
from sensor_scheduler.model.file.loader import open_model
from sensor_scheduler.nodes.conversion.encode import to_time

TICK = 20_000_000
SAMPLES, SECONDS = 1000, 60


def relay() -> None:
    rclpy.init()
    node = rclpy.create_node("relay")
    node.create_subscription(
        PointStamped, "in", node.create_publisher(PointStamped, "out", 10).publish, 10
    )
    rclpy.spin(node)


def delays(folder: Path) -> dict[str, float]:
    """From publishing to receiving. The two take turns, slot by slot, in the middle of a slot."""
    sensor = {"type": "geometry_msgs/msg/PointStamped", "R": 1}
    sensors = dict.fromkeys("abcd", sensor)
    document = {"tick": TICK / 1e9, "model": {"motion": "random_walk"}, "sensors": sensors}
    with Rig() as rig:
        rig.start("gate", write_model(folder / "gate.yaml", document))
        rig.spawn("relay", [sys.executable, "-m", "benchmarks.gate", "relay"])
        grants, measured = rig.publisher(Header, "grants"), {"gate": [], "bare relay": []}
        paths = [
            (measured[name], rig.publisher(PointStamped, source), rig.record(PointStamped, sink))
            for name, source, sink in (("gate", "raw/a", "gated/a"), ("bare relay", "in", "out"))
        ]
        rig.spin(3)
        for turn in range(2 * SAMPLES):
            samples, publisher, received = paths[turn % 2]
            start = (rig.now() // TICK + 1) * TICK
            grants.publish(Header(stamp=to_time(start), frame_id="a"))
            message = PointStamped(header=Header(stamp=to_time(start + TICK // 2)))
            rig.spin((start + TICK // 2 - rig.now()) / 1e9)
            sent = time.perf_counter()
            publisher.publish(message)
            rig.more(received, 1)
            samples.append(time.perf_counter() - sent)
    return {name: statistics.median(samples) for name, samples in measured.items()}


def fast_demo(folder: Path) -> dict[str, float]:
    model = write_model(folder / "fast.yaml", open_model("demo")[0].plain() | {"tick": 0.01})
    keys = ("decisions", "undecided slots", "late decisions")
    with Rig() as rig:
        rig.watch_diagnostics()
        rig.start_all(model, "simulator")
        rig.until(lambda: rig.status("scheduler: planner", "epsilon reached"))
        rig.spin(3)

        def tally() -> list[float]:
            rig.statuses.clear()
            rig.until(lambda: rig.status("scheduler: planner"))
            return [time.monotonic(), *(rig.count("scheduler: planner", key) for key in keys)]

        before = tally()
        rig.spin(SECONDS)
        return dict(
            zip(
                ("seconds", *keys),
                (b - a for a, b in zip(before, tally(), strict=True)),
                strict=True,
            )
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        median, run = delays(Path(folder)), fast_demo(Path(folder))
    table(
        ["Path", "Median delay (ms)"],
        [[name, f"{1e3 * delay:.3f}"] for name, delay in median.items()],
    )
    table(list(run), [[f"{value:.0f}" for value in run.values()]])
    ratio, rate = median["gate"] / median["bare relay"], run["decisions"] / run["seconds"]
    undecided = run["undecided slots"] / (run["decisions"] + run["undecided slots"])
    finish(
        {
            f"the gate within 1.5 relays ({ratio:.2f})": ratio <= 1.5,
            f"100 ticks a second ({rate:.2f})": rate > 99.8,
            f"under 0.1 % undecided ({undecided:.3%})": undecided < 1e-3,
        }
    )


if __name__ == "__main__":
    relay() if sys.argv[1:] == ["relay"] else main()
