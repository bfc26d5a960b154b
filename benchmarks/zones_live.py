"""Measures the goal and the power of live nodes on laps of the yard, with a path that changes late.

The path leads to the dock only from 4 m before the turn. The argument is the seconds to run for,
120 by default. The simple policies are tuned in a simulation of that length, and both powers leave
out the same start-up.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from benchmarks.common import finish, table
from benchmarks.gazebo_recording import Recording
from benchmarks.zones import HELD, MOST_ENERGY
from harness.models import write_model
from harness.rig import Rig
from harness.scenarios.zones import YARD, relay_paths, replanned
from sensor_scheduler import Model, load_model
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.offline.comparison.simple_policies import at_equal_accuracy
from sensor_scheduler.offline.comparison.starts import Seeds


def measure(model: Model, seconds: float, start_up: float) -> tuple[Recording, float]:
    """What was heard, and the mean power of the GPS by its `enable` topic."""
    with Rig() as rig, tempfile.TemporaryDirectory() as folder:
        heard = {name: rig.record(Odometry, name) for name in ("ground_truth", "odometry/filtered")}
        switched: list[tuple[int, bool]] = []
        rig.node.create_subscription(
            Bool, "sensors/gps/enable", lambda m: switched.append((rig.now(), m.data)), qos.LATCHED
        )
        relayed = YARD | {"planner": YARD["planner"] | {"path": "relayed_plan"}}
        relay_paths(rig, "plan", "relayed_plan", replanned)
        rig.start_all(write_model(Path(folder) / "model.yaml", relayed))
        rig.start("simulator", "yard")
        rig.matched(*heard.values())
        start = rig.now() + start_up * seconds * 1e9
        rig.spin(seconds)
        times, on = np.array([*switched, (rig.now(), False)]).T
        share = np.diff(np.maximum(times, start)) @ on[:-1] / (times[-1] - start)
        print(rig.log)
        return Recording(model, heard, []), share * model.sensors["gps"].cost / model.tick


def main() -> None:
    model, seconds = load_model("yard"), float(sys.argv[1]) if sys.argv[1:] else 120
    matched = at_equal_accuracy(Seeds(model, 1, round(seconds / model.tick)))
    best, (heard, power) = matched.best, measure(model, seconds, matched.start_up)
    places = {"the yard": np.ones(len(heard.met), dtype=bool)} | heard.zones
    rows, targets = [], {}
    for name, inside in places.items():
        held, error = heard.met[inside].mean(), np.sqrt(np.mean(heard.distance[inside] ** 2))
        rows.append([name, f"{held:.1%}", f"{error:.2f}"])
        targets[f"the goal holds in 98 % of the slots in {name}"] = held >= HELD
        targets[f"the true error in {name} is within its goal"] = error <= heard.goal[inside].max()
    table(["Where", "Goal held", "True error (m)"], rows)
    spent = f"{power:.3f} W against {best.power:.3f} W of {best.policy}"
    targets[f"at most half the energy of the best simple policy ({spent})"] = (
        power <= MOST_ENERGY * best.power
    )
    finish(targets)


if __name__ == "__main__":
    main()
