"""`sensor-scheduler run`: starts the live nodes without `ros2 launch`."""

from __future__ import annotations

import argparse
import math
import sys
import time

from sensor_scheduler.cli.arguments import planner_values
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.nodes.starting.process import NodeGroup, node_command, require_ros
from sensor_scheduler.nodes.starting.settings import NodeSettings, read_log_level
from sensor_scheduler.nodes.starting.signals import catch_signals

_FLAGS = ("model", "use_sim_time", "world_frame", "robot_frame", "fallback", "odom_topic", "seed")


def run(options: argparse.Namespace) -> None:
    """Start each node as a process, and supervise them until Ctrl-C or the end of `--duration`."""
    stop = catch_signals()
    commands = _checked_commands(options)
    end = time.monotonic() + (math.inf if options.duration is None else options.duration)
    print(f"Running {', '.join(commands)}. Ctrl-C stops them.", flush=True)
    with NodeGroup(commands) as group:
        while not stop() and time.monotonic() < end:
            group.supervise()
            time.sleep(0.05)


def _checked_commands(options: argparse.Namespace) -> dict[str, list[str]]:
    """Return the command line of each node that the model needs.

    Whatever a node would refuse is raised here, so that it is reported once and before any starts.
    """
    if options.namespace.strip("/") and not TOPIC.fullmatch(options.namespace.rstrip("/")):
        raise SchedulerError(f"--namespace {options.namespace!r} is not a valid ROS namespace")
    given = {name: getattr(options, name) for name in _FLAGS} | planner_values(options)
    given["publish_tf"] = False if options.no_tf else None
    settings = NodeSettings(given, options.params_file, options.namespace)
    model, level = settings.model(), read_log_level(options.log_level)
    kinds = ["gate", "scheduler"] if model.external else ["gate", "filter", "scheduler"]
    if options.sim:
        kinds.append("simulator")
    parameters = {kind: settings.parameters(model, kind) for kind in kinds}
    require_ros()
    from sensor_scheduler.nodes.starting.checks import check_namespace, check_node

    check_namespace(f"/{options.namespace.strip('/')}")
    for kind in kinds:
        check_node(model, kind, parameters[kind])
    if warning := settings.warning():
        print(f"warning: {warning}", file=sys.stderr)
    if model.external:
        print(f"Planning from {model.external}; start the estimator that publishes it yourself.")
    logging = ["--log-level", level] if level else []
    return {k: node_command(k, parameters[k], options.namespace) + logging for k in kinds}
