"""Measures each policy's RMSE on the UWB recording, whose folder is the argument.

One replay is a matter of luck to about 2 %, so each is repeated with the log starting later.
"""

from __future__ import annotations

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np

from benchmarks.common import table
from sensor_scheduler import load_model
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.runs.replay import replay

POLICIES = ("all", "round_robin", "greedy", "receding")
SKIPPED_ROWS = (0, *range(41, 41 + 19 * 7, 7))


def error(model: Path, policy: str, skipped: int) -> float:
    header, *rows = (model.parent / "ranges.csv").read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        log.write_text(header + "".join(rows[skipped:]))
        recording = Recording(log, model.parent / "truth.csv")
        return replay(load_model(model).with_planner(policy=policy), recording).score.rmse


def main() -> None:
    folder = Path(sys.argv[1])
    with ProcessPoolExecutor() as pool:
        white = list(pool.map(error, repeat(folder / "white.yaml"), POLICIES, repeat(0)))
        drift = np.array(
            [
                list(pool.map(error, repeat(folder / "drift.yaml"), repeat(p), SKIPPED_ROWS))
                for p in POLICIES
            ]
        )
    table(
        ["RMSE (m)", *POLICIES],
        [
            ["white.yaml", *(f"{value:.3f}" for value in white)],
            ["drift.yaml", *(f"{value:.3f}" for value in drift[:, 0])],
            [
                f"drift.yaml, {len(SKIPPED_ROWS)} starts",
                *(f"{r.mean():.4f} ± {r.std():.4f}" for r in drift),
            ],
        ],
    )
    print(f"receding is no worse than round robin from {(drift[3] <= drift[1]).sum()} starts,")
    print(f"and within 1.10 times all from {(drift[3] <= 1.1 * drift[0]).sum()}")


if __name__ == "__main__":
    main()
