"""A rover whose GPS takes 1 W, and needs some seconds of power for a fix after every sleep."""

import sys
from pathlib import Path

from harness import ROOT
from harness.models import write_model


def document(warmup, **goal):
    """The GPS's power is the share of the time for which it is on."""
    gps = {"topic": "gps/fix", "type": "NavSatFix", "measures": ["x", "y"], "R": 0.25}
    wheels = {"topic": "odom", "type": "Odometry", "measures": ["vx", "wz"], "R": [0.01, 0.0001]}
    return {
        "tick": 0.2,
        "model": {
            "motion": "unicycle",
            "process_noise": [0.05, 0.05, 0.005],
            "P0": {"x": 400, "y": 400, "yaw": 1},
        },
        "sensors": {
            "gps": gps | {"cost": 0.2, "warmup": warmup, "switch": "gps/power"},
            "wheels": wheels | {"always_on": True, "rate": 20},
        },
        "planner": {"state_weights": {"x": 1, "y": 1}, "goal": goal},
        "filter": {"datum": [47.0, 8.0, 400.0]},
        "simulation": {"route": [[40, 0], [40, 30], [0, 30], [0, 0]], "speed": 1},
    }


def start(rig, model, need, folder):
    """Starts the nodes and the drivers. Returns the growing record of whether the GPS is on."""
    from std_msgs.msg import Bool

    rig.watch_diagnostics()
    states = rig.record(Bool, "gps/on")
    rig.spawn("rover", [sys.executable, str(ROOT / "harness" / "rover_drivers.py"), str(need)])
    rig.start_all(write_model(Path(folder) / "model.yaml", model))
    rig.matched(states)
    return states
