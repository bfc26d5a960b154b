"""Runs the live demo nodes for a long time, and checks for growing memory, drift and missed slots.

The argument is the seconds to run for, 1,200 by default.
"""

from __future__ import annotations

import sys

from benchmarks.common import finish
from harness.scenarios.soak import TICK, run


def main() -> None:
    result = run(float(sys.argv[1]) if sys.argv[1:] else 1200)
    for key, value in result.items():
        print(f"{key}: {value}")
    early, late = result["ms into the slot, first and last tenth"]
    finish(
        {
            "memory within 3 %": all(
                b < 1.03 * a for a, b in result["megabytes, first and last"].values()
            ),
            "the covariance stays positive": result["least eigenvalue"] > 0,
            "no drift": not result["stamps off the grid"] and abs(late - early) < 0.05 * TICK / 1e6,
            "under 0.1 % of the slots missed": result["slots missed"] < 1e-3 * result["slots"],
            "a quiet log": len(result["log"]) <= 3,
            "clean exits": not any(result["exit statuses"]),
        }
    )


if __name__ == "__main__":
    main()
