"""Measures how replay's CPU time and memory grow with a log's length, for CSV and both kinds of bag."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import finish, table
from harness.recordings import ranges_to_bag, write_simulated
from sensor_scheduler import load_model
from sensor_scheduler.cli.main import main as command
from sensor_scheduler.cli.output import load_kernels

SLOTS = 1500


def timed(arguments: list[str]) -> None:
    """In a process of its own, so that the peak of memory is this replay's."""
    load_kernels()
    started = time.process_time()
    status = command(arguments)
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line
    )
    print(json.dumps([time.process_time() - started, int(peak.split()[1]) / 1024]))
    sys.exit(status)


def main() -> None:
    results: dict[str, list[list[float]]] = {"CSV": [], "sqlite3": [], "mcap": []}
    for slots in (SLOTS, 10 * SLOTS):
        with tempfile.TemporaryDirectory() as name:
            log, truth = write_simulated(Path(name), load_model("uwb_anchors"), slots)
            for kind, runs in results.items():
                path = (
                    log if kind == "CSV" else ranges_to_bag(log, Path(name) / kind, kind, origin=0)
                )
                replay = [
                    "replay",
                    "uwb_anchors",
                    path,
                    "--truth",
                    truth,
                    "--estimate",
                    Path(name) / "out.csv",
                ]
                output = subprocess.check_output(
                    [sys.executable, "-m", __spec__.name, *replay], text=True
                )
                runs.append(json.loads(output.splitlines()[-1]))
    rows = [
        [kind, *(f"{seconds:.1f} s, {mb:.0f} MB" for seconds, mb in runs)]
        for kind, runs in results.items()
    ]
    table(["Log", f"{SLOTS:,} slots", f"{10 * SLOTS:,} slots"], rows)
    finish(
        {
            "at most 11 times the time": all(
                long[0] <= 11 * short[0] for short, long in results.values()
            ),
            "at most 1.1 times the memory": all(
                long[1] <= 1.1 * short[1] for short, long in results.values()
            ),
        }
    )


if __name__ == "__main__":
    timed(sys.argv[1:]) if sys.argv[1:] else main()
