"""The simulated plant does not drive off before the nodes that follow it are ready."""

import subprocess
import sys

import numpy as np
from sensor_msgs.msg import JointState

from sensor_scheduler.nodes.common import qos

LATE_GATE = """
from sensor_scheduler import load_model
from sensor_scheduler.cli.commands import demo

on_time = demo.node_command
late = ["sh", "-c", 'sleep 6; exec "$@"', "sh"]
demo.node_command = lambda kind, *rest: late * (kind == "gate") + on_time(kind, *rest)
print(*demo._run_live(load_model("demo"), 3, 0, lambda: False).trace[0].truth)
"""


def test_demo_is_scored_from_the_start_of_its_route_though_the_gate_is_late():
    text = subprocess.check_output([sys.executable, "-c", LATE_GATE], text=True, timeout=200)
    assert np.hypot(*map(float, text.split())) < 3  # It drives 1.6 m/s.


def test_plant_waits_for_a_message_from_the_filter(rig):
    inputs = rig.record(JointState, "input", qos.BEST_EFFORT)
    estimates = rig.node.create_publisher(JointState, "estimate", qos.RELIABLE)
    rig.start("simulator", "demo")
    rig.until(lambda: estimates.get_subscription_count() or inputs)
    assert not inputs  # A subscriber alone is no proof that it hears.
    rig.until(lambda: estimates.publish(JointState()) or inputs)
    rig.until(lambda: not estimates.get_subscription_count())
