"""Measures the filter's error, and which sensor it blames, on seeded drives with one fault or none.

The arguments are the names of drives, if not all are wanted.
"""

from __future__ import annotations

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import finish, table
from harness.scenarios.faults import DRIVES, Result, run

SEEDS = 10
# Per drive, the limit on the mean RMSE in metres, and the sensor that every run must name.
TARGETS = {
    "wheels_spin": (0.3, "wheels"),
    "wheels_spin_briefly": (0.7, None),
    "unsigned_speed": (1.5, "wheels"),
    "velocity_in_world_axes": (math.inf, "wheels"),
    "compass_3_degrees": (0.7, None),
    "heading_quarter_turn": (1.0, "heading"),
    "gyro_bias": (0.7, None),
    "gyro_dies": (math.inf, "gyro"),
}


def one(name: str, seed: int) -> Result:
    return run(DRIVES[name], seed)


def main() -> None:
    if set(sys.argv[1:]) - set(DRIVES):
        sys.exit(f"usage: python -m benchmarks.faults [{' | '.join(DRIVES)}]...")
    rows, targets = [], {}
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[1:] or DRIVES:
            results = list(pool.map(one, [name] * SEEDS, range(SEEDS)))
            errors = np.array([result.rmse for result in results])
            named = [sensor for result in results for sensor in result.named]
            rows.append(
                [
                    f"`{name}`",
                    f"{errors.mean():.2f} ({errors.max():.2f})",
                    f"{np.mean([result.worst for result in results]):.1f}",
                    f"{np.mean([len(result.fixes) for result in results]):.1f}",
                    ", ".join(f"{s} {named.count(s)}" for s in sorted(set(named))) or "none",
                ]
            )
            if name.startswith("healthy"):
                targets[f"{name} gets no warning"] = not named
            limit, culprit = TARGETS.get(name, (math.inf, None))
            if limit < math.inf:
                targets[f"{name} is within {limit} m"] = errors.mean() < limit
            if culprit:
                targets[f"{name} names {culprit}"] = named.count(culprit) == SEEDS
    table(["Drive", "RMSE (worst seed)", "Largest error", "Fixes", "Runs that warn of"], rows)
    finish(targets)


if __name__ == "__main__":
    main()
