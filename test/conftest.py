import importlib.util
import json
import os
import signal
import sys
from pathlib import Path

import pytest

from sensor_scheduler.nodes.starting.process import stay_on_this_host

# For `harness`. Humble's pytest has no pythonpath setting.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
stay_on_this_host()
HAS_ROS = importlib.util.find_spec("rclpy") is not None


def pytest_configure():
    from harness.domains import own_domain

    os.environ["ROS_DOMAIN_ID"] = str(own_domain())


def pytest_collectstart(collector):
    """Without ROS, each file of live tests is skipped before it can import any."""
    if isinstance(collector, pytest.Module) and "nodes/" in collector.nodeid and not HAS_ROS:
        collector.collect = lambda: pytest.skip("needs rclpy", allow_module_level=True)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder; returns its output, parsed if it was asked for as JSON."""
    from sensor_scheduler.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            result = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            result = stop.code
        finally:  # A command that catches them would leave pytest deaf to Ctrl-C.
            for number, handler in handlers.items():
                signal.signal(number, handler)
        out, run.stderr = capsys.readouterr()
        assert result == status, run.stderr
        if status:
            assert out == ""
            return run.stderr
        return json.loads(out) if "--json" in arguments else out

    return run


@pytest.fixture
def rig():
    from harness.rig import Rig

    with Rig(quick=True) as made:
        yield made
        statuses = made.stop_all()
        assert "Traceback" not in made.log, made.log
        assert not any(statuses), made.log


@pytest.fixture
def model_file(tmp_path):
    def write(text, name="model.yaml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def has_ros():
    return HAS_ROS
