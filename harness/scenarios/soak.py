"""The live demo nodes, watched for missed slots, drift and growing memory."""

from __future__ import annotations

import statistics
from typing import Any

import numpy as np
import psutil
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, String

from harness.rig import DEEP, Rig
from sensor_scheduler.nodes.conversion.outputs import read_state
from sensor_scheduler.runtime.decoding.decoder import stamp_of

TICK = 100_000_000


def run(seconds: float, *, quick: bool = False) -> dict[str, Any]:
    lateness: list[float] = []
    with Rig(quick=quick) as rig:
        rig.watch_diagnostics()
        rig.start_all("demo", "simulator")
        rig.until(lambda: rig.status("scheduler: planner", "epsilon reached"))
        rig.connected()
        rig.spin(seconds / 10)
        grants, estimates = rig.record(Header, "grants"), rig.record(JointState, "estimate")
        rig.node.create_subscription(
            String, "active_sensor", lambda _: lateness.append(rig.now() % TICK / 1e6), DEEP
        )
        rig.matched(grants, estimates, lateness)

        def megabytes() -> dict[str, float]:
            return {
                n: round(psutil.Process(p.pid).memory_info().rss / 2**20, 1)
                for n, p in rig.processes.items()
            }

        first, quiet = megabytes(), rig.log
        rig.spin(0.9 * seconds)
        memory = {name: (first[name], last) for name, last in megabytes().items()}
        logged, statuses = rig.log[len(quiet) :].splitlines(), rig.stop(*rig.processes)
    stamps, tenth = [stamp_of(grant) for grant in grants], len(lateness) // 10
    return {
        "slots": len(stamps),
        "slots missed": (stamps[-1] - stamps[0]) // TICK + 1 - len(set(stamps)),
        "stamps off the grid": sum(stamp % TICK != 0 for stamp in stamps),
        "ms into the slot, first and last tenth": [
            statistics.median(part) for part in (lateness[:tenth], lateness[-tenth:])
        ],
        "least eigenvalue": min(np.linalg.eigvalsh(read_state(e, 4)[1])[0] for e in estimates),
        "megabytes, first and last": memory,
        "log": logged,
        "exit statuses": statuses,
    }
