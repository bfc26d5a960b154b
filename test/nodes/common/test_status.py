"""Warnings are logged without repeating themselves."""

import re

from rclpy.logging import get_logger

from sensor_scheduler.nodes.common.status import Warnings


def test_problem_that_comes_and_goes_is_logged_once_a_minute_after_the_start(capfd):
    clock = [0.0]
    warnings = Warnings(get_logger("test"), lambda: clock[0])
    for clock[0] in (3, 20, 30, 70, 90):
        warnings.set("key", f"at {clock[0]}")
        warnings.set("key", "")
    assert re.findall(r"WARN.*: at (\d+)", "".join(capfd.readouterr())) == ["3", "20", "90"]


def test_node_that_is_stopping_does_not_blame_its_peers(capfd):
    warnings = Warnings(get_logger("test"))
    warnings.set("switch", "absent before")
    warnings.is_stopping = lambda: True
    warnings.set("topic", "absent after")
    assert re.findall(r"absent (\w+)", "".join(capfd.readouterr())) == ["before"]
