"""The live demo with our filter, or with an independent estimator in its place."""

from __future__ import annotations

import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from harness import ROOT
from harness.models import write_model
from harness.rig import Rig
from sensor_scheduler import load_model
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.runtime.decoding.decoder import stamp_of

TICK, TOPIC = 100_000_000, "odometry/filtered"


def external_demo(folder: Path, **planner: object) -> Path:
    document = yaml.safe_load((ROOT / "config" / "demo.yaml").read_text())
    document["filter"]["external"] = TOPIC
    document["planner"] |= planner
    return write_model(folder / "external.yaml", document)


def run(slots: int, rate: float | None, *, skip: int = 80, seed: int = 0) -> dict[str, Any]:
    """Figures for so many slots after the first `skip`. Without a `rate` in Hz, our filter runs."""
    model = load_model("demo")
    with tempfile.TemporaryDirectory() as folder, Rig() as rig:
        path = external_demo(Path(folder)) if rate else "demo"
        grants, estimates = rig.record(Header, "grants"), rig.record(Odometry, TOPIC)
        truths = rig.record(Odometry, "ground_truth")
        gated = {
            name: rig.record(message_class(model, name, sensor.gated), f"gated/{name}")
            for name, sensor in model.sensors.items()
        }
        rig.watch_diagnostics()
        rig.start("gate", path)
        rig.start("scheduler", path)
        if rate:
            rig.spawn(
                "estimator",
                [sys.executable, str(ROOT / "harness" / "textbook_node.py"), str(path), str(rate)],
            )
        else:
            rig.start("filter", path)
        rig.until(lambda: estimates and rig.status("scheduler: planner", "epsilon reached"), 300)
        rig.start("simulator", path, seed=seed)
        rig.until(lambda: truths)
        first = stamp_of(truths[0]) // TICK + skip
        late = -rig.count("scheduler: planner", "late decisions")
        rig.until(lambda: stamp_of(truths[-1]) // TICK > first + slots, 90 + skip + slots)
        late += rig.count("scheduler: planner", "late decisions")
        estimator = rig.statuses.get("scheduler: estimator", {})
    window = range(first, first + slots)
    holders = [(slot, g.frame_id) for g in grants if (slot := stamp_of(g) // TICK) in window]
    passed = [
        (slot, name)
        for name, messages in gated.items()
        for message in messages
        if (slot := stamp_of(message) // TICK) in window
    ]
    price = sum(model.sensors[name].cost for _, name in holders if name) / slots
    true = {stamp_of(m): m.pose.pose.position for m in truths if stamp_of(m) // TICK in window}
    poses = [(m.pose, true[stamp_of(m)]) for m in estimates if stamp_of(m) in true]
    variance = np.mean([pose.covariance[0] + pose.covariance[7] for pose, _ in poses])
    squares = [(p.pose.position.x - t.x) ** 2 + (p.pose.position.y - t.y) ** 2 for p, t in poses]
    return {
        "objective": float(variance + price),
        "with the true error": float(np.mean(squares) + price),
        "readings": Counter(name for _, name in passed),
        "outside their slot": len(set(passed) - set(holders)),
        "sharing a slot": len(passed) - len({slot for slot, _ in passed}),
        "late decisions": late,
        "estimator": estimator,
    }
