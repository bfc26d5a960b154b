"""The entry points of the nodes' executables.

Signals are caught before anything slow is imported.
"""

from __future__ import annotations

import importlib
import os
import sys
from typing import NoReturn

from sensor_scheduler.nodes.starting.signals import catch_signals


def scheduler_node() -> NoReturn:
    """Run the scheduler node, and exit."""
    run_node("scheduler")


def gate_node() -> NoReturn:
    """Run the gate node, and exit."""
    run_node("gate")


def filter_node() -> NoReturn:
    """Run the filter node, and exit."""
    run_node("filter")


def simulator_node() -> NoReturn:
    """Run the simulator node, and exit."""
    run_node("simulator")


def route_node() -> NoReturn:
    """Run the route node, and exit."""
    run_node("route")


def beacon_node() -> NoReturn:
    """Run the beacon node, and exit."""
    run_node("beacon")


def run_node(kind: str) -> NoReturn:
    """Run the node in the module `kind` until a signal arrives, and then end the process.

    The exit status is 2 if the node cannot start.
    """
    stop = catch_signals()
    # The matrices are small: further threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from sensor_scheduler.errors import SchedulerError
    from sensor_scheduler.nodes.starting.process import require_ros

    try:
        require_ros()
        from sensor_scheduler.nodes.starting.spin import spin

        module = importlib.import_module(f"sensor_scheduler.nodes.{kind}")
        status = spin(getattr(module, f"{kind.title()}Node"), stop)
    except SchedulerError as error:
        print(error, file=sys.stderr)
        status = 2
    sys.stdout.flush()
    # A worker may be deep inside the compiler, which the interpreter's clean-up would crash.
    os._exit(status)


if __name__ == "__main__":
    run_node(sys.argv.pop(1))
