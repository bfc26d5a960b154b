"""Runs live nodes with a GPS driver that needs 5 s for a fix, and measures how long it is powered.

The model first states that warm-up under an accuracy goal, and then one of 0.6 s under a power
goal. The argument is the seconds for each run, 150 by default.
"""

from __future__ import annotations

import sys
import tempfile

import numpy as np
from nav_msgs.msg import Odometry

from benchmarks.common import finish, table
from harness.rig import Rig
from harness.scenarios import slow_gps

NEED, ACCURACY, POWER, RESERVE = 5.0, 0.7, 0.3, 10.0
MOST_POWERED = 0.31  # What a timer needed with a filter that trusted the wheels.


def measure(model: dict, seconds: float) -> dict:
    """The shares are over the last two thirds of the run."""
    with Rig() as rig, tempfile.TemporaryDirectory() as folder:
        estimates = rig.record(Odometry, "odometry/filtered")
        states = slow_gps.start(rig, model, NEED, folder)
        rig.spin(seconds)
        on = np.array([state.data for state in states], dtype=int)
        stated = np.sqrt([e.pose.covariance[0] + e.pose.covariance[7] for e in estimates])
        return {
            "On": on[len(on) // 3 :].mean(),
            "Power-ups": int((np.diff(on, prepend=0) > 0).sum()),
            "Fixes": rig.count("filter: gps", "fused"),
            f"Within {ACCURACY} m": (stated[len(stated) // 3 :] <= ACCURACY).mean(),
            "Names the warm-up": "warmup of gps" in rig.status("scheduler: planner"),
        }


def main() -> None:
    seconds = float(sys.argv[1]) if sys.argv[1:] else 150
    slow = measure(slow_gps.document(26, accuracy=ACCURACY), seconds)
    cold = measure(slow_gps.document(3, power=POWER, reserve=RESERVE), seconds)
    rows = [
        [name, *(f"{value:.1%}" if isinstance(value, float) else value for value in run.values())]
        for name, run in (("Stated, accuracy", slow), ("Too short, power", cold))
    ]
    table(["Warm-up and goal", *slow], rows)
    starts = (POWER * seconds + RESERVE) / NEED
    finish(
        {
            f"a slow GPS is on at most {MOST_POWERED:.0%} of the time": slow["On"] <= MOST_POWERED,
            "a cold GPS gets a fix from half the starts that the power allows": cold["Fixes"]
            >= starts / 2,
            "its warm-up is named": cold["Names the warm-up"] and not slow["Names the warm-up"],
        }
    )


if __name__ == "__main__":
    main()
