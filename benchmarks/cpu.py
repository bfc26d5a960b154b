"""Measures the CPU time of each live node of the shipped models `demo` and `yard`.

The argument is the seconds to measure for, 60 by default. `yard` looks a minute ahead, and runs a
second time with a path as dense as Nav2's.
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.common import finish, table
from harness.models import write_model
from harness.rig import Rig
from harness.scenarios.zones import YARD, relay_paths

_SETTLING = 5.0


def measure(model: object, seconds: float, *, dense: bool = False) -> dict[str, float]:
    """Per node, the share of a core that its process takes once the planner has started."""
    with Rig() as rig:
        rig.watch_diagnostics()
        rig.start_all(model)
        rig.start("simulator", "yard" if dense else model)
        if dense:
            relay_paths(rig, "plan", "dense_plan")
        rig.until(lambda: rig.status("scheduler: planner", "epsilon reached"))
        rig.spin(_SETTLING)

        def used() -> dict[str, float]:
            return {n: sum(psutil.Process(p.pid).cpu_times()[:2]) for n, p in rig.processes.items()}

        started, before = time.monotonic(), used()
        rig.spin(seconds)
        elapsed, after = time.monotonic() - started, used()
        for key in ("decisions", "late decisions", "time, median", "time, 99th percentile"):
            print(f"{key}: {rig.status('scheduler: planner', key)}")
    return {name: (after[name] - before[name]) / elapsed for name in before}


def main() -> None:
    seconds = float(sys.argv[1]) if sys.argv[1:] else 60
    runs = {name: measure(name, seconds) for name in ("demo", "yard")}
    with tempfile.TemporaryDirectory() as folder:
        document = YARD | {"planner": YARD["planner"] | {"path": "dense_plan"}}
        model = write_model(Path(folder) / "yard.yaml", document)
        runs["yard, dense path"] = measure(model, seconds, dense=True)
    nodes, targets = list(runs["demo"]), {}
    rows = [[name, *(f"{shares[node]:.1%}" for node in nodes)] for name, shares in runs.items()]
    table(["Share of a core", *nodes], rows)
    for name, shares in runs.items():
        ratio, most = shares["scheduler"] / shares["gate"], 2.5 if name == "demo" else 3
        targets[f"{name}: the scheduler at most {most} times the gate ({ratio:.2f})"] = (
            ratio <= most
        )
    finish(targets)


if __name__ == "__main__":
    main()
