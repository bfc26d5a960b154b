"""The route node holds the robot until there is an estimate."""

import pytest
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from sensor_scheduler.nodes.conversion.encode import to_time
from support import ROOT, SECOND


def at_origin(stamp):
    message = Odometry()
    message.header.stamp = to_time(stamp)
    return message


@pytest.mark.parametrize("external", [None, "ekf/odometry"])
def test_robot_waits_for_an_estimate_and_again_after_a_reset(rig, tmp_path, external):
    model = yaml.safe_load((ROOT / "config" / "gazebo.yaml").read_text())
    if external:
        model["filter"]["external"] = external
    (path := tmp_path / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    topic, commands = external or "odometry/filtered", rig.record(Twist, "cmd_vel")
    rig.start("route", path, use_sim_time=True)
    truth, estimates = rig.publisher(Odometry, "ground_truth"), rig.publisher(Odometry, topic)

    def play(now, estimated, until):
        def step():
            rig.set_clock(now)
            truth.publish(at_origin(now))
            if estimated:
                estimates.publish(at_origin(estimated))
            rig.spin(0.05)
            return until()

        commands.clear()
        rig.until(step)
        return [command != Twist() for command in commands]

    def drives():
        return commands and commands[-1].linear.x > 0

    late, early = 100 * SECOND, 2 * SECOND
    if external:
        complaint = f"Not driving: no estimate arrives on {topic}"
        assert not any(play(late, None, lambda: commands and complaint in rig.log))
    else:
        assert not any(play(late, None, lambda: len(commands) >= 10))
    play(late, late, drives)
    # An estimate from before the reset does not count.
    play(early, late, lambda: commands and not drives())
    assert not any(play(early, late, lambda: len(commands) >= 10))
    play(early, early, drives)
