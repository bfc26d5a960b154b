"""`sensor-scheduler run`."""

from __future__ import annotations

import argparse
import math
import os
import time

from sensor_scheduler.cli.arguments import model_of, planner_values
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.nodes.starting.process import NodeGroup, node_command, require_ros
from sensor_scheduler.nodes.starting.signals import catch_signals
from sensor_scheduler.runtime.scheduling.validation import checked_policy


def run(options: argparse.Namespace) -> None:
    stop = catch_signals()
    model = model_of(options)
    checked_policy(model)  # Whatever it refuses is reported once, here, before any node starts.
    if options.namespace.strip("/") and not TOPIC.fullmatch(options.namespace.rstrip("/")):
        raise SchedulerError(f"--namespace {options.namespace!r} is not a valid ROS namespace")
    require_ros()
    common = {"model": os.path.abspath(model.path), "use_sim_time": options.use_sim_time}
    own = {
        "gate": {"fallback": options.fallback},
        "filter": {"odom_topic": options.odom_topic, "publish_tf": not options.no_tf},
        "scheduler": planner_values(options),
    }
    if model.external:
        del own["filter"]
        print(f"Planning from {model.external}; start the estimator that publishes it yourself.")
    if options.sim:
        own["simulator"] = {"seed": options.seed}
    commands = {
        kind: node_command(kind, common | extra, options.namespace) for kind, extra in own.items()
    }
    end = time.monotonic() + (math.inf if options.duration is None else options.duration)
    print(f"Running {', '.join(commands)}. Ctrl-C stops them.", flush=True)
    with NodeGroup(commands) as group:
        while not stop() and time.monotonic() < end:
            group.supervise()
            time.sleep(0.05)
