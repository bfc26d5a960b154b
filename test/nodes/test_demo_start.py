"""The simulated plant does not drive off before the nodes that follow it are ready."""

import math
import subprocess
import sys

import numpy as np
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.runtime.decoding.decoder import stamp_of

LATE_GATE = """
from sensor_scheduler import load_model
from sensor_scheduler.cli.commands import demo

on_time = demo.node_command
late = ["sh", "-c", 'sleep 6; exec "$@"', "sh"]
demo.node_command = lambda kind, *rest: late * (kind == "gate") + on_time(kind, *rest)
print(*demo._run_live(load_model("demo"), 3, 0, lambda: False).plot_data.trace[0].truth)
"""


def test_demo_is_scored_from_the_start_of_its_route_though_the_gate_is_late():
    text = subprocess.check_output([sys.executable, "-c", LATE_GATE], text=True, timeout=200)
    assert np.hypot(*map(float, text.split())) < 3  # It drives 1.6 m/s.


def test_plant_waits_for_a_message_from_the_filter_and_then_resets_it_once(rig):
    inputs = rig.record(JointState, "input", qos.BEST_EFFORT)
    estimates = rig.node.create_publisher(JointState, "estimate", qos.RELIABLE)
    inputs_before_reset = []

    def reset(request, response):
        inputs_before_reset.append(len(inputs))
        return response

    rig.node.create_service(Trigger, "reset", reset)
    rig.start("simulator", "demo")
    rig.until(lambda: estimates.get_subscription_count() or inputs)
    assert not inputs  # A subscriber alone is no proof that it hears.
    assert not inputs_before_reset
    rig.until(lambda: estimates.publish(JointState()) or len(inputs) > 5)
    assert inputs_before_reset == [0]
    rig.until(lambda: not estimates.get_subscription_count())


def test_filter_that_waited_for_the_plant_does_not_take_the_wait_for_driving(rig):
    estimates = rig.record(JointState, "estimate")
    truths = rig.record(JointState, "ground_truth/state")
    rig.start("filter", "yard")
    rig.start("simulator", "yard", autostart=False)
    rig.more(estimates, 40)  # The rover's first speed and turn would put it metres away by now.
    assert rig.change_state("simulator", "CONFIGURE", "ACTIVATE")
    rig.until(lambda: len(truths) > 10)
    truth = truths[10]
    rig.until(lambda: stamp_of(estimates[-1]) >= stamp_of(truth))
    estimate = min(estimates, key=lambda one: abs(stamp_of(one) - stamp_of(truth)))
    assert math.dist(estimate.position[:2], truth.position[:2]) < 1.0  # The model's goal.
