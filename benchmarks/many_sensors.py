"""Runs ten live gates with 10 and with 100 sensors, and measures ticks kept, CPU and memory."""

from __future__ import annotations

import math
import statistics
import tempfile
from pathlib import Path

import psutil
from std_msgs.msg import String

from benchmarks.common import finish, table
from harness.models import write_model
from harness.rig import Rig

GATES, SECONDS = 10, 30


def measure(count: int, folder: Path) -> tuple[float, dict[str, str]]:
    angles = [2 * math.pi * i / count for i in range(count)]
    sensors = {
        f"s{i}": {"range_to": [10 * math.cos(a), 10 * math.sin(a)], "R": 0.01}
        for i, a in enumerate(angles)
    }
    motion = {"motion": "constant_velocity", "process_noise": 0.1, "P0": 1}
    model = write_model(
        folder / f"{count}.yaml", {"tick": 0.1, "model": motion, "sensors": sensors}
    )
    with Rig() as rig:
        rig.watch_diagnostics()
        active = rig.record(String, "active_sensor")
        for gate in range(GATES):
            rig.start("gate", model, f"gate{gate}", sensors=list(sensors)[gate::GATES])
        for kind in ("filter", "scheduler", "simulator"):
            rig.start(kind, model)
        rig.until(lambda: rig.status("scheduler: planner", "epsilon reached"), 180)
        rig.spin(20)

        def tally() -> list[int]:
            late = [
                rig.count("scheduler: planner", key)
                for key in ("undecided slots", "late decisions")
            ]
            filtered = [
                sum(rig.count(f"filter: {s}", key) for s in sensors) for key in ("fused", "granted")
            ]
            return [len(active), *late, *filtered]

        processes = {name: psutil.Process(process.pid) for name, process in rig.processes.items()}
        for process in processes.values():
            process.cpu_percent()
        before = tally()
        rig.spin(SECONDS)
        ticks, undecided, late, fused, granted = (
            b - a for a, b in zip(before, tally(), strict=True)
        )
        loads = {
            name: (p.cpu_percent(), p.memory_info().rss / 2**20) for name, p in processes.items()
        }
    figures = {
        f"ticks kept, of {10 * SECONDS}": f"{ticks - undecided}",
        "late decisions": f"{late}",
        "readings fused / granted": f"{fused} / {granted}",
    }
    for kind in ("scheduler", "filter", "gate"):
        cpu, memory = map(
            statistics.mean, zip(*(v for n, v in loads.items() if n.startswith(kind)), strict=True)
        )
        figures[f"{kind}: % of a core, MB"] = f"{cpu:.1f}, {memory:.0f}"
    return (ticks - undecided) / (10 * SECONDS), figures


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (_, few), (kept, many) = (measure(count, Path(folder)) for count in (10, 100))
    table(["", "10 sensors", "100 sensors"], [[key, few[key], many[key]] for key in few])
    finish({"99 % of the ticks kept with 100 sensors": kept >= 0.99})


if __name__ == "__main__":
    main()
