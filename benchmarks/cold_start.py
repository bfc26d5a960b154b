"""Measures the CPU time of compiling the kernels at a first start, against that of version 0.2.0.

Both versions compile at the same time on one core, so that they meet the same load.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import finish, table

ROOT, RELEASE, RUNS = Path(__file__).parents[1], "ca016e7", 3
# The release has no compiled filter.
COMPILE = """
import time
from sensor_scheduler.solver import search
began = time.process_time()
search.load_kernels()
print(time.process_time() - began)
if {with_filter}:
    from sensor_scheduler.runtime.estimation import backend
    backend.load()
print(time.process_time() - began)
"""


def compiling(source: Path, cache: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-c", COMPILE.format(with_filter=source == ROOT)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(source)}
    return subprocess.Popen(command, cwd=source, env=environment, stdout=subprocess.PIPE, text=True)


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as scratch:
        release = Path(scratch)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            sys.exit(f"this needs a clone that has the commit {RELEASE}")
        subprocess.run(["tar", "x"], cwd=release, input=archive.stdout, check=True)
        for run in range(1, RUNS + 1):
            both = [compiling(source, release / f"cache_{run}") for source in (release, ROOT)]
            (_, old), (solver, new) = (map(float, one.communicate()[0].split()) for one in both)
            ratios.append(new / old)
            rows.append(
                [run, *(f"{s:.1f}" for s in (old, solver, new - solver)), f"{new / old:.2f}"]
            )
    table(["Run", "Version 0.2.0 (s)", "Solver (s)", "Filter (s)", "Ratio"], rows)
    finish({"at most half of the release's time": sum(ratios) / RUNS <= 0.5})


if __name__ == "__main__":
    main()
