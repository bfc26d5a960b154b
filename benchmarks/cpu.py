"""The CPU time of each live demo node, over 60 seconds or the number given."""

from __future__ import annotations

import sys
import time

import psutil

from benchmarks.common import finish, table
from harness.rig import Rig

_SETTLING = 5.0


def measure(seconds: float) -> dict[str, float]:
    """Per node, the share of a core that its process takes once the planner has started."""
    with Rig() as rig:
        rig.watch_diagnostics()
        rig.start_all("demo", "simulator")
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
    shares = measure(float(sys.argv[1]) if sys.argv[1:] else 60)
    table(["Node", "Share of a core"], [[name, f"{share:.1%}"] for name, share in shares.items()])
    ratio = shares["scheduler"] / shares["gate"]
    finish({f"the scheduler at most 2.5 times the gate ({ratio:.2f})": ratio <= 2.5})


if __name__ == "__main__":
    main()
