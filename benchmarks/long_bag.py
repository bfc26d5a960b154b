"""Measures the CPU time of `replay`, `calibrate` and `compare` on an ordinary robot's bag.

The yardstick is the time of only deserialising that bag. With `--hour`, the commands also run on a
bag twelve times as long, which takes about half an hour.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rosbags.highlevel import AnyReader

from benchmarks.common import finish, table
from harness.scenarios.ordinary_bag import write_drive
from sensor_scheduler.cli.output import load_kernels

TARGETS = {"replay": 6, "calibrate": 15, "compare": 40}
SHORT, HOUR = 300, 3600


def deserialising(bag: Path) -> float:
    started = time.process_time()
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            reader.deserialize(data, connection.msgtype)
    return time.process_time() - started


def measured(command: str, folder: Path) -> tuple[float, float, float]:
    """The command's CPU seconds with those of its workers, its wall seconds, and its peak in MB."""
    started, arguments = time.monotonic(), [command, "model.yaml", "bag", "--truth", "truth.csv"]
    process = subprocess.Popen(
        [sys.executable, "-m", "sensor_scheduler", *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if status:
        sys.exit(f"{command} failed")
    return usage.ru_utime + usage.ru_stime, time.monotonic() - started, usage.ru_maxrss / 1024


def main() -> None:
    load_kernels()
    rows, results, targets = [], {}, {}
    for seconds in (SHORT, HOUR) if "--hour" in sys.argv else (SHORT,):
        with tempfile.TemporaryDirectory() as name:
            write_drive(folder := Path(name), seconds)
            unit = deserialising(folder / "bag")
            for command, limit in TARGETS.items():
                cpu, wall, peak = results[seconds, command] = measured(command, folder)
                figures = f"{cpu:.0f} s", f"{cpu / unit:.0f}", f"{wall:.0f} s", f"{peak:.0f} MB"
                rows.append([f"{seconds // 60} min", f"`{command}`", *figures])
                if seconds == SHORT:
                    targets[f"{command}: at most {limit} times the deserialising"] = (
                        cpu <= limit * unit
                    )
                else:
                    most = HOUR / SHORT * results[SHORT, command][0]
                    targets[f"{command}: an hour takes no more than in proportion"] = cpu <= most
    table(["Bag", "Command", "CPU", "Times deserialising", "Wall", "Memory"], rows)
    finish(targets)


if __name__ == "__main__":
    main()
