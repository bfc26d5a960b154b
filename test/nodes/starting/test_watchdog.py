"""The watchdog of the shutdown, against a call that hangs as Fast DDS does: with Python's lock held."""

import subprocess
import sys

import pytest

HANG = "import ctypes; hang = ctypes.PyDLL(None).pause\n"
WATCHDOG = "from sensor_scheduler.nodes.starting.watchdog import exit_if_stuck\n"
# ROS shuts down as usual, and then the call never returns.
HANGING_SHUTDOWN = f"""{HANG}
import rclpy
shut_down = rclpy.try_shutdown
rclpy.try_shutdown = lambda: (shut_down(), hang())
"""


def run(code, *arguments):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


@pytest.mark.parametrize("status", [0, 2])
def test_stuck_process_ends_with_its_status_and_all_its_output(status):
    ended = run(f"{HANG}{WATCHDOG}print('last words')\nwith exit_if_stuck({status}, 1): hang()")
    assert (ended.returncode, ended.stdout, ended.stderr) == (status, "last words\n", "")


def test_block_that_ends_in_time_disarms_the_watchdog():
    ended = run(f"{WATCHDOG}with exit_if_stuck(7, 1): pass\nimport time; time.sleep(1.5)")
    assert (ended.returncode, ended.stderr) == (0, "")


def test_node_whose_shutdown_hangs_still_ends_with_its_status():
    ended = run(f"{HANGING_SHUTDOWN}from sensor_scheduler.nodes.main import gate_node; gate_node()")
    assert ended.returncode == 2
    assert "the parameter model is not set" in ended.stderr


def test_node_whose_deactivation_hangs_still_ends_with_its_status():
    code = (
        f"{HANG}from sensor_scheduler.nodes.common.base import ModelNode\n"
        # The first call undoes the failed configuration, and the second is that of the stop.
        "calls = [hang, lambda: None]\n"
        "ModelNode.on_deactivate = lambda *_: calls.pop()()\n"
        "from sensor_scheduler.nodes.main import gate_node; gate_node()"
    )
    assert run(code).returncode == 2


def test_watch_whose_shutdown_hangs_still_prints_and_ends():
    code = f"{HANGING_SHUTDOWN}from sensor_scheduler.cli.main import main; main()"
    ended = run(code, "watch", "--duration", "0.1")
    assert (ended.returncode, ended.stderr) == (0, "")
    assert ended.stdout
