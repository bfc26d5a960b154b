"""Compares the live demo with our filter against the same with an external FilterPy estimator.

The argument is the seconds for each run, 60 by default.
"""

from __future__ import annotations

import sys

from benchmarks.common import finish, table
from harness.scenarios.external import run

ESTIMATORS = {"our filter": None, "FilterPy at 50 Hz": 50, "FilterPy at 1 Hz": 1}
FIGURES = ("objective", "with the true error")
COUNTS = ("outside their slot", "sharing a slot", "late decisions")


def main() -> None:
    slots = round(10 * float(sys.argv[1])) if sys.argv[1:] else 600
    results = {name: run(slots, rate) for name, rate in ESTIMATORS.items()}
    rows = [
        [
            name,
            *(f"{result[key]:.4f}" for key in FIGURES),
            sum(result["readings"].values()),
            *(result[key] for key in COUNTS),
        ]
        for name, result in results.items()
    ]
    table(["Estimator", *FIGURES, "readings", *COUNTS], rows)
    ours, targets = results.pop("our filter"), {}
    for name, result in results.items():
        ratio, broken = result["objective"] / ours["objective"], sum(result[k] for k in COUNTS[:2])
        targets[f"{name}: the gate's rules hold"] = bool(result["readings"]) and not broken
        targets[f"{name}: the objective is within 20 % ({ratio:.3f})"] = abs(ratio - 1) <= 0.2
    finish(targets)


if __name__ == "__main__":
    main()
