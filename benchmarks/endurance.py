"""Checks the invariants and the memory of scheduler, gate and filter under random faults, without ROS.

The argument is the number of ticks, a million by default.
"""

from __future__ import annotations

import sys

from benchmarks.common import finish
from harness.scenarios.endurance import run


def main() -> None:
    result = run(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
    for key, value in result.items():
        print(f"{key}: {value}")
    growth = result["megabytes"][-1] - result["megabytes"][0]
    finish(
        {
            "no violations": not result["violations"],
            f"memory within 2 % after the first tenth ({growth:+.1f} MB)": growth
            < 0.02 * result["megabytes"][0],
            "the error stays small": max(result["median error by tenth"]) < 0.5,
        }
    )


if __name__ == "__main__":
    main()
